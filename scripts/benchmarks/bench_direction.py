"""Secondary motion, pose edits, the sliders and few keys, measured on the rig as Blender plays it.

FOOTFALL_DATA=... python scripts/benchmarks/bench_direction.py [SECTION ...] [--folder DIR]

The folder keeps each fit for the next run, and gets the results with and without secondary motion as .blend files.
"""

import argparse
import csv
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bench_polish import Played, load, play, run, sink, slide
from mathutils import Quaternion
from measure_secondary import trunk_signals
from truth import data_folder

from footfall import api
from footfall.cli import leave, main
from footfall.engine.core.arrays import Array
from footfall.engine.core.signals import trend
from footfall.engine.gait import measures
from footfall.engine.gait.naming import foot_names
from footfall.engine.geometry import raster, rotations
from footfall.engine.io.pictures import write_picture
from footfall.engine.rig.kinematics import deform
from footfall.engine.rig.model import Motion
from footfall.scene.animation.contacts import stance_of
from footfall.scene.animation.finish import bake_motion
from footfall.scene.common import compat
from footfall.scene.fit.fit import swap_legs
from footfall.scene.poses import examples, key_markers
from footfall.scene.properties.finish import prefer_few_keys

# The take that the rules were not measured on: each gait's first and last frame at 120 a second, and the rate to film.
TAKE, STRETCHES = "mocap/dog/dog_quad_walkrun_005.bvh", {"walk": (180, 560, 30), "gallop": (570, 740, 60)}
SIGNALS = ("hip sway", "shoulder sway", "hip roll", "hip yaw")
CLIPS = ("horse_beach", "horse10_sample20", "cow_angus_walk", "cheetah_gallop", "dog_lab_gallop")
SIZE = (480, 320)


def reopen(path: Path) -> tuple[Any, Any]:
    bpy.ops.wm.open_mainfile(filepath=str(path))
    scene: Any = bpy.context.scene
    return scene, scene.footfall.rig


def film(truth: Played, folder: Path) -> None:
    """Shaded pictures and masks from the side, facing right."""
    skin, anatomy = truth.body.skin, truth.body.anatomy
    assert skin is not None
    points = deform(skin, truth.motion) @ np.array([anatomy.forward, -anatomy.up, -anatomy.left]).T
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    points = (points - (low + high) / 2) * 0.85 * min(SIZE / (high - low)[:2]) + np.divide([*SIZE, 0], 2)
    for number, own in enumerate(points, 1):
        picture = raster.shaded(own, skin.triangles, SIZE)
        for kind, pixels in (("pictures", raster.over(picture, (70, 110, 80))), ("masks", picture[..., 3])):
            (folder / kind).mkdir(parents=True, exist_ok=True)
            write_picture(folder / kind / f"{number:04}.png", pixels)


def side_view(truth: Played) -> Motion:
    """The motion with only what a side view shows: turns about the left axis, and no movement along it."""
    motion, left = truth.motion, truth.body.anatomy.left
    turns = np.concatenate([motion.rotations[..., :1], (motion.rotations[..., 1:] @ left)[..., None] * left], axis=-1)
    return replace(motion, rotations=rotations.normalized(turns), offsets=measures.flat(motion.offsets, left))


def exchanged_pairs(truth: Played, found: Played) -> list[bool]:
    """Whether the fore and the hind pair step with left and right the other way round."""
    legs = truth.body.anatomy.legs
    sides = np.array([[(leg.row == row) * (1 if leg.side == "left" else -1) for row in (0, 1)] for leg in legs])
    a, b = (measures.tips(own.body, own.turns, own.heads) @ own.body.anatomy.forward @ sides for own in (truth, found))
    return (((a - a.mean(axis=0)) * b).sum(axis=0) < 0).tolist()


def joint_error(truth: Played, found: Played) -> float:
    apart = found.heads - truth.heads
    return float(100 * measures.length(apart - apart.mean(axis=1, keepdims=True)).mean() / truth.body.anatomy.height)


def mocap(folder: Path) -> None:
    print("The dog on the wolf, filmed and animated. Targets: correlation 0.6 or more, size 0.5 to 2, a lower error")
    for gait, (first, last, fps) in STRETCHES.items():
        scene, rig = load("wolf", fps)
        scene.footfall.rig = rig
        api.retarget(scene, rig, data_folder() / TAKE)
        truth = play(scene, rig, np.arange(first * fps // 120, last * fps // 120))
        frames, kept = np.arange(len(truth.heads)) + 1, folder / f"dog_{gait}.blend"
        if not kept.exists():
            film(truth, folder / gait)
            scene, scene.footfall.rig = load("wolf", fps)
            api.load_footage(scene, folder / gait / "pictures", fps)
            api.analyze(scene, masks=folder / gait / "masks")
            api.animate_rig(scene)
            bpy.ops.wm.save_as_mainfile(filepath=str(kept))
        scene, rig = reopen(kept)
        fore, hind = exchanged_pairs(truth, play(scene, rig, frames))
        tracked = "Track" in rig.animation_data.action.name
        if fore or hind:
            run(swap_legs(scene, fore, hind))
        print(f"{gait}, {'tracked' if tracked else 'fitted'}; Swap Legs was needed: fore {fore}, hind {hind}")
        stride = measures.stride_frames(truth.body, truth.turns, truth.heads)
        for label, secondary in (("off", "OFF"), ("on", "AUTO"), ("true legs, off", "OFF"), ("true legs, on", "AUTO")):
            scene.footfall.direction.secondary = secondary
            if label.startswith("true"):  # what the rules give where the fit is perfect
                run(bake_motion(scene, rig, side_view(truth), "Side View", fitted=True))
            else:
                api.direct_action(scene, rig) if tracked else api.bake(scene)
            found = play(scene, rig, frames)
            true, own = (trunk_signals(each.body, each.turns, each.heads) for each in (truth, found))
            cells = []
            for name in SIGNALS:
                a, b = (values - trend(values, stride / 2) for values in (true[name], own[name]))
                size = b.std() / a.std()
                cells.append(f"{name} r {np.corrcoef(a, b)[0, 1] if size > 0.01 else 0:5.2f} size {size:.2f}")
            print(
                f"  {label:14}",
                *cells,
                f"joints {joint_error(truth, found):.2f} %",
                sep=" | ",
            )


def fitted(folder: Path, clip: str) -> tuple[Any, Any]:
    """A scene in which the clip has been animated."""
    kept, data = folder / f"{clip}.blend", data_folder()
    if not kept.exists():
        rows = csv.DictReader((data / "feet/index.csv").read_text().splitlines())
        row = next(row for row in rows if row["feet"] == f"{clip}.csv")
        options = ["--rig", str(data / f"rigs/{row['rig']}.glb"), "--frames", row["frames"], "--box", row["box"]]
        if main(["animate", str(data / row["footage"]), *options, "--in-place", "--out", str(kept)]):
            raise SystemExit(f"{clip} could not be animated")
    return reopen(kept)


def key_count(action: Any, rig: Any) -> int:
    return sum(len(fcurve.keyframe_points) for fcurve in compat.fcurves(action, rig))


def few_keys(scene: Any) -> None:
    """As in the sidebar."""
    for name in ("reduce", "tolerance"):
        scene.footfall.finish.property_unset(name)
    prefer_few_keys(scene)


def footage(folder: Path) -> None:
    print("Slide in % of the speed and sink in % of the height over the clip, and the keys of its loop")
    for clip in CLIPS:
        cells, counts = [], []
        for label, secondary, reduce in (("plain", "OFF", False), ("secondary", "AUTO", False), ("few", "AUTO", True)):
            scene, rig = fitted(folder, clip)
            finish = scene.footfall.finish
            few_keys(scene)
            scene.footfall.direction.secondary, finish.reduce = secondary, reduce
            api.bake(scene)
            bpy.ops.wm.save_as_mainfile(filepath=str(folder / f"{clip}_{label}.blend"), copy=True)
            counts.append(key_count(api.finish_action(scene, rig, loop=True), rig))
            finish.in_place = False
            action, played = api.bake(scene), play(scene, rig)
            mean = slide(played, stance_of(action, foot_names(played.body.anatomy.legs)))[0]
            cells.append(f"{label}: slide {mean:.2f} sink {sink(played):.2f} keys {counts[-1]}")
        print(f"{clip:18}", *cells, f"{counts[2] / counts[0]:.0%} of the keys", sep=" | ")


def edit(folder: Path) -> None:
    print("The neck turned by 20 degrees on a key image. Target: the change moves by at most 9 from frame to frame")
    for clip in CLIPS[:2]:
        scene, rig = fitted(folder, clip)
        few_keys(scene)
        api.bake(scene)
        before = play(scene, rig)
        neck = before.body.anatomy.neck[0]
        examples.activate(scene, rig)
        scene.frame_set(key_markers.frames(scene)[1])
        rig.pose.bones[before.body.skeleton.names[neck]].rotation_quaternion @= Quaternion((1, 0, 0), np.radians(20))
        api.keep_pose(scene, rig)
        api.bake(scene)
        turns = rotations.multiply(rotations.inverse(before.turns[:, neck]), play(scene, rig).turns[:, neck])
        change: Array = np.degrees(measures.length(rotations.to_rotvec(turns)))
        print(f"{clip:18} at most {change.max():.1f}, and {np.abs(np.diff(change)).max():.1f} a frame")


def sliders(_: Path) -> None:
    print("CPU seconds from setting a slider to the evaluated rig, on one stride. Target: 0.1")
    for name in ("horse", "wolf", "rigify"):
        for gait in ("gallop", "walk"):
            scene, rig = load(name)
            scene.footfall.rig, seconds = rig, []
            few_keys(scene)
            api.apply_starter_gait(scene, rig, gait)
            for value in np.linspace(0.7, 1.2, 8):
                start = time.process_time()
                scene.footfall.direction.stride_length = value
                scene.view_layers[0].update()
                seconds.append(time.process_time() - start)
            start = time.process_time()
            api.direct_action(scene, rig)
            print(
                f"{name:7} {gait:7} {np.median(seconds[1:]):.3f}; the first move {seconds[0]:.3f}; "
                f"the final keys {time.process_time() - start:.1f}"
            )


SECTIONS = {section.__name__: section for section in (mocap, footage, edit, sliders)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", api.FootfallWarning)
    load("wolf")  # registers Footfall
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in arguments.sections or SECTIONS:
            print(f"\n== {chosen}")
            SECTIONS[chosen]((arguments.folder or Path(scratch)).resolve())
    leave(0)
