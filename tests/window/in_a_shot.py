"""Animate Rig by mouse in a scene that is in use, then what follows it: slider, pin, stroke, Pick, delivery, a herd.

FOOTFALL_CLIP is the footage.
"""

import os
import runpy
import time
from pathlib import Path

import bpy

states = runpy.run_path(str(Path(__file__).with_name("states.py")))
module = states["module"]


def settings_of(shot):
    return shot.frame_start, shot.frame_end, shot.render.fps, shot.render.resolution_x, set(shot.objects.keys())


def on_screen(ui, pixels):
    with ui.context():
        return module("scene.footage.camera").pixels_to_region(bpy.context, pixels)


def animate(ui, rig):
    running, seen, draws = module("scene.common.running").Running, [], []
    handler = bpy.types.SpaceView3D.draw_handler_add(lambda: draws.append(1), (), "WINDOW", "POST_PIXEL")
    yield from ui.click("footfall.animate_rig")
    began = time.monotonic()
    while job := running.current:
        action = rig.animation_data and rig.animation_data.action
        rough = bool(action and action.name.endswith("Rough") and ui.window.screen.is_animation_playing)
        if job.glimpse and not any(row["animal"] for row in seen):
            yield from ui.screenshot("animal")
            draws.clear()
        child = job.child and job.child.process.pid
        seen.append({"at": time.monotonic() - began, "bar": job.meter.fraction, "status": job.status, "child": child})
        seen[-1] |= {"animal": bool(job.glimpse), "rough": rough, "draws": len(draws)}
        yield
    bpy.types.SpaceView3D.draw_handler_remove(handler, "WINDOW")
    print(*seen[:: max(1, len(seen) // 30)], sep="\n")
    bar, following = [row["bar"] for row in seen], [row for row in seen if row["animal"] and row["bar"] < 0.3]
    assert bar == sorted(bar) and any("left" in row["status"] for row in seen)
    assert len({row["child"] for row in seen} - {None}) == 1
    assert any(row["animal"] for row in seen) and any(row["rough"] for row in seen)
    assert all(row["draws"] <= 2 for row in following), "the viewport was drawn although nothing in it changed"
    assert rig.animation_data.action.name.endswith("Gait") and f"{rig.name} Rough" not in bpy.data.actions


def correct(ui, scene, rig):
    running, masks = module("scene.common.running").Running, module("scene.footage.silhouettes")
    digest = module("scene.common.actions").curves_digest
    before = digest(rig.animation_data.action, rig)
    scene.footfall.fit.follow = 0.0
    yield from ui.until(lambda: running.current, 30)
    yield from ui.idle()
    assert digest(rig.animation_data.action, rig) != before and rig.animation_data.action.name.endswith("Gait")

    with ui.context():
        bpy.ops.footfall.show_doubt(frame=10)
        bpy.ops.footfall.pin_joint("INVOKE_DEFAULT")
    point = module("scene.fit.fit_result").result_of(scene).found_points(9)[1][0]
    yield from ui.drag(*on_screen(ui, [point, point + 12]))
    assert abs(scene.footfall.fit.corrections[0].box[:2] - point - 12).max() < 2
    yield from ui.screenshot("pinned")

    found = masks.cached_silhouettes(scene)
    box = found.boxes[9].reshape(2, 2)
    with ui.context():
        bpy.ops.footfall.draw_stroke("INVOKE_DEFAULT", kind="remove")
    region = ui.region("WINDOW")
    start, end = on_screen(ui, box) + (region.x, region.y)
    for event in (("LEFTMOUSE", "PRESS", tuple(start)), ("LEFTMOUSE", "RELEASE", tuple(end)), ("ESC", "PRESS")):
        next(ui.event(*event))  # all at once, so that Esc comes before the work can end
    yield from ui.event("ESC", "RELEASE")
    yield from ui.idle()
    assert not masks.request_of(scene).strokes and (masks.cached_silhouettes(scene).bits == found.bits).all()

    with ui.context():
        bpy.ops.footfall.pick_animal("INVOKE_DEFAULT")
    yield from ui.drag(*on_screen(ui, [(0.5, 0.4) * (box[1] - box[0]) + box[0]] * 2))
    yield from ui.idle()
    assert masks.request_of(scene).click and masks.cached_silhouettes(scene).boxes[9].any()
    yield from ui.screenshot("picked")


def herd(ui):
    with ui.context():
        bpy.ops.footfall.herd_load("INVOKE_DEFAULT", filepath=states["plate"](ui.folder / "plate.png"))
    yield from ui.until(lambda: any("herd_edit" in operator.bl_idname for operator in ui.window.modal_operators))
    yield from ui.screenshot("herd")
    yield from ui.press("RET", (300, 400))
    with ui.context():
        bpy.ops.footfall.herd_sprite("INVOKE_DEFAULT")
    yield from ui.idle()
    assert ui.area.spaces.active.shading.type == "MATERIAL" and ui.window.view_layer.objects.active.name.endswith(
        "Sprite"
    )
    if os.environ.get("FOOTFALL_SCREENSHOTS"):  # Material Preview is slow on a software renderer
        yield from ui.screenshot("sprite")


def steps(ui):
    shot = ui.window.scene
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    shot.frame_end, shot.frame_start, shot.render.fps = 1120, 1001, 60
    shot.render.resolution_x, shot.render.resolution_y = 2048, 858
    with ui.context():
        rig = module("api").add_animal(shot)
    shot.footfall.rig = None
    rig.select_set(True)
    before = settings_of(shot)
    yield from ui.open_sidebar()
    with ui.context():
        bpy.ops.footfall.import_footage("INVOKE_DEFAULT", filepath=os.environ["FOOTFALL_CLIP"])
    yield from ui.idle()
    scene = ui.window.scene
    assert scene != shot and scene.footfall.rig == rig
    yield from animate(ui, rig)
    with ui.context():
        bpy.ops.screen.animation_cancel(restore_frame=False)
    yield from ui.screenshot("verdict")
    yield from correct(ui, scene, rig)

    yield from ui.click("footfall.send_to_shot")
    assert ui.window.scene == shot and settings_of(shot) == before
    assert rig.animation_data.action.frame_range[0] == 1001
    assert ui.area.spaces.active.region_3d.view_perspective == "PERSP"
    yield from ui.screenshot("shot")
    yield from herd(ui)
