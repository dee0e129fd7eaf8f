"""One animal's 2D keypoints, from the files of DeepLabCut, SLEAP and Kinovea and from flat tables."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike, read_head
from ..core.text import LARGEST, is_unicode, read_table
from .footage.limits import MAX_FRAMES
from .footage.model import Footage
from .track_files import deeplabcut, hdf5, identity, sleap, tables
from .track_files.instances import Instances

TRACK_SUFFIXES = (".csv", ".tsv", ".txt", ".h5", ".hdf5", ".slp", ".json")
_NO_POINT = ((0, 0), (-1, -1))  # what trackers write for a point that they did not find
_MOST_SCORE = 2.0  # the peak of a heat map may pass 1 by a little
_MOST_FRACTION = 1.5  # a tracker may place a hidden point outside the picture
_LISTED = 8


@dataclass(frozen=True)
class Tracks:
    """`points` (N, K, 2) are pixels, x right and y down, on footage frames counted from 0; NaN where there is none.

    `confidence` (N, K) runs from 0 to 1 and is 0 in the gaps. The source says nothing about frames before `first`.
    `notes` tell the user what the source left unclear.
    """

    names: tuple[str, ...]
    points: Array
    confidence: Array
    first: int = 0
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.points)


def read_tracks(path: PathLike, individual: str | None = None, footage: Footage | None = None) -> Tracks:
    """Read one animal's keypoints: `individual` (also a SLEAP track, or a video), or else the one seen most.

    The `footage` that they were made from settles what a file may leave open: times, the first frame and the origin.
    """
    notes: list[str] = []
    groups = _within_limit(path, _read(path, footage, notes), notes)
    groups = _in_pixels(path, _with_confidence(path, groups, notes), footage, notes)
    animal = _choose(path, _apart(path, groups, notes), individual, notes)
    if jumps := identity.jumps(animal, identity.reach_of([animal])):
        notes.append(
            f"{path}: the points jump by more than the animal's length {len(jumps)} time(s), first on frame "
            f"{jumps[0][1] + 1:.0f}. Check that they stay on one animal."
        )
    frames = animal.frames.astype(int)
    shape = (frames[-1] + 1, len(animal.names))
    points, confidence = np.full((*shape, 2), np.nan), np.zeros(shape)
    points[frames], confidence[frames] = animal.points, animal.scores
    return Tracks(animal.names, points, confidence, int(frames[0]), tuple(notes))


def _read(path: PathLike, footage: Footage | None, notes: list[str]) -> list[Instances]:
    if read_head(path).startswith(hdf5.SIGNATURE):
        return _read_hdf5(path)
    if str(path).lower().endswith(".json"):
        return deeplabcut.read_json(path)
    rows = read_table(path)
    coords = next((n for n, row in enumerate(rows[: tables.HEADER_ROWS]) if row[0].casefold() == "coords"), None)
    groups = tables.read_flat(path, rows, footage, notes) if coords is None else deeplabcut.read_csv(path, rows, coords)
    odd = next((name for group in groups for name in (*group.names, group.animal) if not name.isascii()), None)
    if odd and not is_unicode(path):
        notes.append(f'{path}: does not say its code page. If "{odd[:40]}" looks wrong, save the file as UTF-8.')
    return groups


def _read_hdf5(path: PathLike) -> list[Instances]:
    import h5py

    try:
        # Through Python's own file, which takes any name on Windows and lets no link lead to another file.
        with open(path, "rb") as opened, h5py.File(opened) as file:
            if "node_names" in file:
                return sleap.read_analysis(path, file)
            if "pred_points" in file:
                return sleap.read_project(path, file)
            for group in file.values():
                if "pandas_type" in group.attrs:
                    return deeplabcut.read_hdf5(path, group)
    except FootfallError:
        raise
    except Exception as error:  # a layout that is not the expected one raises a dozen kinds
        raise FootfallError(
            f"{path}: this HDF5 file is damaged, or laid out in a way that Footfall does not read ({error}). "
            "Export the keypoints as CSV."
        ) from error
    raise FootfallError(f"{path}: this HDF5 file is neither DeepLabCut's nor SLEAP's. Export the keypoints as CSV.")


def _within_limit(path: PathLike, groups: list[Instances], notes: list[str]) -> list[Instances]:
    kept = [group[(group.frames >= 0) & (group.frames < MAX_FRAMES)] for group in groups]
    if any((group.frames >= MAX_FRAMES).any() for group in groups):
        if not any(len(group.frames) for group in kept):
            raise FootfallError(
                f"{path}: all its frames lie beyond the limit of {MAX_FRAMES:,}. Track a clip of just the gait."
            )
        notes.append(f"{path}: is longer than the limit of {MAX_FRAMES:,} frames; the later ones were left out.")
    return [group for group in kept if group.scores.size]


def _with_confidence(path: PathLike, groups: list[Instances], notes: list[str]) -> list[Instances]:
    """Scores from 0 to 1, on one scale for the file. Gaps become NaN points with a score of 0."""
    given = np.concatenate([np.zeros(0), *(group.scores[group.scores > 0] for group in groups)])
    high = np.percentile(given.clip(0, LARGEST), 95, method="higher") if len(given) else 1
    if high > 100 * _MOST_SCORE:
        raise FootfallError(f"{path}: its confidence reaches {high:g}. Give it from 0 to 1, or in percent.")
    if high > _MOST_SCORE:
        notes.append(f"{path}: its confidence reaches {high:g}, so it was read as percent.")
    cleaned = []
    for group in groups:
        # A point that a person placed has no score.
        scores = np.nan_to_num(group.scores / (100 if high > _MOST_SCORE else 1), nan=1.0).clip(0, 1)
        scores[~(np.abs(group.points) < LARGEST).all(axis=-1)] = 0
        for sign in _NO_POINT:
            scores[(group.points == sign).all(axis=-1)] = 0
        cleaned.append(replace(group, points=np.where(scores[..., None] > 0, group.points, np.nan), scores=scores))
    return cleaned


def _in_pixels(path: PathLike, groups: list[Instances], footage: Footage | None, notes: list[str]) -> list[Instances]:
    seen = np.concatenate([np.zeros((0, 2)), *(group.points[group.scores > 0] for group in groups)])
    if not len(seen) or np.percentile(np.abs(seen), 99, method="higher") > _MOST_FRACTION:
        return groups
    if footage is None:
        notes.append(f"{path}: the positions seem to be fractions of the picture, which distorts them. Give pixels.")
        return groups
    notes.append(f"{path}: the positions lie between 0 and 1, so they were read as fractions of the picture.")
    return [replace(group, points=group.points * footage.size) for group in groups]


def _apart(path: PathLike, groups: list[Instances], notes: list[str]) -> list[Instances]:
    together = defaultdict(list)
    for group in groups:
        together[group.video, group.names].append(group)
    parted = [identity.one_animal_each(own) for own in together.values()]
    if any(linked for _, linked in parted):
        notes.append(f"{path}: does not keep its animals apart, so they were followed by their positions.")
    return [animal for animals, _ in parted for animal in animals]


def _choose(path: PathLike, animals: list[Instances], individual: str | None, notes: list[str]) -> Instances:
    animals = [animal for animal in animals if animal.scores.any()]
    if not animals:
        raise FootfallError(f"{path}: the table has no keypoint positions under its header. Export it again.")
    several_videos = len({animal.video for animal in animals}) > 1
    full_names = [f"{animal.video}/{animal.animal}".strip("/") for animal in animals]
    names = full_names if several_videos else [animal.animal for animal in animals]
    listed = ", ".join(name or '""' for name in names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
    if individual is not None:
        for known in (names, full_names):
            if individual.strip("/") in known:
                return animals[known.index(individual.strip("/"))]
        raise FootfallError(f'{path}: there is no "{individual}". Choose one of: {listed}.')
    best = int(np.argmax([np.count_nonzero(animal.scores > 0.5) + animal.scores.mean() for animal in animals]))
    if len(animals) > 1:
        notes.append(
            f'{path}: holds {len(animals)} tracks ({listed}). "{names[best]}" is seen most and was read; '
            "name another as the individual."
        )
    return animals[best]
