"""Readies the window after a click, for watching a result or for posing. Scripts leave the window alone."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import bpy

from ..properties import rig_problem, settings

_left_views: dict[int, tuple[dict[str, Any], dict[str, Any]]] = {}  # by area: of its space, and of its view


def play(scene: Any) -> None:
    """Play the rig over the footage."""
    screen: Any = bpy.context.screen
    if areas := _show_rig(scene):
        for area in areas:
            area.spaces.active.shading.show_xray = False
        if not screen.is_animation_playing:
            bpy.ops.screen.animation_play()


@contextmanager
def playing(scene: Any) -> Iterator[None]:
    """`play`, which is taken back if the block fails or is cancelled."""
    screen: Any = bpy.context.screen
    frame, was_playing = scene.frame_current, screen.is_animation_playing
    play(scene)
    try:
        yield
    except BaseException:
        with suppress(ReferenceError, RuntimeError):
            if not was_playing:
                pause(scene)
                scene.frame_current = frame
        raise


def pause(scene: Any) -> None:
    """Stop playback on this frame."""
    window: Any = bpy.context.window
    if window and window.scene == scene and window.screen.is_animation_playing:
        bpy.ops.screen.animation_cancel(restore_frame=False)


def enter_footage(scene: Any) -> None:
    """Show a footage scene in the window. `leave_footage` gives the viewport back as it was."""
    window: Any = bpy.context.window
    pause(window.scene)
    for area in _largest_viewport(window):
        space, view = area.spaces.active, area.spaces.active.region_3d
        _left_views[area.as_pointer()] = (
            {name: getattr(space, name) for name in ("use_local_camera", "lock_camera")},
            {
                "view_rotation": view.view_rotation.copy(),
                "view_perspective": view.view_perspective,
                "view_camera_zoom": view.view_camera_zoom,
                "view_camera_offset": view.view_camera_offset[:],
            },
        )
    window.scene = scene
    _show_rig(scene)


def leave_footage(scene: Any, shot: Any) -> None:
    window: Any = bpy.context.window
    pause(scene)
    window.scene = shot
    for area in _largest_viewport(window):
        space = area.spaces.active
        states = _left_views.pop(area.as_pointer(), ({"use_local_camera": False}, {}))
        for owner, state in zip((space, space.region_3d), states, strict=True):
            for name, value in state.items():
                setattr(owner, name, value)
        space.camera = shot.camera


def press_soon(scene: Any, button: str) -> None:
    """Press one of Footfall's buttons in the scene's largest viewport, once the running operator has ended."""
    name = scene.name

    def press() -> None:
        context: Any = bpy.context
        operator = getattr(getattr(bpy.ops, "footfall"), button)  # noqa: B009
        window = next((each for each in context.window_manager.windows if each.scene.name == name), None)
        for area in _largest_viewport(window) if window else ():
            with context.temp_override(window=window, area=area, region=area.regions[-1]):
                if hasattr(bpy.types.Scene, "footfall") and operator.poll():
                    operator("INVOKE_DEFAULT", True)

    bpy.app.timers.register(press, first_interval=0.01)


def show_sprite(scene: Any, sprite: Any) -> None:
    """Select it, and look at it from the side of the camera that it faces, with its material showing."""
    from ..footage.camera import hide_startup_cube

    context: Any = bpy.context
    if context.window.scene != scene:
        return
    hide_startup_cube(scene)
    if context.mode == "OBJECT":
        for placed in (*context.selected_objects, sprite):
            placed.select_set(placed == sprite)
        context.view_layer.objects.active = sprite
    size = sprite.evaluated_get(context.evaluated_depsgraph_get()).dimensions.length
    for area in _largest_viewport(context.window):
        space, view = area.spaces.active, area.spaces.active.region_3d
        if space.shading.type in ("WIREFRAME", "SOLID"):
            space.shading.type = "MATERIAL"
        view.view_perspective, view.view_location = "PERSP", sprite.location
        view.view_distance = 1.5 * max(size, 1.0) * space.lens / 36
        if scene.camera:
            view.view_rotation = (scene.camera.matrix_world.translation - sprite.location).to_track_quat("Z", "Y")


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


def show_range(scene: Any, loop: Any) -> None:
    """Make the timeline that of a loop, without its last frame, which repeats the first."""
    first, last = (round(frame) for frame in loop.frame_range)
    scene.use_preview_range, scene.frame_start, scene.frame_end = False, first, max(last - 1, first)
    scene.frame_set(first)


def frame_rig_from_side(scene: Any) -> None:
    """Turn the largest viewport to the rig, over all of the scene's frames, and fit the timelines to those."""
    import numpy as np
    from mathutils import Matrix

    from ...engine.core.jobs import run
    from ...engine.rig.kinematics import joint_points
    from ..rig.rigs import read_body
    from ..rig.sampling import sample_motion

    context: Any = bpy.context
    if context.window.scene != scene:
        return
    rig, areas = settings(scene).rig, context.window.screen.areas
    anatomy = read_body(rig).anatomy
    points = joint_points(run(sample_motion(scene, rig, np.linspace(scene.frame_start, scene.frame_end, 3))))
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    for area in _largest_viewport(context.window):
        space, view = area.spaces.active, area.spaces.active.region_3d
        view.view_perspective, view.view_location = "PERSP", (low + high) / 2
        view.view_rotation = Matrix(
            np.column_stack([anatomy.forward, anatomy.up, -anatomy.left]).tolist()
        ).to_quaternion()
        view.view_distance = np.linalg.norm(high - low) * space.lens / 36
        space.clip_end = max(space.clip_end, 4 * view.view_distance)
    for area in (area for area in areas if area.type == "DOPESHEET_EDITOR"):
        with context.temp_override(area=area, region=next(each for each in area.regions if each.type == "WINDOW")):
            fit: Any = bpy.ops.anim.scene_range_frame
            if "scene_range_frame" in dir(bpy.ops.anim) and fit.poll():
                fit()


def _largest_viewport(window: Any) -> list[Any]:
    areas = (area for area in window.screen.areas if area.type == "VIEW_3D")
    return sorted(areas, key=lambda area: area.width * area.height)[-1:]


def _show_rig(scene: Any) -> list[Any]:
    """Look through the footage camera in the largest viewport, and return that; nothing if another scene is shown."""
    from ..footage.camera import look_through

    window: Any = bpy.context.window
    areas = _largest_viewport(window) if window.scene == scene else []
    settings(scene).silhouette.show = settings(scene).fit.show = False  # they would cover the rig
    for area in areas:
        space = area.spaces.active
        camera = space.camera if space.use_local_camera else scene.camera
        # A view that is on the footage already keeps its zoom.
        if space.region_3d.view_perspective != "CAMERA" or camera != settings(scene).footage.camera:
            look_through(scene, [area])
    return areas
