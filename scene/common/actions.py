"""The one way into an action, and the rule that a bake replaces only an unedited bake."""

import zlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...engine.core.arrays import Array
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from . import compat
from .playback import show_active_action

INTERPOLATIONS = {"CONSTANT": 0, "LINEAR": 1, "BEZIER": 2}
_ALIGNED_HANDLE = 3
_NAME, _RIG, _FINGERPRINT = "footfall_bake", "footfall_rig", "footfall_fingerprint"


def bone_path(bone: str, channel: str) -> str:
    """The data path of a pose bone's channel; any bone name stays text."""
    return f'pose.bones["{bpy.utils.escape_identifier(bone)}"].{channel}'


def key_array(fcurve: Any, field: str = "co") -> Array:
    """(K, 2) frames and values of an F-curve's keys, or of their `handle_left` or `handle_right`."""
    values = np.empty(2 * len(fcurve.keyframe_points), np.float32)
    fcurve.keyframe_points.foreach_get(field, values)
    return values.reshape(-1, 2)


def active_action(owner: Any) -> Any:
    """The action that plays on a data-block, or None."""
    return owner.animation_data.action if owner.animation_data else None


def write_action(name: str, owner: Any, curves: Iterable[Curve]) -> Any:
    """A new action for the data-block `owner`. It is not assigned."""
    action = bpy.data.actions.new(name)
    try:
        curves = list(curves)
        made = compat.new_fcurves(action, owner, [(curve.path, curve.index, curve.group) for curve in curves])
        for fcurve, curve in zip(made, curves, strict=True):
            _fill(fcurve, curve)
    except BaseException:
        bpy.data.actions.remove(action)
        raise
    return action


def _fill(fcurve: Any, curve: Curve) -> None:
    keys, count = fcurve.keyframe_points, len(curve.frames)
    keys.add(count)
    points = np.empty((count, 2), np.float32)
    points[:, 0], points[:, 1] = curve.frames, curve.values
    keys.foreach_set("co", points.ravel())
    keys.foreach_set("interpolation", np.full(count, INTERPOLATIONS[curve.interpolation], np.int32))
    if curve.handles is not None:
        for side, field in enumerate(("handle_left", "handle_right")):
            keys.foreach_set(f"{field}_type", np.full(count, _ALIGNED_HANDLE, np.int32))
            keys.foreach_set(field, curve.handles[:, side].astype(np.float32).ravel())
    if curve.cyclic:
        cycles = fcurve.modifiers.new("CYCLES")
        cycles.mode_before = cycles.mode_after = "REPEAT_OFFSET"
    # Only Bezier keys show or use their handles, and computing them is a fifth of the work.
    if curve.interpolation == "BEZIER" or (points[1:, 0] <= points[:-1, 0]).any():
        fcurve.update()


def require_editable(rig: Any) -> None:
    if rig.library or (rig.animation_data and rig.animation_data.use_tweak_mode):
        remedy = "make a library override of it" if rig.library else "leave the NLA strip's tweak mode"
        raise FootfallError(f'The action of "{rig.name}" cannot be changed: {remedy} first.')


def play(rig: Any, action: Any) -> None:
    """Make `action` the rig's active one. The action that it displaces is kept, even with no other user."""
    require_editable(rig)
    data = rig.animation_data
    if data and data.action and data.action != action and not data.action.library:
        data.action.use_fake_user = True
    compat.assign_action(rig, action)
    show_active_action(rig)


def bake(rig: Any, name: str, curves: Iterable[Curve]) -> Any:
    """Write `curves` as the rig's active action. An earlier bake of that name goes, unless the user has touched it."""
    stale = [action for action in bpy.data.actions if is_untouched_bake(action, rig, name)]
    action = write_action(name, rig, curves)
    try:
        play(rig, action)
    except BaseException:
        bpy.data.actions.remove(action)
        raise
    if stale:
        bpy.data.batch_remove(stale)
        action.name = name
    action[_NAME], action[_RIG], action[_FINGERPRINT] = name, rig.name, _fingerprint(action, rig)
    return action


def mark_unedited(action: Any, rig: Any) -> None:
    """Take what Footfall has added to a bake since it was written, such as markers, as a part of it."""
    action[_FINGERPRINT] = _fingerprint(action, rig)


def rewrite(action: Any, rig: Any, curves: list[Curve], digest: str, keep: set[str] | None = None) -> str:
    """Replace the keys of an action's curves by `curves`. If `keep` is given, curves of any other path are removed.

    `digest` is the action's `curves_digest`, and the new one is returned. An untouched bake still counts as untouched.
    """
    untouched = action.get(_FINGERPRINT) == _fingerprint(action, rig, digest)
    present = {(fcurve.data_path, fcurve.array_index): fcurve for fcurve in compat.fcurves(action, rig)}
    for curve in curves:
        fcurve = present.pop((curve.path, curve.index), None)
        fcurve = fcurve or compat.ensure_fcurve(action, rig, curve.path, curve.index, curve.group)
        fcurve.keyframe_points.clear()
        _fill(fcurve, replace(curve, cyclic=curve.cyclic and not fcurve.modifiers))
    if keep is not None:
        compat.remove_fcurves(action, rig, [fcurve for (path, _), fcurve in present.items() if path not in keep])
    digest = curves_digest(action, rig)
    if untouched:
        action[_FINGERPRINT] = _fingerprint(action, rig, digest)
    action.update_tag()
    rig.update_tag(refresh={"TIME"})
    return digest


def bake_name(action: Any) -> str | None:
    """The name that `action` was baked under, or None if it is no bake."""
    return action.get(_NAME)


def is_untouched_bake(action: Any, rig: Any, name: str) -> bool:
    if action.get(_NAME) != name or action.get(_RIG) != rig.name or action.library or action.asset_data:
        return False
    playing = active_action(rig) == action
    used_elsewhere = action.users > playing + action.use_fake_user
    return not used_elsewhere and action.get(_FINGERPRINT) == _fingerprint(action, rig)


def _fingerprint(action: Any, rig: Any, digest: str = "") -> str:
    digest = digest or curves_digest(action, rig)
    return repr((action.name, len(action.pose_markers), compat.slot_count(action) > 1, digest))


def curves_digest(action: Any, rig: Any) -> str:
    """Changes with the action's curves, keys, handles and modifiers."""
    checksum, settings = 0, []
    for fcurve in compat.fcurves(action, rig):
        keys = fcurve.keyframe_points
        modes, points = np.empty(len(keys), np.int32), np.empty(2 * len(keys), np.float32)
        keys.foreach_get("interpolation", modes)
        checksum = zlib.crc32(modes.data, checksum)
        for field in ("co", "handle_left", "handle_right") if INTERPOLATIONS["BEZIER"] in modes.tobytes() else ("co",):
            keys.foreach_get(field, points)
            checksum = zlib.crc32(points.data, checksum)
        modifiers = [(modifier.type, modifier.mute) for modifier in fcurve.modifiers] if fcurve.modifiers else None
        settings.append((fcurve.data_path, fcurve.array_index, fcurve.mute, fcurve.extrapolation, modifiers))
    return f"{zlib.crc32(repr(settings).encode(), checksum):08x}"
