"""The footage camera: orthographic, with the footage as its background, moving so that the rig stays on the animal."""

import contextlib
import os
import re
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.geometry.view import View, side_axes
from ...engine.io.footage.model import Footage
from ..common import actions, compat, stored
from ..properties import settings

_NAME = "Footfall Camera"
_OURS = "footfall_camera"  # marks the images and actions that this module made, and may remove
_DISTANCE = 4.0  # from the rig, in widths of the view


def footage_camera(scene: Any) -> Any:
    """The camera object, or None if there is none or the user has deleted it."""
    camera = settings(scene).footage.camera
    return camera if camera and camera.type == "CAMERA" and scene.objects.get(camera.name) == camera else None


def background_of(scene: Any) -> Any:
    """The camera's background image entry that shows the footage, or None."""
    camera = footage_camera(scene)
    entries = camera.data.background_images if camera else ()
    return next((entry for entry in entries if entry.image and _OURS in entry.image), None)


def is_showing(scene: Any) -> bool:
    """Whether the camera, its background and the background's file are all there, in a frame of the right shape."""
    entry, render = background_of(scene), scene.render
    if entry is None or not os.path.exists(bpy.path.abspath(entry.image.filepath)):
        return False
    width, height = _size(scene)
    aspect = render.resolution_x * render.pixel_aspect_x / (render.resolution_y * render.pixel_aspect_y)
    return abs(aspect * height / width - 1) < 0.005


def view_of(scene: Any) -> View | None:
    """The view that the camera follows: a still side view until the first `follow`. None without footage."""
    return stored.unpack(View, settings(scene).footage.view)


def still_view(scene: Any, footage: Footage) -> View:
    """An animal that faces -Y, seen from its side, with the world's origin near the bottom of the picture."""
    rig = settings(scene).rig
    span = 2 * (max(rig.dimensions) if rig and max(rig.dimensions) > 0 else 2.0)
    axes = side_axes(np.array([0.0, -1, 0]), np.array([0.0, 0, 1]), faces_right=True)
    origins = np.tile(np.multiply(footage.size, (0.5, 0.85)), (len(footage), 1))
    return View(axes, origins, np.full(len(footage), footage.size[0] / span))


def show_footage(scene: Any, footage: Footage, background: str) -> None:
    """Make `background`, a video or the first of numbered pictures, the camera's background."""
    try:
        image: Any = bpy.data.images.load(background)
    except RuntimeError as error:
        raise FootfallError(f"{background}: Blender cannot show this file. Export it as H.264 MP4.") from error
    if bpy.data.filepath and footage.plain:
        with contextlib.suppress(ValueError):  # on another drive
            image.filepath = bpy.path.relpath(background)
    is_video = footage.plain and footage.kind == "video"
    image.source, image[_OURS] = "MOVIE" if is_video else "SEQUENCE", True
    data = _own_camera(scene).data
    entry = background_of(scene)
    if entry is None:
        entry = data.background_images.new()
        entry.alpha = 1.0
    old, entry.image = entry.image, image
    if old and not old.users:
        bpy.data.images.remove(old)
    image.name = os.path.basename(footage.path)
    entry.frame_method, entry.show_background_image, data.show_background_images = "STRETCH", True, True
    entry.image_user.frame_start, entry.image_user.frame_duration = 1, len(footage)
    entry.image_user.frame_offset = 0 if is_video else int(re.findall(r"\d+", Path(background).stem)[-1]) - 1
    entry.image_user.use_auto_refresh = True
    render = scene.render
    render.resolution_x, render.resolution_y = footage.size
    render.pixel_aspect_x = render.pixel_aspect_y = 1


def follow(scene: Any, view: View) -> None:
    """Move the camera so that the world appears over the footage as `view` says, on every frame."""
    width, height = _size(scene)
    camera = _own_camera(scene)
    spans = width / view.scales
    offsets = ((width / 2, height / 2) - view.origins) * (1, -1) / view.scales[:, None]
    rig, reach = settings(scene).rig, _DISTANCE * float(spans.max())
    depth = reach + (float(view.axes[2] @ np.array(rig.matrix_world.translation)) if rig else 0.0)
    places = offsets @ view.axes[:2] + depth * view.axes[2]
    camera.parent, camera.rotation_mode, camera.scale = None, "XYZ", (1, 1, 1)
    camera.rotation_euler = Matrix(view.axes.T.tolist()).to_euler()
    data = camera.data
    data.type, data.sensor_fit, data.shift_x, data.shift_y = "ORTHO", "HORIZONTAL", 0, 0
    data.clip_start, data.clip_end, data.display_size = reach / 100, 4 * reach, float(spans[0]) / 10
    camera.location, data.ortho_scale = places[0], spans[0]
    _animate(camera, "location", places)
    _animate(data, "ortho_scale", spans[:, None])
    settings(scene).footage.view = stored.pack(scene, view)


def look_through(scene: Any, areas: Any) -> None:
    """Show the footage camera in the 3D viewports among `areas`. The scene's own camera stays what it was."""
    camera = footage_camera(scene)
    for area in areas:
        if camera and area.type == "VIEW_3D":
            space = area.spaces.active
            space.use_local_camera, space.lock_camera = scene.camera != camera, False
            space.camera = camera
            space.region_3d.view_perspective = "CAMERA"
            _fit_frame(area, _size(scene))


def hide_startup_cube(scene: Any) -> bool:
    """Hide the untouched cube of a new file, which would cover the animal. True if there was one."""
    cube, layer = scene.objects.get("Cube"), scene.view_layers[0]
    if bpy.data.filepath or cube is None or cube.type != "MESH" or not cube.visible_get(view_layer=layer):
        return False
    changed = cube.modifiers or cube.animation_data or cube.children or cube.mode != "OBJECT"
    if changed or cube.matrix_world != Matrix() or len(cube.data.vertices) != 8 or cube.dimensions[:] != (2, 2, 2):
        return False
    cube.hide_set(True, view_layer=layer)
    return True


def region_to_pixels(context: Any, points: Any) -> Array:
    """Footage pixels (..., 2), x right and y down, under `points` of the viewport's main region."""
    return _transform(np.linalg.pinv(_pixels_to_region(context)), points)


def pixels_to_region(context: Any, points: Any) -> Array:
    """Where footage pixels (..., 2) are in the viewport's main region. Meant for a view through the camera."""
    return _transform(_pixels_to_region(context), points)


def _size(scene: Any) -> tuple[int, int]:
    footage = stored.unpack(Footage, settings(scene).footage.stored)
    if footage is None:
        raise FootfallError("The scene has no footage. Import footage first.")
    return footage.size


def _own_camera(scene: Any) -> Any:
    """The footage camera, made anew if it is gone or shared with a linked copy of the scene."""
    shared = footage_camera(scene)
    if shared and not any(other != scene and footage_camera(other) == shared for other in bpy.data.scenes):
        return shared
    previous = settings(scene).footage.camera
    data = previous.data.copy() if previous and previous.type == "CAMERA" else bpy.data.cameras.new(_NAME)
    camera = bpy.data.objects.new(_NAME, data)
    camera.hide_select = True
    scene.collection.objects.link(camera)
    settings(scene).footage.camera = camera
    if scene.camera is None or scene.camera == previous:
        scene.camera = camera
    return camera


def _animate(owner: Any, path: str, values: Array) -> None:
    """Key `values` (N, C) on frames 1 to N, in place of the keys made before. Constant values need none."""
    old = actions.active_action(owner)
    action = None
    if np.ptp(values, axis=0).any():
        frames = np.arange(1.0, len(values) + 1)
        curves = [Curve(path, index, "", frames, column) for index, column in enumerate(values.T)]
        action = actions.write_action(_NAME, owner, curves)
        action[_OURS] = True
    compat.assign_action(owner, action)
    if old and _OURS not in old:
        old.use_fake_user = True
    elif old and not old.users:
        bpy.data.actions.remove(old)


def _main_region(area: Any) -> Any:
    return next(region for region in reversed(area.regions) if region.type == "WINDOW")


def _fit_frame(area: Any, size: tuple[int, int]) -> None:
    """Zoom so that the footage fills what the toolbar and the sidebar leave free."""
    main, state = _main_region(area), area.spaces.active.region_3d
    left, right = (sum(region.width for region in area.regions if region.type == kind) for kind in ("TOOLS", "UI"))
    free = main.width - left - right
    if free < 50 or main.height < 50:
        return
    share = min(0.96 * free, 0.86 * main.height * size[0] / size[1]) / main.width
    # At zoom z Blender gives the camera frame (sqrt 2 + z / 50)^2 / 4 of the region's width.
    state.view_camera_zoom = 50 * (2 * share**0.5 - 2**0.5)
    state.view_camera_offset = ((right - left) / (4 * main.width * share), 0)


def _pixels_to_region(context: Any) -> Array:
    """The (3, 3) homography, from where the camera's frame is drawn."""
    camera = footage_camera(context.scene)
    if camera is None:
        raise FootfallError("The footage camera was deleted. Press Show Footage in the Footage panel.")
    region = context.region if context.region and context.region.type == "WINDOW" else _main_region(context.area)
    width, height = _size(context.scene)
    corners = np.array(camera.data.view_frame(scene=context.scene))
    (left, bottom, depth), (right, top, _) = corners.min(axis=0), corners.max(axis=0)
    to_camera = np.array(
        [[(right - left) / width, 0, left], [0, (bottom - top) / height, top], [0, 0, depth], [0, 0, 1]]
    )
    to_clip = np.array(region.data.window_matrix)
    if region.data.view_perspective != "CAMERA":  # through the camera, this holds even before a moved one is redrawn
        to_clip = to_clip @ np.array(region.data.view_matrix @ camera.matrix_world)
    across, up = region.width / 2, region.height / 2
    return np.array([[across, 0, 0, across], [0, up, 0, up], [0, 0, 0, 1]]) @ to_clip @ to_camera


def _transform(homography: Array, points: Any) -> Array:
    mapped = np.asarray(points, float) @ homography[:, :2].T + homography[:, 2]
    return mapped[..., :2] / mapped[..., 2:]
