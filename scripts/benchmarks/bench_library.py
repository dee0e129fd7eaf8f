"""The library's figures, always with the query's subject left out. Needs FOOTFALL_DATA.

python scripts/benchmarks/bench_library.py [--all] [--plot FILE.png] [--only recognition,reconstruction,...]
"""

import argparse
import itertools
import os
import time
import tracemalloc
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from footfall.engine.geometry.view import orbit_axes
from footfall.engine.io.pictures import write_picture
from footfall.engine.io.take import ENDS
from footfall.engine.library import lifting, search, store, strides
from footfall.engine.library.matching import Movements
from footfall.engine.library.model import Library
from footfall.engine.library.observations import Observations, swapped
from footfall.engine.library.poses import RATE, Index, KdTree, poses_of
from footfall.engine.library.recognition import recognize_take
from footfall.engine.library.root_frame import root_frame_of, turned
from footfall.engine.library.speed import StrideSpace
from footfall.engine.library.style import Style

QUERY_SECONDS = 5


def read_library(name):
    index = Path(os.environ["FOOTFALL_DATA"], "mocap", name, "index.csv")
    return store.with_clips(Library(), store.read_clips(store.read_index(index), []))


def queries(library, subject, every):
    """All of a subject's trials, or one of each gait, taken from a different session for each subject."""
    own = [[clip for clip in library.clips if (clip.subject, clip.gait) == (subject, gait)] for gait in library.gaits]
    turn = 2 * library.subjects.index(subject)
    return sum(own, []) if every else [clips[(turn + number) % len(clips)] for number, clips in enumerate(own)]


def squared_up(take, seconds):
    """Heading along +X: the treadmill stands up to four degrees off the laboratory's axes, differently each day."""
    heading = np.median(root_frame_of(take).heading)
    return replace(take, points=turned(take.points[: round(seconds * take.fps)], -heading))


def film(take, random, azimuth=90, elevation=0, noise=0.0, gaps=0.0, swaps=0):
    """Head and feet at a random scale and place. `noise` is a share of the markers' longest extent."""
    points = take.at(*ENDS) @ orbit_axes(np.radians(azimuth), np.radians(elevation)).T
    points += random.normal(0, noise * np.ptp(take.points, axis=1).max(axis=1).mean(), points.shape)
    frames = np.arange(len(points))
    for pair, start in itertools.product(([1, 2], [3, 4]), random.integers(0, len(points), swaps)):
        points = swapped(points, pair, (frames >= start) & (frames < start + random.integers(1, 15)))
    for point in range(len(ENDS)):
        while np.isnan(points[:, point, 0]).mean() < gaps:
            start = random.integers(len(points))
            points[start : start + random.integers(1, 12), point] = np.nan
    return Observations(ENDS, points * (1, -1) * random.uniform(30, 500) + random.uniform(0, 2000, 2), take.fps)


def misses(found, truth):
    """(T, M, 3) in centimetres, each pose about its own centroid."""
    miss = found - truth
    return 100 * (miss - miss.mean(axis=1, keepdims=True))


def error(miss):
    return np.linalg.norm(miss, axis=-1).mean()


def recognition(horses, runners, _):
    right = frames = 0
    precisions = defaultdict(list)
    for subject in horses.subjects:
        index = Index(poses_of(horses.without(subject)))
        for clip in queries(horses, subject, every=True):
            right += recognize_take(index, clip.take).per_frame.count(clip.gait)
            frames += len(clip.take)
        if horses.subjects.index(subject) % 2 == 0:
            for clip in queries(horses, subject, every=False):
                precisions[clip.gait].append(precision_at_recall(index, clip, 0.97))
    print(f"recognised from 3D: {100 * right / frames:.2f} % of {frames} frames (target 99.5)")
    for gait, values in precisions.items():
        print(f"precision at 97 % recall, {gait}: mean {np.mean(values):.1f} %, least {min(values):.1f} (target 97)")
    index = Index(poses_of(horses), roles=tuple(runners.clips[0].take.roles))
    answers = [recognize_take(index, clip.take) for clip in runners.clips]
    unknown = np.mean([gait is None for answer in answers for gait in answer.per_frame])
    count = sum(answer.gait is None for answer in answers)
    print(f"runners unknown to the horse library: {count} of {len(answers)} trials, {100 * unknown:.1f} % of frames")


def stride_bounds(take):
    return strides.cut(strides.feet_of(take, root_frame_of(take)), take.fps)[0]


def precision_at_recall(index, clip, recall):
    """One stride is the query; a stride of the library is recalled when a hit covers its middle. 0 if too few are."""
    first, last = np.rint(np.median(stride_bounds(clip.take)[1:4], axis=0) * RATE / clip.take.fps).astype(int)
    hits = search.numerical(index, index.describe(clip.take)[first : last + 1], neighbours=index.tree.size // 4)
    clips = index.poses.library.clips
    middles = {n: stride_bounds(other.take).mean(axis=1) for n, other in enumerate(clips) if other.gait == clip.gait}
    wanted, recalled, relevant = recall * sum(map(len, middles.values())), set(), 0
    for rank, hit in enumerate(hits, 1):
        relevant += hit.clip in middles
        recalled |= {(hit.clip, middle) for middle in middles.get(hit.clip, ()) if hit.start <= middle < hit.stop}
        if len(recalled) >= wanted:
            return 100 * relevant / rank
    return 0.0


def reconstruction(horses, _, arguments):
    random, figures = np.random.default_rng(0), defaultdict(list)
    for number, subject in enumerate(horses.subjects):
        poses = poses_of(horses.without(subject))
        movements, plain = Movements(poses), plain_neighbours(poses)
        for clip in queries(horses, subject, arguments.all):
            take = squared_up(clip.take, 10 if arguments.all else QUERY_SECONDS)
            truth, side = take.at(*poses.roles), (90, 270)[number % 2]
            start = time.process_time()
            found = lifting.reconstruct(movements, film(take, random, side))
            figures["speed"].append(len(take) / take.fps / (time.process_time() - start))
            figures["recognised"] += [gait == clip.gait for gait in found.recognition.per_frame]
            points = found.take.at(*poses.roles)
            miss = misses(points, truth)
            figures["side view (target 3.5)"].append(error(miss))
            figures["  its part in depth alone"].append(error(miss[..., 1:2]))
            figures["  its part in the picture alone"].append(error(miss[..., ::2]))
            ratio = root_frame_of(take).size / root_frame_of(found.take).size
            figures["side view, the withers' height given"].append(error(misses(points * ratio, truth)))
            figures["mean of 32 neighbours, the true scale given"].append(error(misses(plain(take), truth)))
            if arguments.all:
                continue
            spoiled = {"1 % noise and 10 % gaps (target 5)": ("smooth", {"noise": 0.01, "gaps": 0.1})}
            if number % 3 == 0:
                figures["some trials: side view"].append(error(miss))
                spoiled["some trials: feet swapped 10 times"] = ("smooth", {"swaps": 5})
                spoiled["some trials: online"] = ("online", {})
                spoiled["some trials: stride model"] = ("style", {})
            for name, (method, faults) in spoiled.items():
                result = lifting.reconstruct(movements, film(take, random, side, **faults), method)
                figures[name].append(error(misses(result.take.at(*poses.roles), truth)))
    recognised, speeds = figures.pop("recognised"), figures.pop("speed")
    print(f"recognised from a side view: {100 * np.mean(recognised):.2f} % of {len(recognised)} frames (target 99)")
    for name, values in figures.items():
        print(
            f"reconstruction, {name}: {np.mean(values):.2f} cm (median {np.median(values):.2f}, {len(values)} trials)"
        )
    print(f"reconstruction runs at {np.mean(speeds):.1f} times real time (target 1)")


def plain_neighbours(poses):
    """The simple answer: the mean of the 32 nearest side views, in metres."""
    library = poses.local * poses.sizes[poses.clip, None, None]

    def flat(points):
        return (points - points.mean(axis=1, keepdims=True))[..., ::2].reshape(len(points), -1)

    tree = KdTree(flat(library[:, [poses.roles.index(role) for role in ENDS]]))
    return lambda take: library[tree.nearest(flat(take.at(*ENDS)), 32)[0]].mean(axis=1)


def views(horses, _, arguments):
    step = (10, 10) if arguments.all else (30, 30)
    azimuths, elevations = range(0, 181, step[0]), range(0, 61, step[1])
    subject, random, tables = horses.subjects[0], np.random.default_rng(0), {}
    movements = Movements(poses_of(horses.without(subject)))
    for clip in queries(horses, subject, every=False):
        take, table = squared_up(clip.take, 2.5), np.empty((len(elevations), len(azimuths)))
        for (row, elevation), (column, azimuth) in itertools.product(enumerate(elevations), enumerate(azimuths)):
            found = lifting.reconstruct(movements, film(take, random, azimuth, elevation))
            table[row, column] = error(misses(found.take.points, take.points))
        tables[clip.gait] = table
        print(f"error in cm over the view, {clip.name}; azimuth", *(f"{azimuth:5}" for azimuth in azimuths))
        for elevation, row in zip(elevations, table, strict=True):
            print(f"{f'elevation {elevation}':>{len(clip.name) + 36}}", *(f"{value:5.1f}" for value in row))
    if arguments.plot:
        write_picture(arguments.plot, np.vstack([plot(*item, azimuths, elevations) for item in tables.items()]))


def plot(title, table, azimuths, elevations):
    cell, left, top = 48, 60, 30
    picture = np.full((top + cell * len(elevations) + 30, left + cell * len(azimuths) + 60, 3), 255, np.uint8)

    def write(text, x, y):
        cv2.putText(picture, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.42, (0, 0, 0), 1, cv2.LINE_AA)

    colours = cv2.applyColorMap(np.clip(40 + table * 18, 0, 230).astype(np.uint8), cv2.COLORMAP_TURBO)
    write(f"{title}: error in cm; azimuth across, elevation up", 8, 18)
    for row, column in np.ndindex(table.shape):
        x, y = left + cell * column, top + cell * (len(elevations) - 1 - row)
        picture[y : y + cell, x : x + cell] = colours[row, column]
        write(f"{table[row, column]:.1f}", x + 10, y + 28)
        write(str(elevations[row]), 25, y + 28)
        write(str(azimuths[column]), x + 12, top + cell * len(elevations) + 18)
    return picture


def style(_, runners, __):
    """The paper's cross-validation, in its distance (eq. 6), with the PCA made anew without each subject."""
    every = StrideSpace(runners.clips[0].take, runners.clips).by_gait()["run"]
    print("subject    mode      error  blend  residual  mean  retimed  intra  inter  inter at one speed")
    rows = []
    for subject in runners.subjects:
        own, others = every.where(every.subjects == subject), every.where(every.subjects != subject)
        model = Style(others)
        mode, weights, known = model.better_mode(), model.project(own.values), model.project(others.values)
        states, errors = np.column_stack([weights, np.log(own.lengths)]), []
        for seen, wanted in itertools.permutations(np.unique(own.speeds), 2):
            truth = weights[own.speeds == wanted].mean(axis=0)
            for state in states[own.speeds == seen]:
                guesses = [model.predict(state, seen, wanted, each) for each in (mode, "blend", "residual")]
                guesses += [model.states(wanted).mean(axis=0), state]
                errors.append([model.distance(guess, truth) for guess in guesses])
        twins = (own.speeds[:, None] == own.speeds) & ~np.eye(len(weights), dtype=bool)
        apart = model.distance(weights[:, None], known)
        variabilities = (
            model.distance(weights[:, None], weights)[twins],
            apart,
            apart[own.speeds[:, None] == others.speeds],
        )
        rows.append([*np.mean(errors, axis=0), *(variability.mean() for variability in variabilities)])
        print(f"{subject:10} {mode:8}", *(f"{value:6.3f}" for value in rows[-1]))
    found, _, _, mean, retimed, _, inter, level = np.transpose(rows)
    print(f"error over inter-variability: at most {max(found / inter):.2f} (target under 0.5)")
    print(
        f"error over inter-variability at one speed: mean {np.mean(found / level):.2f}, most {max(found / level):.2f}"
    )
    below = [100 * (1 - found.mean() / simple.mean()) for simple in (mean, retimed)]
    print(f"error below the library's mean: {below[0]:.0f} %; below the retimed stride: {below[1]:.0f} % (target 25)")


def scale(horses, _, __):
    subject, random = horses.subjects[0], np.random.default_rng(0)
    others, take = horses.without(subject), squared_up(queries(horses, subject, False)[0].take, QUERY_SECONDS)
    for kind in ("position", "motion"):
        index = Index(poses_of(others), kind)
        tree, asked = KdTree(random.permutation(index.features)[:9000]), np.tile(index.describe(take), (4, 1))
        start = time.process_time()
        tree.nearest(asked, 256)
        each = 1000 * (time.process_time() - start) / len(asked)
        print(f"256 neighbours among 9,000 poses, {kind} features: {each:.3f} ms (target 0.3)")

    def varied(clip):
        points = clip.take.points * random.normal(1, 0.02, 3) + random.normal(0, 0.01, clip.take.points.shape[1:])
        return replace(clip, take=replace(clip.take, points=points.astype(np.float32)))

    for times in (1, 10):
        library = Library(tuple(varied(clip) for _ in range(times) for clip in horses.clips))
        marks = [time.process_time()]
        poses = poses_of(library)
        index, movements = Index(poses), Movements(poses)
        marks.append(time.process_time())
        recognize_take(index, take)
        marks.append(time.process_time())
        lifting.reconstruct(movements, film(take, random))
        marks.append(time.process_time())
        tracemalloc.start()
        lifting.reconstruct(movements, film(replace(take, points=take.points[:90]), random))
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        held = sum(part.nbytes for part in (poses.local, movements.values, movements.velocities)) / 1e6
        indexing, recognising, reconstructing = np.diff(marks)
        print(
            f"{times} x the horses, {len(poses.local)} poses: index {indexing:.2f} s; a {QUERY_SECONDS} s query is "
            f"recognised in {recognising:.2f} s and reconstructed in {reconstructing:.2f} s; poses hold {held:.0f} MB, "
            f"and reconstruction over 360 views peaks at {peak:.0f} MB more"
        )


def main():
    parts = {part.__name__: part for part in (recognition, reconstruction, views, style, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--all", action="store_true", help="reconstruct every whole trial, unspoiled; a finer grid of views"
    )
    parser.add_argument("--plot", help="write the error over azimuth and elevation as a picture")
    parser.add_argument("--only", default=",".join(parts), help="the parts to run")
    arguments = parser.parse_args()
    horses, runners = read_library("horses"), read_library("runners")
    for name in arguments.only.split(","):
        parts[name](horses, runners, arguments)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
