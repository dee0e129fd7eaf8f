"""What buttons, commands and scripts ask of a library file. Each function can run in a child process."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..animation import travel
from ..core.arrays import values_at
from ..core.errors import FootfallError
from ..core.files import PathLike, write_text
from ..core.progress import Progress, part, silent
from ..io import markers
from ..io.bvh_writer import bvh_text
from ..io.calibration import read_cameras
from ..io.take import Reading, Take
from ..io.tracks import TRACK_SUFFIXES, read_tracks
from . import lifting, search, speed, store, strides
from .matching import Movements, match
from .model import Library, LibraryClip
from .observations import Observations, observations_of
from .poses import RATE, Feature, Index, LibraryPoses, poses_of
from .recognition import Recognition, recognize_take
from .root_frame import root_frame_of
from .style import Mode
from .takes import SUFFIXES, excerpt, looped, mirrored, read_take


@dataclass(frozen=True)
class LibraryTaskTuning:
    least_seconds: float = 3.0  # of a motion at a new speed, unless a length is asked for: a few strides to judge it by
    small_seconds: float = 600.0  # a library with more shows both leads, and its mirror image would only slow it down


TUNING = LibraryTaskTuning()


@dataclass(frozen=True)
class Query:
    """Motion to ask about: a 3D `take`, or else `observations` in 2D, perhaps with a second camera."""

    take: Take | None = None
    observations: Observations | None = None
    stereo: lifting.Stereo | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Listing:
    """One clip, without its motion. `speed` is its label, or else as measured."""

    name: str
    subject: str
    gait: str
    speed: float
    seconds: float
    roles: dict[str, str]
    units: str
    up: str
    fps: float


@dataclass(frozen=True)
class Contents:
    clips: list[Listing]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class FoundClip:
    """A hit: frames `first` to `last` of the clip `name`, counted from 1."""

    name: str
    subject: str
    gait: str
    first: int
    last: int
    distance: float
    steps: int


@dataclass(frozen=True)
class SpeedChange:
    """From the `observed` speed (None: as measured) to the `wanted` ones, in m/s, spread evenly over `seconds`.

    By default the result lasts as long as the query, at least three seconds, and has its rate.
    """

    observed: float | None
    wanted: tuple[float, ...]
    seconds: float | None = None
    mode: Mode = "auto"
    fps: float | None = None


@dataclass(frozen=True)
class Result:
    take: Take
    notes: list[str]


def read_query(path: str, reading: Reading) -> Query:
    """Mocap, or a table of 2D tracks."""
    suffix, notes = Path(path).suffix.lower(), list[str]()
    if suffix in TRACK_SUFFIXES and not (suffix in markers.SUFFIXES and markers.is_marker_table(path)):
        tracks = read_tracks(path)
        return Query(observations=observations_of(tracks, path, reading.fps, reading.roles), notes=list(tracks.notes))
    if suffix not in SUFFIXES:
        known = ", ".join(dict.fromkeys((*SUFFIXES, *TRACK_SUFFIXES)))
        raise FootfallError(f"{path}: is neither mocap nor 2D tracks. Choose one of {known}.")
    return Query(take=read_take(path, reading, notes), notes=notes)


def with_second_camera(query: Query, tracks: str, cameras: str, reading: Reading) -> Query:
    if not (tracks and cameras and query.observations):
        raise FootfallError("Two cameras need 2D tracks from each, and a file of both calibrations. Give all three.")
    found = read_tracks(tracks)
    second = observations_of(found, tracks, reading.fps, reading.roles)
    return replace(query, stereo=lifting.Stereo(second, read_cameras(cameras)), notes=[*query.notes, *found.notes])


def _contents(library: Library, notes: list[str]) -> Contents:
    def listing(clip: LibraryClip) -> Listing:
        take = clip.take
        pace = clip.speed if clip.speed is not None else float(np.median(root_frame_of(take).speed))
        labels = (clip.name, clip.subject, clip.gait)
        units, up = take.read_as if take.body else (take.units, take.up)
        return Listing(*labels, pace, len(take) / take.fps, take.roles, units, up, take.fps)

    return Contents([listing(clip) for clip in library.clips], notes)


def contents(path: str) -> Contents:
    return _contents(store.load(path), [])


def add(
    path: str, entries: list[store.Entry], clips: list[LibraryClip], anew: bool = False, progress: Progress = silent
) -> Contents:
    """Add mocap files and ready `clips` to the library at `path`, which is made if it is missing or if `anew`."""
    library, notes = store.load(path) if os.path.exists(path) and not anew else Library(), list[str]()
    added = [*store.read_clips(entries, notes, part(progress, 0.0, 0.9)), *clips]
    library = store.with_clips(library, added)
    common = (
        Counter(frozenset(clip.take.roles) for clip in library.clips).most_common(1)[0][0] if added else frozenset()
    )
    for clip in added:
        if lacking := sorted(common - clip.take.roles.keys()):
            notes.append(f"{clip.name}: has no {', '.join(lacking)}, so no clip's will be used. Give those roles.")
    progress(0.9, "Writing the library")
    store.save(path, library)
    return _contents(library, notes)


def add_files(path: str, entries: list[store.Entry], progress: Progress = silent) -> Contents:
    """Like `add`, but a file may also be an index, whose rows then bring their own labels."""
    listed = [
        store.read_index(entry.path, entry.reading) if store.is_index(entry.path) else [entry] for entry in entries
    ]
    return add(path, [entry for rows in listed for entry in rows], [], progress=progress)


def remove(path: str, names: list[str]) -> Contents:
    library = store.without_clips(store.load(path), names)
    store.save(path, library)
    return _contents(library, [])


def _poses(path: str, both_leads: bool = True) -> LibraryPoses:
    """A small library may show a gallop on one lead only, so by default it is joined by its mirror image."""
    library = store.load(path)
    if not library.clips:
        raise FootfallError(f"{path}: the library is empty. Add clips to it first.")
    if both_leads and sum(len(clip.take) / clip.take.fps for clip in library.clips) < TUNING.small_seconds:
        images = (replace(clip, take=take) for clip in library.clips if (take := mirrored(clip.take)))
        library = Library((*library.clips, *images))
    return poses_of(library)


def recognize(path: str, query: Query, progress: Progress = silent) -> Recognition:
    progress(0.0, "Reading the library")
    poses = _poses(path)
    if query.observations:
        movements = Movements(poses)
        return lifting.recognize_match(movements, match(movements, query.observations, progress))
    assert query.take
    take = looped(query.take)
    feature: Feature = "motion" if len(take) > take.fps else "velocity"  # a part of a stride has no mean pose
    found = recognize_take(Index(poses, feature, tuple(take.roles)), take)
    return replace(found, per_frame=found.per_frame[: len(query.take) + sum(query.take.trimmed)])


def reconstruct(
    path: str, query: Query, method: lifting.Method = "smooth", height: float | None = None, progress: Progress = silent
) -> lifting.Reconstruction:
    if query.observations is None:
        raise FootfallError("This motion is 3D already. Give 2D tracks of the head and feet.")
    progress(0.0, "Reading the library")
    return lifting.reconstruct(Movements(_poses(path)), query.observations, method, height, query.stereo, progress)


def find(
    path: str,
    query: Query,
    frames: tuple[int, int] | None = None,
    logical: bool = False,
    feature: Feature = "motion",
    progress: Progress = silent,
) -> list[FoundClip]:
    """Stretches like the query's first to last `frames`, counted from 1; by default like its middle stride."""
    progress(0.0, "Reading the library")
    poses = _poses(path, both_leads=False)
    if query.observations:
        take = lifting.reconstruct(Movements(poses), query.observations, progress=part(progress, 0.0, 0.5)).take
    else:
        assert query.take
        take = looped(query.take)
    start, stop = (frame - 1 - take.trimmed[0] for frame in frames) if frames else _middle_stride(take)
    index = Index(poses, feature, tuple(take.roles))
    features = index.describe(take)[max(0, round(start * RATE / take.fps)) : max(0, round(stop * RATE / take.fps) + 1)]
    if len(features) < 2:
        raise FootfallError("Too few of those frames lie in the motion. Choose other frames.")
    hits = search.logical(index, features, part(progress, 0.5, 1.0)) if logical else search.numerical(index, features)
    clips = [poses.library.clips[hit.clip] for hit in hits]
    return [
        FoundClip(clip.name, clip.subject, clip.gait, hit.start + 1, hit.stop, hit.distance, hit.steps)
        for clip, hit in zip(clips, hits, strict=True)
    ]


def _middle_stride(take: Take) -> tuple[float, float]:
    bounds, period = strides.cut(strides.feet_of(take, root_frame_of(take)), take.fps)
    if len(bounds) and not period:
        return tuple(bounds[len(bounds) // 2])
    return max(0, len(take) / 2 - take.fps / 2), min(len(take) - 1, len(take) / 2 + take.fps / 2)


def stretch(path: str, name: str, first: int = 1, last: int | None = None) -> Take:
    """Frames `first` to `last` of a clip, counted from 1."""
    for clip in store.load(path).clips:
        if clip.name == name:
            stop = min(last or len(clip.take), len(clip.take))
            return excerpt(clip.take, max(0, min(first - 1, stop - 4)), stop)
    raise FootfallError(f'{path}: has no clip "{name}" any more. Search again.')


def change_speed(path: str, query: Query, change: SpeedChange, progress: Progress = silent) -> Result:
    """The query's subject at other speeds. 2D tracks are first fitted with the stride model."""
    take, notes = query.take, list[str]()
    if take is None:
        fitted = reconstruct(path, query, "style", progress=part(progress, 0.0, 0.7))
        take, notes = fitted.take, fitted.notes
    progress(0.7, "Changing the speed")
    fps = change.fps or take.fps
    count = max(4, round((change.seconds or max(len(take) / take.fps, TUNING.least_seconds)) * fps))
    wanted = values_at(np.array(change.wanted), np.linspace(0, len(change.wanted) - 1, count))
    return Result(speed.change_speed(store.load(path), take, change.observed, wanted, fps, change.mode, notes), notes)


def take_on_the_spot(take: Take) -> Take:
    """The take without its travel."""
    path = root_frame_of(take).path
    motion = travel.on_the_spot(take.body, take.motion) if take.body and take.motion else None
    return replace(take, points=take.points - (path - path[0])[:, None], motion=motion)


def write_take(path: PathLike, take: Take) -> None:
    """Markers as .trc, or a skeleton as .bvh."""
    if Path(path).suffix.lower() == ".trc":
        markers.write_trc(path, take)
    elif Path(path).suffix.lower() == ".bvh" and take.motion:
        write_text(path, bvh_text(take.motion, 100))
    else:
        raise FootfallError(f"{path}: this result has markers but no skeleton. Write a .trc file, or give a rig.")
