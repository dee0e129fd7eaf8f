"""The unfinished gait, played on the rig while someone waits for the finished one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import bpy

from ...engine.core import codec
from ...engine.core.curves import Curve
from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job
from ...engine.fit.draft import Draft
from ..common import actions, channels, compat
from ..common.running import Running
from ..rig.controls import motion_curves
from ..rig.switches import own_switches, put_back


@contextmanager
def playing_drafts(scene: Any, rig: Any) -> Iterator[None]:
    """During the block the rig plays the `Draft` that an engine call offers, if the running job's button asks so."""
    running = Running.current
    if not (running and running.show_rough):
        yield
        return

    def play(data: bytes) -> Job[None]:
        with suppress(FootfallError):  # a rig that cannot be posed is explained when the result is written
            draft = codec.loads(Draft, data)
            curves = yield from motion_curves(scene, rig, draft.motion, draft.frames + 1)
            shown.callback(_restore, rig, channels.present_pose(rig)[0], own_switches(rig))
            shown.enter_context(rough_gait(rig, [replace(curve, cyclic=draft.cyclic) for curve in curves]))

    with ExitStack() as shown:
        running.take_draft = play
        try:
            yield
        finally:
            running.take_draft = None


def _restore(rig: Any, pose: channels.Pose, switches: dict[str, Any]) -> None:
    with suppress(ReferenceError):
        channels.set_pose(rig, pose)
        put_back(rig, switches)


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
