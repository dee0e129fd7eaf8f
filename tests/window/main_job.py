"""The main job by mouse, played in Blender's window: box, key images, poses, Bake, undo, then Animate Rig and Esc.

FOOTFALL_CLIP is the footage, FOOTFALL_BOX a box around its animal, and FOOTFALL_RIG a rig file, if any.
"""

import os
import runpy
import time
from pathlib import Path

import bpy

module = runpy.run_path(str(Path(__file__).with_name("states.py")))["module"]


def rig():
    return bpy.context.scene.footfall.rig


def watch_holds(holds):
    """Record the processor time of every slice of long work; wall time would count the software renderer too."""
    running = module("scene.common.running").Running
    advance = running.advance

    def timed(self):
        start = time.thread_time()
        try:
            return advance(self)
        finally:
            holds.append((round(time.thread_time() - start, 3), self.label, self.text))

    running.advance = timed


def steps(ui):
    holds = []
    watch_holds(holds)
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    yield from ui.open_sidebar()
    yield from ui.screenshot("1-empty")
    with ui.context():  # what the file browser and a dropped file both end in
        bpy.ops.footfall.import_footage("INVOKE_DEFAULT", filepath=os.environ["FOOTFALL_CLIP"])
    yield from ui.idle()
    with ui.context():
        if os.environ.get("FOOTFALL_RIG"):
            bpy.context.scene.footfall.rig = module("api").import_rig(bpy.context.scene, os.environ["FOOTFALL_RIG"])
        else:
            bpy.ops.footfall.add_animal()
    yield from ui.screenshot("2-imported")

    yield from ui.click("footfall.draw_box")
    x0, y0, x1, y1 = map(float, os.environ["FOOTFALL_BOX"].split(","))
    with ui.context():
        corners = module("scene.footage.camera").pixels_to_region(bpy.context, [(x0, y0), (x1, y1)])
    yield from ui.drag(*corners)
    yield from ui.idle()
    drawn = module("scene.footage.silhouettes").request_of(bpy.context.scene).box.edges
    assert max(abs(a - b) for a, b in zip(drawn, (x0, y0, x1, y1), strict=True)) < 3, drawn

    yield from ui.click("footfall.analyze")
    yield from ui.idle()
    keys = module("scene.poses.key_markers").frames(bpy.context.scene)
    assert len(keys) == 4, keys
    yield from ui.click("footfall.go_to_key")
    yield from ui.idle()
    assert bpy.context.scene.frame_current in keys and rig().mode == "POSE" and ui.area.spaces.active.shading.show_xray
    bone = rig().pose.bones[len(rig().pose.bones) // 2].name
    for number, frame in enumerate(keys):
        bpy.context.scene.frame_set(frame)
        rig().pose.bones[bone].scale.x = 1.01 + 0.01 * number
        yield from ui.click("footfall.keep_pose")
    assert module("scene.poses.examples").keyed_frames(bpy.context.scene) == keys
    yield from ui.screenshot("3-posed")

    bpy.context.scene.footfall.finish.foot_lock = False
    yield from ui.click("footfall.bake")
    yield from ui.idle()
    assert rig().animation_data.action.name.endswith("Gait")
    bpy.context.scene.frame_set(keys[2])
    assert abs(rig().pose.bones[bone].scale.x - 1.03) < 1e-4
    yield from ui.press("Z", ctrl=True)
    assert rig().animation_data.action.name.endswith("Poses"), "undo did not take the bake back"
    assert not any(action.name.endswith("Gait") for action in bpy.data.actions)

    bpy.context.scene.footfall.poses.examples = None
    rig().animation_data.action = None
    bpy.context.scene.footfall.finish.foot_lock = True
    running, before = module("scene.common.running").Running, set(bpy.data.actions)
    yield from ui.click("footfall.animate_rig")
    yield from ui.until(lambda: running.current and running.current.child)
    child = running.current.child.process
    yield from ui.screenshot("4-working")
    yield from ui.press("ESC")
    yield from ui.idle()
    assert child.poll() is not None and len(bpy.data.actions) == len(before) and not rig().animation_data.action

    yield from ui.click("footfall.animate_rig")
    yield from ui.idle()
    assert rig().animation_data.action.name.endswith("Gait") and ui.window.screen.is_animation_playing
    yield from ui.screenshot("5-playing")
    print("Longest holds:", sorted(holds, reverse=True)[:6])
