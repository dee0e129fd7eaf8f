"""A rig's animatable channels: what an action keys, what the animator has posed, and what each is at rest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import bpy
import numpy as np

from ...engine.blend.examples import Channel, Examples
from ..rig.armature import split_bone_path, transform_channels
from . import compat

Pose: TypeAlias = dict[tuple[str, int], float]  # by data path and index
_ROTATIONS = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}
_BENDY = (
    *("bbone_curveinx", "bbone_curveinz", "bbone_curveoutx", "bbone_curveoutz", "bbone_rollin", "bbone_rollout"),
    *("bbone_easein", "bbone_easeout", "bbone_scalein", "bbone_scaleout"),
)


def read_examples(rig: Any, action: Any, frames: Sequence[float]) -> Examples:
    """What `action` gives each of the rig's channels that it keys, on those scene frames."""
    by_path: dict[str, dict[int, Any]] = defaultdict(dict)
    for fcurve in live_fcurves(rig, action):
        by_path[fcurve.data_path][fcurve.array_index] = fcurve
    channels, columns = [], []
    for path, fcurves in by_path.items():
        present = values_of(rig, path)
        kind = _kind(rig, path, present)
        indices = [index for index in range(len(present)) if index in fcurves or kind not in ("NUMBER", "STEP")]
        group = next(iter(fcurves.values())).group
        channels.append(Channel(path, group.name if group else group_of(path), kind, tuple(indices)))
        for index in indices:
            columns.append(
                list(map(fcurves[index].evaluate, frames)) if index in fcurves else [present[index]] * len(frames)
            )
    return Examples(np.array(frames, float) - 1, tuple(channels), np.array(columns, float).reshape(-1, len(frames)).T)


def live_fcurves(rig: Any, action: Any) -> list[Any]:
    """The curves that do something on this rig."""
    lengths: dict[str, int] = {}
    live = []
    for fcurve in compat.fcurves(action, rig):
        path = fcurve.data_path
        if path not in lengths:
            lengths[path] = len(values_of(rig, path))
        if fcurve.array_index < lengths[path] and not fcurve.mute and len(fcurve.keyframe_points):
            live.append(fcurve)
    return live


def values_of(rig: Any, path: str) -> list[Any]:
    """The present numbers at a data path; none if the rig has no such property."""
    try:
        value = rig.path_resolve(path)
    except ValueError:
        return []
    if isinstance(value, str):  # a menu is keyed by the number of its entry
        owner, name = _owner(rig, path)
        items = getattr(owner.bl_rna.properties.get(name), "enum_items", {})
        return [items[value].value] if value in items else []
    return list(value) if hasattr(value, "__len__") else [value] if isinstance(value, int | float) else []


def group_of(path: str) -> str:
    return split_bone_path(path)[0] or "Object Transforms"


def present_pose(rig: Any) -> tuple[Pose, Pose]:
    """Every channel that an animator can pose, as it is now and as it is at rest.

    These are the bones' transforms in their own rotation modes, bendy-bone settings, and custom properties. The
    object's transform has no rest, so it counts only once it is keyed.
    """
    drivers = rig.animation_data.drivers if rig.animation_data else ()
    driven = {driver.data_path for driver in drivers}
    now: Pose = {}
    rest: Pose = {}
    for path, default in _posable(rig):
        if path not in driven:
            for index, value in enumerate(values_of(rig, path)):
                now[path, index], rest[path, index] = float(value), float(np.ravel(default)[index % np.size(default)])
    return now, rest


def set_pose(rig: Any, pose: Pose) -> None:
    """Set the transforms among these channels."""
    for (path, index), value in pose.items():
        owner, name = _owner(rig, path)
        if getattr(owner.bl_rna.properties.get(name), "is_array", False):
            getattr(owner, name)[index] = value


def release(rig: Any, action: Any) -> None:
    """Put the bones that `action` moves back to rest, and the object to where the action starts."""
    rest, start = present_pose(rig)[1], action.frame_range[0]
    keyed = {(fcurve.data_path, fcurve.array_index): fcurve for fcurve in live_fcurves(rig, action)}
    set_pose(rig, {channel: rest.get(channel, fcurve.evaluate(start)) for channel, fcurve in keyed.items()})


def _posable(rig: Any) -> Iterator[tuple[str, Any]]:
    for owner in (rig, *rig.pose.bones):
        prefix = "" if owner is rig else owner.path_from_id()
        if owner is not rig:
            for name in transform_channels(owner) + (_BENDY if owner.bone.bbone_segments > 1 else ()):
                definition = owner.bl_rna.properties[name]
                yield f"{prefix}.{name}", list(definition.default_array) if definition.is_array else definition.default
        for name, value in owner.items():
            if isinstance(value, int | float) or hasattr(value, "typecode"):
                yield (
                    f'{prefix}["{bpy.utils.escape_identifier(name)}"]',
                    owner.id_properties_ui(name).as_dict()["default"],
                )


def _kind(rig: Any, path: str, values: list[Any]) -> str:
    name = path.rpartition(".")[2].removeprefix("delta_")
    if name == "rotation_euler":
        mode = _owner(rig, path)[0].rotation_mode
        return "NUMBER" if mode in _ROTATIONS else mode
    if name in _ROTATIONS.values():
        return name.removeprefix("rotation_").upper()
    return "NUMBER" if isinstance(values[0], float) else "STEP"


def _owner(rig: Any, path: str) -> tuple[Any, str]:
    """What holds the property at a path, and its name. A custom property has no name here."""
    if path.endswith("]"):
        return rig, ""
    holder, _, name = path.rpartition(".")
    return rig.path_resolve(holder) if holder else rig, name
