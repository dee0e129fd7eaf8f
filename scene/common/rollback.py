"""Takes back the finished stages of Animate Rig when a later one fails or is cancelled."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import bpy

from ..footage import camera
from ..poses import examples, key_markers
from ..properties import settings
from ..rig.switches import own_switches, put_back
from . import actions, channels, compat


@contextmanager
def restored_on_failure(scene: Any, rig: Any) -> Iterator[None]:
    """Covers the analysis, key markers, fit, camera and example poses, and the rig's action, pose and switches."""
    own, known = settings(scene), set(bpy.data.actions)
    state = {name: _read(getattr(own, name)) for name in ("poses", "fit")}
    state["silhouette"] = {"quick": own.silhouette.quick}
    marked, view, pose = key_markers.frames(scene), camera.view_of(scene), channels.present_pose(rig)[0]
    playing, switches = actions.active_action(rig), own_switches(rig)
    poses = examples.examples_action(scene)
    backup = poses and _unused_copy(poses)
    try:
        yield
    except BaseException:
        # In reverse order. Whatever the user has deleted meanwhile is skipped.
        with ExitStack() as undo:
            for step in (
                lambda: _put_back(poses, backup, rig),
                lambda: _remove_new_poses(known),
                lambda: channels.set_pose(rig, pose),
                lambda: put_back(rig, switches),
                lambda: compat.assign_action(rig, playing),
                lambda: camera.follow(scene, view) if view else None,
                lambda: key_markers.replace(scene, marked),
                lambda: _write_groups(scene, state),
            ):
                undo.enter_context(suppress(ReferenceError))
                undo.callback(step)
        raise
    finally:
        with suppress(ReferenceError):
            if backup and not backup.users:
                bpy.data.actions.remove(backup)


def _unused_copy(action: Any) -> Any:
    copy = action.copy()
    copy.use_fake_user = False
    return copy


def _put_back(action: Any, backup: Any, rig: Any) -> None:
    if action and actions.curves_digest(action, rig) != actions.curves_digest(backup, rig):
        name, backup.use_fake_user = action.name, action.use_fake_user
        action.user_remap(backup)
        bpy.data.actions.remove(action)
        backup.name = name


def _remove_new_poses(known: set[Any]) -> None:
    new = [action for action in set(bpy.data.actions) - known if examples.is_ours(action)]
    bpy.data.batch_remove([action for action in new if action.use_fake_user and action.users == 1])


def _read(group: Any) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in group.bl_rna.properties:
        if field.type == "COLLECTION":
            values[field.identifier] = [_read(item) for item in getattr(group, field.identifier)]
        elif not field.is_readonly:
            value = getattr(group, field.identifier)
            values[field.identifier] = tuple(value) if getattr(field, "is_array", False) else value
    return values


def _write_groups(scene: Any, state: dict[str, dict[str, Any]]) -> None:
    for name, values in state.items():
        _write(getattr(settings(scene), name), values)


def _write(group: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        with suppress(ReferenceError):
            if isinstance(value, list):
                getattr(group, name).clear()
                for item in value:
                    _write(getattr(group, name).add(), item)
            elif getattr(group, name) != value:
                setattr(group, name, value)
