"""Herds from one picture: order on rendered strides, the real stills, and the search against random paths."""

import tempfile
import time
from pathlib import Path

import bpy
import cv2
import numpy as np
import truth

from footfall.engine.core import jobs
from footfall.engine.core.arrays import Array
from footfall.engine.core.errors import FootfallError
from footfall.engine.geometry import raster
from footfall.engine.herd import cutout, search, sprites
from footfall.engine.herd.edits import ordering_of
from footfall.engine.herd.model import Herd
from footfall.engine.herd.ordering import order_herd
from footfall.engine.io.pictures import contact_sheet, write_picture
from footfall.engine.rig import kinematics
from footfall.scene.rig.rigs import read_body
from footfall.scene.rig.sampling import sample_motion

STRIDES = (*truth.GALLOPS, ("bird", "Flap"))
POSES, CELL, COLUMNS = 16, 240, 6
GEESE = 18  # counted in geese_v.jpg by a model
Stride = tuple[Array, Array]  # side-view pixels (T, V, 2) about the centre of a cell, and triangles


def stride(animal: str, gait: str, poses: int = 240) -> Stride:
    scene, rig = truth.load_rig(animal)
    action = next(item for item in bpy.data.actions if item.name.rpartition("|")[2] in (gait, f"{gait}_{rig.name}"))
    first, last = (round(end) for end in action.frame_range)
    motion, skin = jobs.run(sample_motion(scene, rig, np.arange(first, last + 1), action)), read_body(rig).skin
    assert skin is not None
    flat = -kinematics.deform(skin, kinematics.sample(motion, np.arange(poses) / poses * (last - first)))[..., 1:]
    low, high = flat.min(axis=(0, 1)), flat.max(axis=(0, 1))
    return (flat - (low + high) / 2) * 0.78 * CELL / max(high - low), skin.triangles


def photographed(animals: list[Stride], random: np.random.Generator) -> tuple[Herd, Array]:
    """The herd cut out of a picture of the shuffled animals against sky, and which of them each snapshot is."""
    shuffled, cells = random.permutation(len(animals)), []
    for pixels, triangles in (animals[index] for index in shuffled):
        mask = raster.silhouette(2 * pixels * random.uniform(0.85, 1.15) + CELL, triangles, (2 * CELL, 2 * CELL))
        cells.append(cv2.resize(mask * np.uint8(255), (CELL, CELL), interpolation=cv2.INTER_AREA))
    alpha = contact_sheet(cells, COLUMNS)
    with tempfile.TemporaryDirectory() as folder:
        write_picture(Path(folder, "herd.jpg"), raster.over(np.dstack([alpha // 6] * 3 + [alpha]), (235, 205, 175)))
        herd = cutout.cut_out(str(Path(folder, "herd.jpg")))
    columns, rows = (np.reshape([snapshot.box for snapshot in herd.snapshots], (-1, 2, 2)).mean(axis=1) // CELL).T
    return herd, shuffled[(rows * COLUMNS + columns).astype(int)]


def near_share(steps: Array, closed: bool, period: int | None) -> float:
    """The share of neighbouring pairs that are within two true steps."""
    gaps = np.abs(steps - np.roll(steps, -1))[: None if closed else -1]
    return float(np.mean((np.minimum(gaps, period - gaps) if period else gaps) <= 2))


def rendered(strides: dict[str, Stride]) -> None:
    print("16 poses and one intruder of each other species in turn (targets: 12 kept, 90 % near, intruder left out)")
    for animal, (pixels, triangles) in strides.items():
        rows = []
        for seed, other in enumerate(name for name in strides if name != animal):
            random = np.random.default_rng(seed)
            poses = pixels[random.integers(len(pixels) // POSES) :: len(pixels) // POSES]
            intruder = (strides[other][0][random.integers(len(pixels))], strides[other][1])
            herd, which = photographed([*((pose, triangles) for pose in poses), intruder], random)
            ordering = ordering_of(order_herd(herd))
            steps = which[list(ordering.order)]
            left_out, steps = POSES not in steps, steps[steps < POSES]
            if animal == "bird":  # steps from the top of the stroke, whichever way
                tips = pixels[:, np.ptp(pixels[..., 1], axis=0).argmax(), 1]
                top = (tips.argmin() - np.flatnonzero((pixels == poses[0]).all(axis=(1, 2)))[0]) * POSES / len(pixels)
                near = near_share(
                    np.round(np.abs((steps - top + POSES / 2) % POSES - POSES / 2)), ordering.closed, None
                )
            else:
                near = near_share(steps, ordering.closed, POSES)
            rows.append((len(steps), near, left_out, ordering.closed))
        kept, near, left_out, closed = np.array(rows).T  # type: ignore[assignment]
        print(
            f"  {animal:6} kept at least {kept.min():.0f}, near at least {np.min(near):.0%}, "
            f"intruder left out {np.sum(left_out):.0f}/{len(rows)}, closed {closed.sum():.0f}/{len(rows)}"
        )


def stills() -> None:
    expected = {"camel_10_phases.png": 10, "cat_20_phases.jpg": 20, "eagle_10_phases_rgba.png": 10}
    for path in sorted((truth.data_folder() / "stills").iterdir()):
        started = time.process_time()
        try:
            herd = order_herd(cutout.cut_out(str(path)))
        except FootfallError as error:
            print(f"{path.name}: refused: {str(error).partition(': ')[2]}")
            continue
        ordering = ordering_of(herd)
        print(f"{path.name}: {herd.summary} ({herd.method}, {time.process_time() - started:.1f} s)")
        if count := expected.get(path.name):
            near = near_share(np.array(ordering.order), ordering.closed, count)
            print(f"  target {count} animals; order {np.add(ordering.order, 1)}, {near:.0%} near in reading order")
        if path.name == "geese_v.jpg":
            masks = sprites.aligned_sprites(herd).pictures[..., 3] > 127
            heights = [np.nonzero(mask)[0].mean() for mask in masks]
            rising = abs(np.corrcoef(np.argsort(np.argsort(heights)), np.arange(len(heights)))[0, 1])
            print(
                f"  found {len(herd.snapshots) / GEESE:.0%} (target 90 %); wing height follows the order: {rising:.2f}"
            )


def best_random_cost(distances: Array, extremes: tuple[int, int], closed: bool, tries: int = 1_000_000) -> float:
    """The paper's search: a uniform length, then uniformly chosen snapshots besides the two extremes."""
    random, count, scaled = np.random.default_rng(0), len(distances), distances / distances.max()
    free, lengths, best = np.setdiff1d(np.arange(count), extremes), range(2 + closed, count + 1), np.inf
    for length in lengths:
        batch = -(-tries // len(lengths))
        middle = random.permuted(np.tile(free, (batch, 1)), axis=1)[:, : length - 2]
        paths = np.column_stack([np.full(batch, extremes[0]), middle, np.full(batch, extremes[1])])
        if closed:
            paths[:, 1:] = random.permuted(paths[:, 1:], axis=1)
        steps = scaled[paths, np.roll(paths, -1, axis=1)][:, : None if closed else -1]
        members = np.zeros((batch, count))
        np.put_along_axis(members, paths, 1, axis=1)
        distinction = np.sum(members @ scaled * members, axis=1) / (length * (length - 1))
        costs = (
            steps.mean(axis=1)
            + search.TUNING.uniformity * steps.var(axis=1)
            + search.TUNING.distinction * (1 - distinction)
        )
        best = min(best, costs.min())
    return float(best)


def speed(strides: dict[str, Stride]) -> None:
    for animal in ("horse", "bird"):
        for count, target in ((30, 1), (100, 10)):
            random, (pixels, triangles) = np.random.default_rng(count), strides[animal]
            chosen = random.choice(len(pixels), count, replace=False)
            herd = photographed([(pose, triangles) for pose in pixels[chosen]], random)[0]
            started = time.process_time()
            ordering = ordering_of(order_herd(herd))
            seconds = time.process_time() - started
            print(f"{len(herd.snapshots)} {animal} snapshots aligned and ordered in {seconds:.2f} s (target {target})")
            if count == 30:
                usable = np.setdiff1d(np.arange(len(herd.snapshots)), ordering.outliers)
                first, second = np.searchsorted(usable, ordering.extremes)
                chance = best_random_cost(ordering.distances[np.ix_(usable, usable)], (first, second), ordering.closed)
                print(f"  cost {ordering.cost:.4f}; best of a million random paths {chance:.4f}")


def main() -> None:
    strides = {animal: stride(animal, gait) for animal, gait in STRIDES}
    rendered(strides)
    stills()
    speed(strides)


if __name__ == "__main__":
    main()
