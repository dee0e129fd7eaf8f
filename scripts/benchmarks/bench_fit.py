"""The figures of Auto-Pose and Track. Takes about five minutes; `--part` runs one part.

FOOTFALL_DATA=... python scripts/benchmarks/bench_fit.py [--part joints|across|clips|badja] [--sheets DIR] [--cache DIR]
"""

import argparse
import csv
import itertools
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import bpy
import cv2
import numpy as np
import truth

from footfall.engine.core import codec, files, jobs
from footfall.engine.core.arrays import Array
from footfall.engine.cycle.find import find_cycle
from footfall.engine.fit.clip import fit_cycle
from footfall.engine.fit.figure import figure_of
from footfall.engine.fit.model import FIRST_LIMB, Fit, Guides, is_fore, limb_pairs, longest
from footfall.engine.fit.track import Shot, track
from footfall.engine.io.footage.model import Footage
from footfall.engine.io.footage.reader import open_footage
from footfall.engine.io.pictures import write_picture
from footfall.engine.io.tracks import Tracks
from footfall.engine.reports.fit_sheet import fit_sheet
from footfall.engine.rig import kinematics
from footfall.engine.rig.model import Body
from footfall.engine.vision.extract import extract
from footfall.engine.vision.model import Silhouettes, from_masks
from footfall.engine.vision.request import Box, Request
from footfall.scene.animation import bake
from footfall.scene.fit import fit
from footfall.scene.footage import analysis, footage, silhouettes
from footfall.scene.properties import settings
from footfall.scene.rig.rigs import read_body

ACROSS = (("horse", "Trot", "wolf"), ("wolf", "Walk", "horse"), ("cow", "Gallop", "fox"), ("fox", "Run", "wolf"))
# The rig, and the gaits that the clip shows (model-labelled), each by the frame on which it starts.
CLIPS = {
    "horse_beach": ("horse", {0: "gallop"}),
    "horse_greenscreen": ("horse", {0: "canter", 110: "gallop"}),
    "dog_gallop_forest": ("wolf", {0: "gallop"}),
    "cheetah_gallop": ("wolf", {0: "gallop"}),
    "cow_walk": ("cow", {0: "walk"}),
}
SEQUENCES = {"bear": "cow", "camel": "horse", "cows": "cow", "horsejump-low": "horse"}
BADJA_JOINTS = {
    8: "right elbow",
    9: "right wrist",
    10: "right front paw",
    12: "left elbow",
    13: "left wrist",
    14: "left front paw",
    15: "neck",
    18: "right stifle",
    19: "right hock",
    20: "right hind paw",
    22: "left stifle",
    23: "left hock",
    24: "left hind paw",
    25: "tail base",
    28: "tail middle",
    31: "tail tip",
    32: "chin",
    33: "nose",
    35: "right ear",
    36: "left ear",
}
BADJA_ZOOM = 2.25


def joints(arguments: argparse.Namespace) -> None:
    print("Joint error of Animate Rig, % of height (targets: mean 3, each half of standing still)")
    errors = []
    for number, (animal, gait) in enumerate((*truth.GALLOPS, *truth.WALKS)):
        true = truth.render(animal, gait, faces_right=number % 2 == 0)
        scene = bpy.context.scene
        rig = settings(scene).rig
        settings(scene).direction.secondary = "AUTO" if arguments.secondary else "OFF"
        with tempfile.TemporaryDirectory() as folder:
            for frame, mask in enumerate(true.masks, 1):
                write_picture(Path(folder, f"{frame:04d}.png"), mask.astype(np.uint8) * 255)
            jobs.run(footage.load_footage(scene, folder, truth.FPS))
            silhouettes.apply_request(scene, Request(masks=folder))
            jobs.run(analysis.analyze(scene))
            started = time.process_time()
            jobs.run(fit.auto_pose(scene))
            seconds = time.process_time() - started
            jobs.run(bake.bake(scene))
        found = truth.played_joints(scene, rig, true)
        errors.append(min(truth.joint_error(either, true) for either in _swaps(found, read_body(rig), true.bones)))
        still = truth.joint_error(true.rest, true)
        print(
            f"  {animal} {gait}: {errors[-1]:.2f}, standing still {still:.2f}; "
            f"Auto-Pose took {seconds:.1f} s for {len(true.masks)} frames"
        )
    print(f"  mean {np.mean(errors):.2f}")


def _swaps(heads: Array, body: Body, bones: list[str]) -> list[Array]:
    """The heads (N, B, 3) of `bones` with the fore pair, the hind pair, both or neither exchanged."""
    anatomy, names, figure = body.anatomy, body.skeleton.names, figure_of(body)
    own = np.array([names.index(name) for name in bones])
    opposite = np.array([bones.index(names[other]) for other in anatomy.mirror[own]])
    mirrored = heads[:, opposite] - 2 * ((heads[:, opposite] - figure.centre) @ anatomy.left)[..., None] * anatomy.left
    fore, hind = (
        np.isin(
            figure.parts[own],
            [part for part, limb in enumerate(anatomy.limbs, FIRST_LIMB) if is_fore(anatomy, limb) == front],
        )
        for front in (True, False)
    )
    flips = itertools.product((False, True), repeat=2)
    return [np.where((fore & first | hind & second)[:, None], mirrored, heads) for first, second in flips]


def across(_: argparse.Namespace) -> None:
    print("Foot timing error across rigs, % of a stride: the phase of each foot's swing to and fro")
    errors = []
    for animal, gait, other in ACROSS:
        true = truth.render(animal, gait)
        source, body, masks = read_body(settings(bpy.context.scene).rig), _body(other), from_masks(true.masks)
        found = longest(fit_cycle(body, masks, find_cycle(masks, np.arange(len(masks)) / truth.FPS)))
        phase = true.phase[found.frames]
        wanted = _timings(source, true.joints[found.frames], true.bones, phase)
        got = _timings(body, kinematics.to_world(found.motion)[1], list(body.skeleton.names), phase)
        either = [np.abs(np.angle(pairs / wanted)).mean(axis=1) for pairs in (got, got[:, ::-1])]
        errors.append(100 * np.min(either, axis=0).mean() / (2 * np.pi))
        print(f"  {animal} {gait} on the {other}: {errors[-1]:.1f}")
    print(f"  mean {np.mean(errors):.1f}")


def _timings(body: Body, heads: Array, bones: list[str], phase: Array) -> Array:
    """(pairs, 2): the first harmonic of each foot's place along the body."""
    names, anatomy = body.skeleton.names, body.anatomy
    last = [next(names[bone] for bone in limb.bones[::-1] if names[bone] in bones) for limb in anatomy.limbs]
    ahead = (heads[:, [bones.index(name) for name in last]] - heads.mean(axis=1, keepdims=True)) @ anatomy.forward
    return (np.exp(2j * np.pi * phase) @ (ahead - ahead.mean(axis=0)))[np.array(limb_pairs(anatomy))]


def clips(arguments: argparse.Namespace) -> None:
    print("Real clips: the rig's overlap with the masks, and the footfall order")
    with open(truth.data_folder() / "clips" / "index.csv", encoding="utf-8") as index:
        boxes = {row["file"]: row["box"] for row in csv.DictReader(index)}
    overlaps = []
    for name, (animal, gaits) in CLIPS.items():
        clip, body = open_footage(truth.data_folder() / "clips" / f"{name}.mp4"), _body(animal)
        masks = _masks(arguments, name, clip, boxes[f"{name}.mp4"].split(","))
        cycle, started = find_cycle(masks, clip.times), time.process_time()
        fits = fit_cycle(body, masks, cycle, fps=clip.fps)
        seconds = time.process_time() - started
        tracked = track(body, masks, shot=Shot(clip.fps, clip, cycle))
        overlaps.append([np.nanmean([found.overlay.iou for found in fits]), np.nanmean(tracked.overlay.iou)])
        print(
            f"  {name}: IoU {overlaps[-1][0]:.3f} as one stride, {overlaps[-1][1]:.3f} tracked; "
            f"Auto-Pose took {seconds:.1f} s for {len(clip)} frames"
        )
        for found in fits:
            landings = _landings(body, found)
            gait = gaits[max(first for first in gaits if first <= np.median(found.frames))]
            order = ", ".join(f"{foot} {phase:.2f}" for foot, phase in landings.items())
            verdict = "as" if _is_order_of(gait, landings) else "NOT as"
            print(f"    frames {found.frames[0] + 1}-{found.frames[-1] + 1}: {order}, {verdict} in a {gait}")
        _sheet(arguments, name, clip, fits)
    print("  mean IoU {:.3f} as one stride, {:.3f} tracked".format(*np.mean(overlaps, axis=0)))


def _landings(body: Body, found: Fit) -> dict[str, float]:
    """When each foot lands, in order, in strides after the left hind."""
    assert found.footfalls is not None
    feet = [limb.side[0].upper() + "HF"[is_fore(body.anatomy, limb)] for limb in body.anatomy.limbs]
    phases = (found.footfalls - found.footfalls[feet.index("LH")]) % 1
    return {feet[limb]: float(phases[limb]) for limb in np.argsort(phases)}


def _is_order_of(gait: str, landings: dict[str, float]) -> bool:
    if gait == "gallop":  # four beats apart, hind, hind, fore, fore, within the first three quarters of the stride
        first = "LH" if landings["RH"] < 0.5 else "RH"
        beats = sorted(((phase - landings[first]) % 1, foot[1]) for foot, phase in landings.items())
        gaps = np.diff([phase for phase, _ in beats])
        return "".join(end for _, end in beats) == "HHFF" and bool(gaps.min() > 0.04 and gaps.sum() < 0.75)
    if gait == "canter":  # one hind foot, then a diagonal pair together, then the other fore foot
        first, lead = "LR" if landings["RH"] < 0.5 else "RL"
        hind, diagonal, last = (
            (landings[foot] - landings[f"{first}H"]) % 1 for foot in (f"{lead}H", f"{first}F", f"{lead}F")
        )
        return bool(abs(hind - diagonal) < 0.1 and max(hind, diagonal) < last)
    lags = np.array([landings[f"{side}F"] - landings[f"{side}H"] for side in "LR"]) % 1
    return bool(abs(landings["RH"] - 0.5) < 0.125 and (np.abs(lags - 0.25) < 0.15).all())


def badja(arguments: argparse.Namespace) -> None:
    print("BADJA, % of later joints within 0.2 sqrt(area), on Footfall's own masks (targets: 75, and 0.3 s a frame)")
    shares, frozen = [], []
    for name, animal in SEQUENCES.items():
        folder = truth.data_folder() / "davis" / name
        clip = open_footage(folder / "frames")
        true = from_masks(cv2.imread(str(path), 0) != 0 for path in sorted((folder / "masks").iterdir()))  # type: ignore[union-attr]
        labels = json.loads((folder / "badja_joints.json").read_text(encoding="utf-8"))
        frames = [int(Path(label["image_path"]).stem) for label in labels]
        points = np.array([label["joints"] for label in labels])[:, list(BADJA_JOINTS), ::-1] / BADJA_ZOOM
        visible = np.array([label["visibility"] for label in labels])[:, list(BADJA_JOINTS)]
        given = np.full((len(clip), *points.shape[1:]), np.nan)
        given[frames[0], visible[0]] = points[0, visible[0]]
        guides = Guides(keypoints=Tracks(tuple(BADJA_JOINTS.values()), given, np.isfinite(given[..., 0]) * 1.0))
        masks, body = _masks(arguments, name, clip, true.boxes[0]), _body(animal)
        started = time.process_time()
        found = track(body, masks, guides=guides, shot=Shot(clip.fps, clip, find_cycle(masks, clip.times)))
        seconds = (time.process_time() - started) / len(clip)
        reach = 0.2 * np.sqrt([true.crop(frame).sum() for frame in frames])
        near = np.linalg.norm(found.overlay.keypoints[frames] - points, axis=-1) < reach[:, None]
        shares.append(100 * near[1:][visible[1:] & visible[0]].mean())
        # Doing nothing: the first frame's joints, moved and scaled with the box of Footfall's mask.
        corners, extents = (
            masks.boxes[frames, None, :2],
            np.maximum(np.diff(masks.boxes[frames].reshape(-1, 2, 2), axis=1), 1),
        )
        held = (points[0] - corners[0]) / extents[0] * extents + corners
        frozen.append(
            100 * (np.linalg.norm(held - points, axis=-1) < reach[:, None])[1:][visible[1:] & visible[0]].mean()
        )
        print(f"  {name}: {shares[-1]:.1f}, frozen {frozen[-1]:.1f}, {seconds:.2f} s a frame")
        _sheet(arguments, name, clip, (found,))
    print(f"  mean {np.mean(shares):.1f}, frozen {np.mean(frozen):.1f}")


def _body(animal: str) -> Body:
    return read_body(truth.load_rig(animal)[1])


def _masks(arguments: argparse.Namespace, name: str, clip: Footage, box: Any) -> Silhouettes:
    path = arguments.cache and arguments.cache / f"{name}.npz"
    if path and path.exists():
        return codec.loads(Silhouettes, path.read_bytes())
    x0, y0, x1, y1 = map(float, box)
    masks = extract(clip, Request(box=Box((x0, y0, x1, y1))))
    if path:
        files.write_bytes(path, codec.dumps(masks))
    return masks


def _sheet(arguments: argparse.Namespace, name: str, clip: Footage, fits: tuple[Fit, ...]) -> None:
    if arguments.sheets:
        write_picture(arguments.sheets / f"{name}.png", fit_sheet(fits, clip))


def main() -> None:
    parts = {part.__name__: part for part in (joints, across, clips, badja)}
    parser = argparse.ArgumentParser(description="Measure Auto-Pose and Track. Times are CPU seconds.")
    parser.add_argument("--part", choices=parts, help="run only this part")
    parser.add_argument("--secondary", action="store_true", help="joint error with secondary motion, as by default")
    parser.add_argument("--sheets", type=Path, metavar="DIR", help="write a contact sheet of each real clip")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep the masks of the real clips for the next run")
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
