"""The analysis of a scene's footage: finding it, keeping it in the .blend, and framing the rig by it."""

from typing import Any

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, Step, call
from ...engine.cycle.cache import kept_or
from ...engine.cycle.model import Analysis, Cycle, CycleOptions
from ..common import stored
from ..poses import examples, key_markers
from ..properties import rig_problem, settings
from .current import clip_identity, footage_of, require_footage
from .drawings import stamp_of
from .silhouettes import find_silhouettes, inputs_key


def analysis_of(scene: Any) -> Analysis | None:
    """The stored analysis, unless it is of another clip."""
    keys, footage = settings(scene).poses, footage_of(scene)
    return stored.unpack(Analysis, keys.analysis) if footage and keys.analysed_clip == clip_identity(footage) else None


def cycle_of(scene: Any) -> Cycle | None:
    analysis = analysis_of(scene)
    return analysis.cycle if analysis else None


def require_gait(scene: Any) -> Cycle:
    cycle = cycle_of(scene)
    if cycle is None:
        raise FootfallError("The footage has not been analysed. Press Find Key Images first.")
    if not cycle.cyclic:
        raise FootfallError(cycle.reason)
    return cycle


def is_current(scene: Any) -> bool:
    """Whether the analysis was made from the present silhouettes and settings."""
    keys = settings(scene).poses
    made_from = (keys.analysed_masks, keys.analysed_options)
    return analysis_of(scene) is not None and made_from == (inputs_key(scene), repr(options_of(scene)))


def options_of(scene: Any) -> CycleOptions:
    keys = settings(scene).poses
    return CycleOptions(keys.count or None, {"YES": True, "NO": False}.get(keys.symmetric), keys.components)


def apply_options(scene: Any, options: CycleOptions) -> None:
    keys = settings(scene).poses
    keys.count, keys.components = options.keys or 0, options.components
    keys.symmetric = {None: "AUTO", True: "YES", False: "NO"}[options.symmetric]


def analyze(scene: Any) -> Job[Cycle]:
    """Find the silhouettes and the gait, and mark the key images. A current analysis is kept."""
    from ...engine.cycle import analysis as engine

    stored.require_version(scene)
    footage = require_footage(scene)
    if is_current(scene) and (current := cycle_of(scene)):
        return current
    options, masks = options_of(scene), inputs_key(scene)
    silhouettes = yield from find_silhouettes(scene)
    travel = not settings(scene).silhouette.quick
    analysis = yield from engine.analyze_cached(stamp_of(scene, footage), footage, silhouettes, options, travel)
    body = yield from _body(scene)
    text = stored.pack(scene, analysis)

    keys = settings(scene).poses
    same_clip = keys.analysed_clip == clip_identity(footage)
    if keys.analysis and not same_clip:
        examples.set_aside(scene, stored.unpack(Analysis, keys.analysis).cycle)
    # Keys that were posed or moved are the user's work; only asking for other keys replaces them.
    if not (same_clip and keys.analysed_options == repr(options) and _keys_were_used(scene)):
        key_markers.replace(scene, [key + 1 for key in analysis.cycle.keys])
    keys.analysis, keys.analysed_clip, keys.weights_plot = text, clip_identity(footage), ""
    keys.analysed_masks, keys.analysed_options = masks, repr(options)
    if not (same_clip and examples.keyed_frames(scene)):
        _frame(scene, analysis, body, analysis.cycle.faces_right)
    return analysis.cycle


def with_travel(scene: Any) -> Job[Analysis | None]:
    """The stored analysis, once the animal's way over the ground has been measured if that was put off."""
    from ...engine.cycle import analysis as engine

    analysis = analysis_of(scene)
    if analysis and analysis.deferred:
        footage, silhouettes = require_footage(scene), (yield from find_silhouettes(scene))
        finding = call(engine.with_travel, footage=footage, silhouettes=silhouettes, analysis=analysis)
        stamp = stamp_of(scene, footage)
        analysis = yield from kept_or(finding, stamp, footage, silhouettes, settings(scene).poses.analysis)
        settings(scene).poses.analysis = stored.pack(scene, analysis)
    return analysis


def frame_rig(scene: Any, flip: bool = False) -> Job[None]:
    """Move the camera so that the rig stands over the animal. `flip` turns the present view to the other side."""
    from .camera import view_of

    analysis, body = analysis_of(scene), (yield from _body(scene))
    if analysis is None:
        raise FootfallError("The footage has not been analysed. Press Find Key Images first.")
    faces_right, view = analysis.cycle.faces_right, view_of(scene)
    if flip and body and view:
        faces_right = bool(view.axes[0] @ body.anatomy.forward < 0)
    _frame(scene, analysis, body, faces_right)


def go_to_key(scene: Any, frame: int) -> Job[None]:
    """Show a frame with the rig over it, ready to be posed."""
    rig = settings(scene).rig
    if rig_problem(scene) is None:
        if settings(scene).poses.framed_rig != rig:
            yield from frame_rig(scene)
        examples.activate(scene, rig)
    scene.frame_set(frame)


def _body(scene: Any) -> Job[Any]:
    """The rig's body, or None: a rig that is no animal that we know can still be posed and baked."""
    from ..rig.rigs import read_body

    yield Step(1.0, "Reading the rig")
    try:
        return None if rig_problem(scene) else read_body(settings(scene).rig)
    except FootfallError:
        return None


def _frame(scene: Any, analysis: Analysis, body: Any, faces_right: bool) -> None:
    from ...engine.cycle.framing import view_for
    from .camera import follow

    if analysis.framing:
        follow(scene, view_for(analysis.framing, body, faces_right))
        settings(scene).poses.framed_rig = settings(scene).rig


def _keys_were_used(scene: Any) -> bool:
    cycle, marked = cycle_of(scene), key_markers.frames(scene)
    moved = cycle is not None and marked != [key + 1 for key in cycle.keys]
    return bool(marked) and (moved or not set(marked).isdisjoint(examples.keyed_frames(scene)))
