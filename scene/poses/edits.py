"""The animator's changes to a fit's poses, read as offsets from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.blend import edits
from ...engine.blend.blend import BlendOptions, FrameEdit, blend
from ...engine.blend.examples import Channel, Examples
from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError
from ...engine.cycle.model import Cycle
from ..common import channels
from ..common.channels import Pose
from ..footage.analysis import cycle_of, require_gait
from . import examples
from .fitted import fitted_of, keep_fitted


@dataclass(frozen=True)
class Edited:
    """The `examples` to blend, with the fitted poses as the fit gave them, and the `edits` to add to that blend."""

    examples: Examples
    edits: tuple[FrameEdit, ...]


def read_edits(scene: Any, rig: Any, given: Examples) -> Edited | None:
    """Split the examples `given` into fit and edits; None if they hold no fit."""
    fitted, cycle = fitted_of(scene, examples.examples_action(scene)), cycle_of(scene)
    if fitted is None or cycle is None or not cycle.cyclic:
        return None
    frames, names, rest = np.rint(given.frames).astype(int) + 1, _names(given.channels), channels.present_pose(rig)[1]
    known = np.isin(frames, fitted.poses.frames)
    gaits = np.array([_gait_on(cycle, frame) for frame in frames])
    editable = (gaits >= 0) & np.array([np.sum(known & (gaits == gait)) >= 2 for gait in gaits])
    if not editable.any():
        return None
    values = given.values.copy()
    for row in np.flatnonzero(known & editable):
        was = rest | fitted.poses.on(frames[row])
        values[row] = [was.get(name, value) for name, value in zip(names, values[row], strict=True)]
    base = Examples(given.frames[known | ~editable], given.channels, values[known | ~editable])
    if (between := editable & ~known).any():
        values[between] = blend(cycle, base, BlendOptions("phase"), at=given.frames[between]).values
    found = []
    for row, offset in enumerate(edits.difference(given.channels, given.values, values)):
        if offset.any():
            whole, frame = frames[row] in fitted.whole_cycle, float(given.frames[row])
            found.append(FrameEdit(frame, offset, whole))
            if frames[row] in fitted.mirrored:
                found.append(
                    FrameEdit(frame, _mirrored(rig, given, row, values[row], offset, whole, cycle), whole, True)
                )
    return Edited(base, tuple(found))


def set_pose_edit(
    scene: Any,
    rig: Any,
    frame: int,
    whole_cycle: bool | None = None,
    mirror: bool | None = None,
    keep_offset: bool | None = None,
) -> None:
    """Choose how the edit of a fitted pose on a scene frame is used. What is None stays as it is.

    It can hold for the `whole_cycle`, and `mirror` gives it to the other side too. With `keep_offset` it is added to
    the next fit; without, the pose stays as it is and the next fit follows it.
    """
    action = examples.require_examples(scene)
    fitted = fitted_of(scene, action)
    if fitted is None:
        raise FootfallError("Only a change to fitted poses is an offset. Press Animate Rig or Auto-Pose first.")
    if frame not in examples.posed_frames(scene, rig):
        raise FootfallError(f"Frame {frame} has no edit. Change the pose there and press Keep Pose first.")
    if action.library:
        raise FootfallError(f'"{action.name}" is linked from another file. Make it local first.')
    wanted = {
        "whole_cycle": whole_cycle,
        "mirrored": mirror,
        "corrections": None if keep_offset is None else not keep_offset,
    }
    for field, on in wanted.items():
        if on is not None:
            frames = set(getattr(fitted, field)) - {frame} | ({frame} if on else set())
            fitted = replace(fitted, **{field: tuple(sorted(frames))})  # type: ignore[arg-type]
    keep_fitted(scene, action, fitted)
    if mirror:
        _key_opposites(scene, rig, action, frame)


def discard_pose_edit(scene: Any, rig: Any, frame: int) -> None:
    """Put the fitted pose back on a scene frame."""
    fitted = fitted_of(scene, examples.require_examples(scene))
    if fitted is None or frame not in examples.posed_frames(scene, rig):
        raise FootfallError(f"Frame {frame} has no edit of a fitted pose. Go to one that has.")
    known = frame in fitted.poses.frames
    examples.write_poses(scene, rig, {frame: fitted.poses.on(frame)} if known else {}, remove=() if known else {frame})


def offset_frames(scene: Any, rig: Any) -> list[int]:
    """The scene frames of the edits that are added to the next fit, which therefore must not follow them."""
    fitted = fitted_of(scene, examples.examples_action(scene))
    return [frame for frame in examples.posed_frames(scene, rig) if frame not in fitted.corrections] if fitted else []


def carried_over(scene: Any, rig: Any, new_fit: dict[int, Pose]) -> dict[int, Pose]:
    """The poses of a `new_fit`, by scene frame, on which there are edits to keep, with those added."""
    frames = [frame for frame in offset_frames(scene, rig) if frame in new_fit]
    if not frames:
        return {}
    given = _examples(scene, rig)
    edited, rest = read_edits(scene, rig, given), channels.present_pose(rig)[1]
    if edited is None:
        return {}
    offsets = {round(edit.frame) + 1: edit.offset for edit in edited.edits if not edit.twin}
    poses = {frame: new_fit[frame] for frame in frames}
    for frame in offsets.keys() & poses.keys():
        fitted = _row(given, rest | poses[frame], frame)
        poses[frame] = poses[frame] | _pose(given.channels, edits.offset(given.channels, fitted, offsets[frame][None]))
    return poses


def without_finishing(scene: Any, rig: Any, frame: int, baked: Pose, before: Pose | None) -> Pose | None:
    """The example for a pose that was just keyed on a scene frame while the rig played the bake, with the pose `baked`.

    It has only the animator's change: foot lock and secondary motion would otherwise be added twice. `before` is the
    example that the frame had.
    """
    given, rest = _examples(scene, rig), channels.present_pose(rig)[1]
    edited, row = read_edits(scene, rig, given), given.frames == frame - 1
    if edited is None:
        return None
    change = edits.difference(given.channels, given.values[row], _row(given, rest | baked, frame))
    others = tuple(edit for edit in edited.edits if not edit.whole_cycle and edit.frame != frame - 1)
    cycle, at, options = require_gait(scene), given.frames[row], BlendOptions("phase")
    start = _row(given, rest | before, frame) if before else blend(cycle, edited.examples, options, at=at).values
    fitted, seen = (blend(cycle, edited.examples, options, own, at).values for own in ((), others))
    own = edits.difference(given.channels, start, fitted)
    for _, columns in edits.spans(given.channels):  # a neighbour's edit was part of what the animator changed
        if change[:, columns].any() and not own[:, columns].any():
            start[:, columns] = seen[:, columns]
    return _pose(given.channels, edits.offset(given.channels, start, change))


def _examples(scene: Any, rig: Any) -> Examples:
    action, length = examples.require_examples(scene), len(require_gait(scene).phase)
    return channels.read_examples(rig, action, [at for at in examples.key_times(rig, action) if 1 <= at <= length])


def _gait_on(cycle: Cycle, frame: int) -> int:
    return next((part.gait for part in cycle.parts if part.start < frame <= part.stop), -1)


def _names(own: tuple[Channel, ...]) -> list[tuple[str, int]]:
    return [(channel.path, index) for channel in own for index in channel.indices]


def _pose(own: tuple[Channel, ...], values: Array) -> Pose:
    return dict(zip(_names(own), values.ravel().tolist(), strict=True))


def _row(given: Examples, pose: Pose, frame: int) -> Array:
    """A pose (1, columns) in the columns of `given`, which fills in from a scene frame what the pose lacks."""
    own = _pose(given.channels, given.values[np.abs(given.frames + 1 - frame).argmin()])
    return np.array([[pose.get(name, value) for name, value in own.items()]])


def _mirrored(rig: Any, given: Examples, row: int, fitted: Array, offset: Array, whole: bool, cycle: Cycle) -> Array:
    from .mirror import mirror_pose

    frame = round(given.frames[row]) + 1
    sides = [_row(given, mirror_pose(rig, _pose(given.channels, own)), frame) for own in (given.values[row], fitted)]
    mirrored = edits.difference(given.channels, *sides)[0]
    if whole or not cycle.part_near(frame - 1).symmetric:  # both act at once, and the neck must not turn twice
        for _, columns in edits.spans(given.channels):
            mirrored[columns] *= not offset[columns].any()
    return mirrored


def _key_opposites(scene: Any, rig: Any, action: Any, frame: int) -> None:
    """Key, as they are, the channels that mirroring a frame's pose needs and that no pose has yet."""
    from .mirror import mirror_pose

    pose, rest = examples.pose_on(rig, action, frame), channels.present_pose(rig)[1]
    if missing := {name: rest[name] for name in mirror_pose(rig, pose) if name not in pose and name in rest}:
        examples.write_poses(scene, rig, {frame: pose | missing}, by_artist=True)
