"""The unfinished gait, played on the rig while someone waits for the finished one."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import bpy

from ...engine.core.curves import Curve
from ..common import actions, compat
from ..common.running import Running


@contextmanager
def rough_gait(rig: Any, curves: list[Curve]) -> Iterator[None]:
    """During the block the rig plays `curves`, if the running job's button has asked for that."""
    show = Running.current and Running.current.show_rough
    if not show:
        yield
        return
    previous, rough = actions.active_action(rig), actions.write_action(f"{rig.name} Rough", rig, curves)
    kept = bool(previous and previous.use_fake_user)
    try:
        actions.play(rig, rough)
        show()
        yield
    finally:
        with suppress(ReferenceError):
            if actions.active_action(rig) == rough:
                compat.assign_action(rig, previous)
                if previous and not previous.library:
                    previous.use_fake_user = kept
        with suppress(ReferenceError):
            bpy.data.actions.remove(rough)
