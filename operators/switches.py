"""Gives constraints back to the user's own actions, after a bake that switches them off has played."""

from typing import Any

import bpy

_EVENTS = ("depsgraph_update_pre", "frame_change_pre")


@bpy.app.handlers.persistent
def _follow_actions(scene: Any, *_: Any) -> None:
    from ..scene.rig.switches import follow_actions

    follow_actions(scene)


def register() -> None:
    for event in _EVENTS:
        getattr(bpy.app.handlers, event).append(_follow_actions)


def unregister() -> None:
    for event in _EVENTS:
        getattr(bpy.app.handlers, event).remove(_follow_actions)
