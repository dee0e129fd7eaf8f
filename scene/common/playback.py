"""Settings under which a rig does not show its active action as it is."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.core.jobs import Job, Note


def announce_changes(rig: Any) -> Job[None]:
    """Say what `show_active_action` will change, or cannot."""
    changes = _obstacles(rig)
    if can := [what for what, mend in changes if mend]:
        yield Note(f'"{rig.name}" would not have shown the new action, so this was switched off: {"; ".join(can)}')
    if cannot := [what for what, mend in changes if not mend]:
        yield Note(f'"{rig.name}" does not show the new action, because of {cannot[0]}. Change that in its own file')


def show_active_action(rig: Any) -> None:
    for _, mend in _obstacles(rig):
        if mend:
            mend()


def _obstacles(rig: Any) -> list[tuple[str, Callable[[], None] | None]]:
    found: list[tuple[str, Callable[[], None] | None]] = []
    if rig.type == "ARMATURE" and rig.data.pose_position == "REST":
        found.append(
            ("Rest Position", None if rig.data.library else partial(setattr, rig.data, "pose_position", "POSE"))
        )
    if data := rig.animation_data:
        for track in data.nla_tracks:
            if track.is_solo:
                found.append((f'the solo of the NLA track "{track.name}"', partial(setattr, track, "is_solo", False)))
        if data.action_blend_type != "REPLACE":
            blending = f"the action's {data.action_blend_type.title()} blending"
            found.append((blending, partial(setattr, data, "action_blend_type", "REPLACE")))
        if data.action_influence < 1:
            influence = f"the action's influence of {data.action_influence:.2g}"
            found.append((influence, partial(setattr, data, "action_influence", 1.0)))
    return found
