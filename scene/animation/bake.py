"""From the examples, or from the footage alone, to the rig's action."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ...engine.blend.blend import BlendOptions, blend
from ...engine.blend.examples import to_curves
from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError, refuse
from ...engine.core.jobs import Job, Note, call
from ...engine.cycle.plots import weights_plot
from ...engine.fit.following import Departures, departures
from ..common import actions, channels, compat, stored
from ..common.rollback import restored_on_failure
from ..fit.fit_result import result_of
from ..footage.analysis import analyze, is_current, require_gait, with_travel
from ..footage.silhouettes import cached_silhouettes
from ..poses import examples
from ..poses.edits import read_edits
from ..properties import rig_problem, settings
from ..rig.rigs import read_body
from .finish import bake_curves
from .rough import rough_gait


def bake(scene: Any) -> Job[Any]:
    """Blend the examples over the clip into a new action, and make it the rig's active one."""
    rig, cycle, source = _rig(scene), require_gait(scene), examples.require_examples(scene)
    keyed = examples.key_times(rig, source)
    frames = [frame for frame in keyed if 1 <= frame <= len(cycle.phase)]
    if len(frames) < 2:
        raise FootfallError(
            f'Too few poses: "{source.name}" has {len(frames)} on the footage\'s frames 1-{len(cycle.phase)}, and at '
            f"least 2 are needed. Pose the key frames {', '.join(str(key + 1) for key in cycle.keys)}."
        )
    if len(frames) < len(keyed):
        yield Note(f"{len(keyed) - len(frames)} poses lie outside the footage's frames and were left out.")
    given = channels.read_examples(rig, source, frames)
    edited = read_edits(scene, rig, given)
    base, edits = (edited.examples, edited.edits) if edited else (given, ())
    blended = yield from call(blend, cycle=cycle, examples=base, options=_options(scene), edits=edits)
    for note in blended.notes:
        yield Note(note)
    travel = yield from _travel(scene, blended.shown)
    curves = to_curves(given.channels, blended.frames, blended.values)
    own = [edit.frame for edit in edits] if edited else given.frames
    posed = blended.frames[np.isin(blended.shown, own)]
    added = _departures(scene, rig, blended.shown, np.array(own), cycle.main.stride_frames) if edited else None
    with _without_leftovers(scene, rig, source, {channel.path for channel in given.channels}), rough_gait(rig, curves):
        name = f"{rig.name} Gait"
        action = yield from bake_curves(scene, rig, curves, name, travel, bool(edited), posed.tolist(), added)
    keys = settings(scene).poses
    keys.weights_plot = stored.pack(scene, weights_plot(blended.weights))
    with suppress(ReferenceError):  # the bake stands even if its poses were deleted meanwhile
        keys.examples = source
        examples.sign(scene, source, cycle)
    _show(scene, action)
    return action


def animate_rig(scene: Any, track: bool = False) -> Job[Any]:
    """Clip and rig in, action out: fit the stride and bake it, or follow footage that is no gait frame by frame."""
    from ..fit import fit

    with restored_on_failure(scene, _rig(scene)):
        if (
            not is_current(scene)
            and cached_silhouettes(scene) is None
            and not examples.posed_frames(scene, _rig(scene))
        ):
            settings(scene).silhouette.quick = True
        cycle = yield from analyze(scene)
        if track or not cycle.cyclic:
            action = yield from fit.track(scene)
            _show(scene, action)
            return action
        yield from fit.auto_pose(scene)
        return (yield from bake(scene))


@contextmanager
def _without_leftovers(scene: Any, rig: Any, source: Any, paths: set[str]) -> Iterator[None]:
    """Channels that the playing action moves and the examples do not would stay frozen in the bake; rest them."""
    previous = actions.active_action(rig)
    if previous is None or paths.issuperset(fcurve.data_path for fcurve in compat.fcurves(previous, rig)):
        yield
        return
    kept = previous.use_fake_user
    examples.use(scene, rig, source)
    try:
        yield
    except BaseException:
        with suppress(ReferenceError):
            compat.assign_action(rig, previous)
            previous.use_fake_user = kept
            scene.frame_set(scene.frame_current)
        raise


def _rig(scene: Any) -> Any:
    refuse(rig_problem(scene))
    actions.require_editable(settings(scene).rig)
    return settings(scene).rig


def _options(scene: Any) -> BlendOptions:
    chosen = settings(scene).bake
    return BlendOptions(chosen.method.lower(), chosen.overshoot if chosen.limit_weights else None, chosen.speed)


def _departures(scene: Any, rig: Any, shown: Array, posed: Array, stride_frames: float) -> Departures | None:
    """The last fit's, as far as the user wants to follow the footage, unless the rig has changed since."""
    result, amount = result_of(scene), settings(scene).fit.follow
    if not amount or result is None or result.main.motion.skeleton.names != read_body(rig).skeleton.names:
        return None
    return departures(result.fits, shown, amount, posed, stride_frames / 3)


def _travel(scene: Any, shown: Array) -> Job[Array | None]:
    """Body lengths covered by those footage frames, if the finish is to take its speed from the footage."""
    analysis = (yield from with_travel(scene)) if settings(scene).finish.speed_from == "FOOTAGE" else None
    if analysis is None:
        return None
    if analysis.travel is None:
        yield Note(f"{analysis.travel_text} The speed of the feet is used instead.")
        return None
    across = np.interp(shown, np.arange(len(analysis.travel)), analysis.travel[:, 0])
    return (across - across[0]) * np.sign(across[-1] - across[0])


def _show(scene: Any, action: Any) -> None:
    """Play just the action's frames."""
    first, last = (round(frame) for frame in action.frame_range)
    scene.frame_end = last
    scene.frame_start = first
    scene.frame_set(min(max(scene.frame_current, first), last))
