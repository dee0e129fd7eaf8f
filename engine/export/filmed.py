"""The gaits of clips on a body, found without a scene, so that making a set disturbs no footage that is open."""

from ..core import jobs
from ..core.errors import naming
from ..core.files import base_name
from ..core.progress import Progress, part, silent
from ..cycle.analysis import analyze_cached
from ..cycle.model import CycleOptions
from ..fit.clip import fit_cycle
from ..fit.model import Options, longest
from ..fit.track import Shot, track
from ..gait import cyclic
from ..io.footage.model import Footage
from ..rig.model import Body
from ..vision.cache import footage_stamp
from ..vision.extract import extract_cached
from ..vision.request import Request
from .gait_set import SourceGait


def filmed_gaits(
    body: Body, clips: tuple[Footage, ...], request: Request, options: Options, fps: float, progress: Progress = silent
) -> tuple[SourceGait, ...]:
    """The longest gait of each clip, on the spot and at `fps`."""
    return tuple(
        _filmed_gait(body, clip, request, options, fps, part(progress, index / len(clips), (index + 1) / len(clips)))
        for index, clip in enumerate(clips)
    )


def _filmed_gait(
    body: Body, clip: Footage, request: Request, options: Options, fps: float, progress: Progress
) -> SourceGait:
    name = base_name(clip.path)

    def named(fraction: float, text: str) -> None:
        progress(fraction, f"{name}: {text}")

    silhouettes = extract_cached(clip, request, part(named, 0, 0.5))
    cycle = jobs.run(analyze_cached(footage_stamp(clip), clip, silhouettes, CycleOptions(), travel=False)).cycle
    notes, fitting = [*clip.notes, *silhouettes.notes], part(named, 0.5, 1)
    with naming(clip.path):
        if cycle.cyclic:
            fit = longest(fit_cycle(body, silhouettes, cycle, options, fps=clip.fps, progress=fitting))
            if len(cycle.parts) > 1:
                notes.append(f"Of its gaits the longest was used, frames {fit.frames[0] + 1}-{fit.frames[-1] + 1}")
        else:  # it may still hold the one stride that a loop needs
            shot = Shot(clip.fps, clip, cycle, in_place=True)
            fit = track(body, silhouettes, options, shot=shot, progress=fitting)
            notes.append("No stride repeats in it, so it was followed frame by frame. Check its loops")
    if fit.verdict and fit.verdict.doubts:
        notes += [doubt.text for doubt in fit.verdict.doubts]
        notes.append("To correct the fit, import this clip as footage, press Animate Rig, and use that action")
    return SourceGait(name, cyclic.resample(body, fit.motion, fps)[0], secondary=True, notes=tuple(notes))
