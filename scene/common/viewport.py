"""Readies the window after a click, for watching a result or for posing. Scripts leave the window alone."""

from typing import Any

import bpy

from ..properties import rig_problem, settings


def play(scene: Any) -> None:
    """Play the rig over the footage."""
    screen: Any = bpy.context.screen
    if areas := _show_rig(scene):
        for area in areas:
            area.spaces.active.shading.show_xray = False
        if not screen.is_animation_playing:
            bpy.ops.screen.animation_play()


def pause(scene: Any) -> None:
    """Stop playback on this frame."""
    window: Any = bpy.context.window
    if window and window.scene == scene and window.screen.is_animation_playing:
        bpy.ops.screen.animation_cancel(restore_frame=False)


def start_posing(scene: Any) -> None:
    """Stop on this frame with the rig in Pose Mode. X-Ray lets its bones and the animal show through its mesh."""
    context: Any = bpy.context
    pause(scene)
    if rig_problem(scene) or not (areas := _show_rig(scene)):
        return
    for area in areas:
        area.spaces.active.shading.show_xray = True
    rig = settings(scene).rig
    if rig.visible_get() and not (context.object == rig and rig.mode == "POSE"):
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        for selected in context.selected_objects:
            selected.select_set(False)
        context.view_layer.objects.active = rig
        rig.select_set(True)
        bpy.ops.object.mode_set(mode="POSE")


def _show_rig(scene: Any) -> list[Any]:
    """Look through the footage camera in the largest viewport, and return that; nothing if another scene is shown."""
    from ..footage.camera import look_through

    window: Any = bpy.context.window
    areas = [area for area in window.screen.areas if area.type == "VIEW_3D" and window.scene == scene]
    areas = sorted(areas, key=lambda area: area.width * area.height)[-1:]
    settings(scene).silhouette.show = settings(scene).fit.show = False  # they would cover the rig
    for area in areas:
        space = area.spaces.active
        camera = space.camera if space.use_local_camera else scene.camera
        # A view that is on the footage already keeps its zoom.
        if space.region_3d.view_perspective != "CAMERA" or camera != settings(scene).footage.camera:
            look_through(scene, [area])
    return areas
