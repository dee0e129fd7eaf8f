"""What the user gives the fit: settings, rules for bones, corrections, keypoints and a scene camera."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError
from ...engine.core.files import PathLike
from ...engine.core.jobs import Job, Step
from ...engine.fit.model import Guides, Options, OutlineAssignment, Pin
from ...engine.io.footage.model import Footage
from ...engine.io.tracks import Tracks, read_tracks
from ..common import compat, stored
from ..footage.current import clip_identity, footage_of, require_footage
from ..properties import settings


def is_for_this_clip(scene: Any) -> bool:
    """Whether the stored corrections, keypoints and result are of the present footage."""
    return settings(scene).fit.clip == _clip_name(scene)


def for_this_clip(scene: Any) -> Any:
    """The fit's settings, rid of what belonged to other footage."""
    own = settings(scene).fit
    if not is_for_this_clip(scene):
        own.corrections.clear()
        own.clip, own.result, own.keypoints, own.keypoints_name = _clip_name(scene), "", "", ""
        if own.fitted_rig:
            own.swap_fore = own.swap_hind = False
    return own


def _clip_name(scene: Any) -> str:
    footage = footage_of(scene)
    return clip_identity(footage) if footage else ""


def options_of(scene: Any) -> Options:
    own = settings(scene).fit
    groups = {rule.group: tuple(other.name for other in own.bones if other.group == rule.group) for rule in own.bones}
    swaps_apply = is_for_this_clip(scene) or not own.fitted_rig
    return Options(
        own.facing.lower(),
        None if own.find_angle else own.angle,
        None if own.find_elevation else own.elevation,
        {proportion.name: proportion.factor for proportion in own.proportions if proportion.held},
        groups.pop(0, ()),
        tuple(groups.values()),
        own.swap_fore and swaps_apply,
        own.swap_hind and swaps_apply,
    )


def guides_of(scene: Any, rig: Any, without: Sequence[int] = ()) -> Job[Guides]:
    """The corrections, the keypoints and the poses that the artist has made, `without` those on some scene frames."""
    from ..footage.tracking_markers import tracks_of
    from ..poses.examples import examples_action, posed_frames
    from ..rig.sampling import sample_motion

    own, footage = settings(scene).fit, require_footage(scene)
    corrections = list(own.corrections) if is_for_this_clip(scene) else []
    pins = [Pin(item.frame - 1, item.name, item.box[:2]) for item in corrections if item.kind == "PIN"]
    stretches = [
        OutlineAssignment(item.frame - 1, item.name, item.box[:]) for item in corrections if item.kind == "OUTLINE"
    ]
    sources = [stored.unpack(Tracks, own.keypoints)] if own.keypoints and is_for_this_clip(scene) else []
    if own.markers:
        sources.append(tracks_of(own.markers, footage.size))
    frames = [frame for frame in posed_frames(scene, rig) if 1 <= frame <= len(footage) and frame not in without]
    poses = (yield from sample_motion(scene, rig, np.array(frames), examples_action(scene))) if frames else None
    keypoints = _joined(sources, len(footage)) if sources else None
    return Guides(tuple(pins), tuple(stretches), tuple(frame - 1 for frame in frames), poses, keypoints)


def _joined(sources: list[Tracks], frames: int) -> Tracks:
    def padded(values: Array, gap: float) -> Array:
        return np.concatenate([values[:frames], np.full((max(frames - len(values), 0), *values.shape[1:]), gap)])

    return Tracks(
        tuple(name for tracks in sources for name in tracks.names),
        np.hstack([padded(tracks.points, np.nan) for tracks in sources]),
        np.hstack([padded(tracks.confidence, 0.0) for tracks in sources]),
    )


def load_keypoints(scene: Any, path: PathLike, individual: str | None = None) -> Tracks:
    """Keep a file's keypoints in the scene, to guide every fit of this footage. Their `notes` say what was unclear."""
    footage = require_footage(scene)
    tracks = read_tracks(path, individual, footage)
    points = tracks.points[: len(footage)]
    if not ((points >= 0) & (points <= footage.size)).all(axis=-1).any():
        raise FootfallError(
            f"{path}: no keypoint lies on the footage's {len(footage)} frames of {footage.size[0]} x {footage.size[1]} "
            "pixels. Choose the file that was made from this clip, at this size."
        )
    text, own = stored.pack(scene, tracks), for_this_clip(scene)
    own.keypoints, own.keypoints_name = text, os.path.basename(path)
    return tracks


def hold_proportion(scene: Any, name: str, factor: float) -> None:
    proportions = settings(scene).fit.proportions
    proportion = proportions.get(name) or proportions.add()
    proportion.name, proportion.factor = name, factor


def correct(scene: Any, frame: int, name: str, corners: Sequence[float]) -> None:
    """On a scene frame, pin a joint or a limb's tip at (x, y), or give a part the outline in (x0, y0, x1, y1)."""
    footage, points = require_footage(scene), np.reshape(corners, (-1, 2))
    if not 1 <= frame <= len(footage):
        raise FootfallError(f'"{name}" cannot be corrected on frame {frame}. Use a frame from 1 to {len(footage)}.')
    own, kind = for_this_clip(scene), "PIN" if len(points) == 1 else "OUTLINE"
    same = (item for item in own.corrections if (item.kind, item.frame, item.name) == ("PIN", frame, name))
    item = (next(same, None) if kind == "PIN" else None) or own.corrections.add()
    item.kind, item.frame, item.name, item.box = kind, frame, name, (*points.min(axis=0), *points.max(axis=0))


def set_bones(scene: Any, names: Iterable[str], rule: str) -> None:
    """Make bones "LOCKED", turn "TOGETHER", or be "FREE" again. A control stands for the nearest deforming bone."""
    from ..rig.rigs import read_body

    rig, rules = settings(scene).rig, settings(scene).fit.bones
    skeleton, chosen = read_body(rig).skeleton, []
    for name in names:
        if name not in rig.data.bones:
            raise FootfallError(f'"{rig.name}" has no bone "{name}". Check the spelling.')
        bone = rig.data.bones[name]
        head, tail = (np.array(rig.matrix_world @ end) for end in (bone.head_local, bone.tail_local))
        distances = np.linalg.norm(skeleton.heads - head, axis=1) + np.linalg.norm(skeleton.tails - tail, axis=1)
        chosen.append(name if name in skeleton.names else skeleton.names[distances.argmin()])
    if len(set(chosen)) < (2 if rule == "TOGETHER" else 1):
        raise FootfallError(f'Too few bones of "{rig.name}" were given. Select them in Pose Mode first.')
    group = 1 + max((item.group for item in rules), default=0) if rule == "TOGETHER" else 0
    for name in dict.fromkeys(chosen):
        if name in rules:
            rules.remove(rules.find(name))
        if rule != "FREE":
            item = rules.add()
            item.name, item.group = name, group


def selected_bones(rig: Any) -> list[str]:
    return [bone.name for bone in rig.pose.bones if compat.is_selected(bone)]


def camera_matrices(scene: Any, camera: Any, footage: Footage) -> Job[Array]:
    """(N, 3, 4): from world points to homogeneous footage pixels on every frame, constraints and zoom included."""
    if camera.type != "CAMERA" or camera.name not in scene.objects or camera.data.type not in ("PERSP", "ORTHO"):
        raise FootfallError(
            f'"{camera.name}" is no perspective or orthographic camera of this scene. Choose another in the Fit panel.'
        )
    width, height = footage.size
    to_pixels = np.array([[width / 2, 0, 0, width / 2], [0, -height / 2, 0, height / 2], [0, 0, 0, 1]])
    matrices, shown = [], scene.frame_current
    try:
        for frame in range(1, len(footage) + 1):
            scene.frame_set(frame)
            with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
                graph = bpy.context.evaluated_depsgraph_get()
            evaluated = camera.evaluated_get(graph)
            projection = evaluated.calc_matrix_camera(graph, x=width, y=height)
            matrices.append(to_pixels @ np.array(projection @ evaluated.matrix_world.normalized().inverted_safe()))
            yield Step(frame / len(footage), "Reading the camera")
    finally:
        scene.frame_set(shown)
    return np.array(matrices)
