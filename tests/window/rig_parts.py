"""Correcting a part by clicking its bone, and what the window shows after Make Loop."""

import importlib
import sys

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d


def steps(ui):
    package = next(name for name in sys.modules if name.rpartition(".")[2] == "footfall")
    api, animals, retarget = (
        importlib.import_module(f"{package}.{name}")
        for name in ("api", "engine.synthetic.animals", "scene.rig.retarget")
    )
    scene = bpy.context.scene
    bpy.data.batch_remove(list(scene.objects))
    rig, body = api.add_animal(scene), animals.make_animal()
    walk = animals.gait_motion(body, "walk", np.arange(201) / 20)
    scene.footfall.finish.in_place = scene.footfall.finish.reduce = False
    retarget_job = retarget.apply_motion(scene, rig, body, walk, "Walk")
    importlib.import_module(f"{package}.engine.core.jobs").run(retarget_job)
    scene.frame_set(200)

    def on_screen(bone):
        region = ui.region("WINDOW")
        x, y = location_3d_to_region_2d(region, region.data, rig.matrix_world @ rig.pose.bones[bone].center)
        assert 0 < x < region.width and 0 < y < region.height, bone
        return region.x + x, region.y + y

    with ui.context():
        bpy.ops.footfall.make_loop("INVOKE_DEFAULT")
    yield from ui.idle()
    yield from ui.wait()
    assert scene.frame_end == 20 and on_screen("head")[0] > on_screen("tail_3")[0] + 0.25 * ui.region("WINDOW").width
    with ui.context():
        bpy.ops.footfall.find_anatomy()
        bpy.ops.footfall.pick_bone("INVOKE_DEFAULT")
    yield from ui.press("LEFTMOUSE", on_screen("neck_2"))
    yield from ui.wait()
    yield from ui.screenshot("menu")
    assert api.get_anatomy(rig)["head"] == "head"
    yield from ui.press("ONE")  # The Head
    yield from ui.wait()
    assert api.get_anatomy(rig)["head"] == "neck_2"
    yield from ui.press("ESC")
    yield from ui.idle()
    with ui.context():
        bpy.ops.footfall.make_gait_set("INVOKE_DEFAULT")
    yield from ui.idle()
    assert rig.animation_data.action.name == "Walk Medium"
