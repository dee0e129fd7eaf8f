"""Measures the rules of engine/animation/secondary_rules.py on motion capture of a dog and of horses.

Run with Footfall installed: FOOTFALL_DATA=... python scripts/benchmarks/measure_secondary.py
"""

from dataclasses import dataclass, replace

import numpy as np
from truth import data_folder

from footfall.engine.animation import ik, travel
from footfall.engine.animation.rhythm import Rhythm, find_rhythm
from footfall.engine.core.arrays import Array
from footfall.engine.core.signals import trend
from footfall.engine.gait import measures
from footfall.engine.gait.contacts import find_contacts
from footfall.engine.geometry import rotations
from footfall.engine.io.skeletal import read_motion
from footfall.engine.rig.anatomy import find_body
from footfall.engine.rig.kinematics import to_world
from footfall.engine.rig.model import Body

DOG_TAKES = ("001", "006")  # 005 is kept for bench_direction.py
GAITS = ("walk", "trot", "gallop")
FORE, HIND = (0, 1), (2, 3)


@dataclass(frozen=True)
class Sample:
    """`waves` are signals (T,) with the pair of legs that times them; `levels` are averaged. `weights` is (T, 3)."""

    rhythm: Rhythm
    weights: Array
    waves: dict[str, tuple[Array, tuple[int, int]]]
    levels: dict[str, Array]


def trunk_signals(body: Body, turns: Array, heads: Array) -> dict[str, Array]:
    """Sideways places in leg lengths, to the left; rolls (left side up) and yaws (to the left) in degrees."""
    anatomy, size, signals = body.anatomy, measures.leg_length(body), {}
    for name, bone in (("hip", anatomy.torso[0]), ("shoulder", anatomy.torso[-1])):
        left = rotations.rotate(turns[:, bone], anatomy.left)
        signals[f"{name} sway"] = heads[:, bone] @ anatomy.left / size
        signals[f"{name} roll"] = np.degrees(np.arcsin(left @ anatomy.up))
        signals[f"{name} yaw"] = np.degrees(np.arctan2(-left @ anatomy.forward, left @ anatomy.left))
    return signals | {"head sway": heads[:, anatomy.head] @ anatomy.left / size}


def dog(take: str) -> Sample:
    motion = read_motion(str(data_folder() / f"mocap/dog/dog_quad_walkrun_{take}.bvh"))
    body = find_body(motion.skeleton)
    motion, anatomy, size = replace(motion, skeleton=body.skeleton), body.anatomy, measures.leg_length(body)
    order = sorted(range(4), key=lambda leg: (anatomy.legs[leg].row, anatomy.legs[leg].side))
    rhythm = find_rhythm(find_contacts(body, motion)[:, order], 0.4 * motion.fps)
    speed = measures.length(np.gradient(trend(measures.centre(body, to_world(motion)[1]), 20), axis=0)) * motion.fps
    # Each take ends in a skid and a turn, which are no gait.
    steady = (speed > 2 * size) & (np.arange(len(speed)) < speed.argmax() + 0.4 * motion.fps)
    turns, heads = to_world(travel.on_the_spot(body, motion))
    feet = measures.tips(body, turns, heads)[:, order] / size

    def pitch(bone: int) -> Array:
        ahead = rotations.rotate(turns[:, bone], anatomy.forward)
        return np.degrees(np.unwrap(np.arctan2(-ahead @ anatomy.up, ahead @ anatomy.forward)))

    waves = {
        name: (own, HIND if name.startswith("hip") else FORE) for name, own in trunk_signals(body, turns, heads).items()
    }
    levels = _tracks(feet @ anatomy.left, rhythm)
    arch, gathered = pitch(anatomy.torso[-1]) - pitch(anatomy.torso[0]), feet @ anatomy.forward @ [-0.5, -0.5, 0.5, 0.5]
    arch, gathered = (own - trend(own, rhythm.stride / 2) for own in (arch, gathered))
    levels["arch, degrees a leg length"] = trend(arch * gathered, rhythm.stride) / trend(gathered**2, rhythm.stride)
    for name, leg in (("fore", 0), ("hind", 2)):
        tilt = pitch(ik.foot_bone(body, anatomy.legs[order[leg]]))
        tilt -= np.median(tilt[steady & (rhythm.load[:, leg] > 0.8)])
        levels[f"{name} paw at lift-off"] = np.where(abs(rhythm.through_stance[:, leg] - 1) < 0.1, tilt, np.nan)
        for part in (0.2, 0.4, 0.6, 0.8):
            near = abs(rhythm.through_swing[:, leg] - part) < 0.08
            levels[f"{name} paw at {part} of the swing"] = np.where(near, tilt, np.nan)
    weights = rhythm.gaits([FORE, HIND]) * steady[:, None]
    weights[:, 0] *= (
        rhythm.duty.mean(axis=1) > 0.43
    )  # as the dog breaks into a run, its footfalls only pass for a walk's
    return Sample(rhythm, weights, waves, levels)


def horses() -> list[Sample]:
    """The markers are head, withers, sacrum and the four hooves, with X forward and Y to the left."""
    samples = []
    for path in sorted((data_folder() / "mocap/horses").glob("*.trc")):
        points = np.genfromtxt(path, skip_header=5)[:, 2:].reshape(-1, 7, 3)
        points = points / (0.7 * np.median(points[:, 1, 2]))  # a leg is 0.7 of the height at the withers
        backward = -np.gradient(points[:, 3:, 0] - points[:, 1:2, 0], axis=0)
        rhythm = find_rhythm(backward > 0.6 * np.percentile(backward, 80, axis=0), 50)
        sways = {"head sway": (0, FORE), "shoulder sway": (1, FORE), "hip sway": (2, HIND)}
        waves = {name: (points[:, marker, 1], pair) for name, (marker, pair) in sways.items()}
        tracks = _tracks(points[:, 3:, 1], rhythm)
        samples.append(Sample(rhythm, rhythm.gaits([FORE, HIND]), waves, tracks))
    return samples


def _tracks(sideways: Array, rhythm: Rhythm) -> dict[str, Array]:
    """Half the distance between the left and right prints, from the feet's places `sideways` (T, 4)."""
    frames = np.arange(len(sideways))
    prints = [np.interp(frames, frames[on], own[on]) for own, on in zip(sideways.T, rhythm.load.T > 0.5, strict=True)]
    return {"fore track": (prints[0] - prints[1]) / 2, "hind track": (prints[2] - prints[3]) / 2}


def fit_wave(samples: list[Sample], name: str, gait: int) -> str:
    """The `Wave` that explains a signal best in one gait, and their correlation r.

    Least squares shrinks what it explains only in part, so the wave is scaled up to the signal's size, at most twice.
    The head's is not: what the legs do not explain of it is looking about.
    """
    rows = []
    for sample in samples:
        (values, pair), rhythm = sample.waves[name], sample.rhythm
        own, other = rhythm.side(*pair), rhythm.side(*FORE) * (name == "hip yaw" and GAITS[gait] == "gallop")
        values = values - trend(values, rhythm.stride / 2)
        rows.append(np.array([own.real, own.imag, other.real, other.imag, values]) * sample.weights[:, gait] ** 0.5)
    *terms, values = np.hstack(rows)
    found = np.linalg.lstsq(np.transpose(terms), values, rcond=1e-9)[0]
    r = np.linalg.norm(found @ terms) / np.linalg.norm(values)
    found *= 1 if name == "head sway" else min(1 / r, 2)
    waves = [complex(*found[start : start + 2]) for start in (0, 2)]
    text = ", fore ".join(
        f"{abs(wave):.3f} at {np.angle(wave) / (2 * np.pi) % 1:.2f}" for wave in waves if abs(wave) > 1e-9
    )
    return f"{text}, r {r:.2f}"


def report(title: str, samples: list[Sample]) -> None:
    weights = np.vstack([sample.weights for sample in samples])
    shown = np.flatnonzero(weights.mean(axis=0) > 0.02)
    print(f"{title:32}" + "".join(f"{GAITS[gait]:>44}" for gait in shown))
    for name in samples[0].waves:
        print(f"  {name:30}" + "".join(f"{fit_wave(samples, name, gait):>44}" for gait in shown))
    for name in samples[0].levels:
        values = np.concatenate([sample.levels[name] for sample in samples])
        known = np.isfinite(values)
        means = [np.average(values[known], weights=weights[known, gait]) for gait in shown]
        print(f"  {name:30}" + "".join(f"{mean:44.3f}" for mean in means))


if __name__ == "__main__":
    report("dog", [dog(take) for take in DOG_TAKES])
    report("horses", horses())
