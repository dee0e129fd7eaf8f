"""A slider changes the rig at once, and the final keys follow by themselves."""

import importlib
import sys

import bpy


def steps(ui):
    package = next(name for name in sys.modules if name.endswith("footfall"))
    api = importlib.import_module(f"{package}.api")
    scene = bpy.context.scene
    with ui.context():
        rig = api.add_animal(scene)
        action = api.apply_starter_gait(scene, rig, "canter")
    yield from ui.open_sidebar()
    low = rig.pose.bones["head"].head.z
    scene.footfall.direction.head_height = 0.5
    assert action.footfall_direction.draft
    yield from ui.until(lambda: rig.pose.bones["head"].head.z > low + 0.05, 30)
    yield from ui.until(lambda: not action.footfall_direction.draft)
    assert rig.animation_data.action == action and rig.pose.bones["head"].head.z > low + 0.05
    yield from ui.screenshot("sliders")
