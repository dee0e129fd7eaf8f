"""How legs swing through a stride, from a walk to a full gallop."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array

# Degrees by which each segment is swung forward from its direction at rest. Rows: touchdown, mid-stance, lift-off,
# then early, mid and late swing. Tables: walk, trot, a stiff-backed gallop, a supple one.
# fmt: off
_FORE = np.array([  # scapula, humerus, forearm, cannon, pastern
    [[10, 18, 20, 22, 20], [0, 0, 0, 0, 0], [-10, -14, -20, -27, -55],
     [-7, -16, 0, -55, -100], [3, -3, 26, -25, -70], [10, 15, 31, 21, 5]],
    [[12, 20, 25, 27, 25], [0, -4, 0, 0, 14], [-12, -16, -31, -36, -70],
     [-8, -24, 0, -78, -130], [6, -5, 52, -30, -90], [15, 22, 50, 36, 10]],
    [[16, 30, 32, 35, 35], [0, -5, 0, 0, 24], [-18, -20, -45, -50, -85],
     [-15, -32, -25, -95, -150], [8, -5, 60, -55, -115], [22, 38, 75, 55, 30]],
    [[22, 45, 46, 50, 35], [0, -12, 0, 8, 5], [-25, -25, -60, -72, -120],
     [-24, -42, -58, -108, -160], [8, -5, 60, -30, -100], [32, 72, 88, 82, 45]],
], float)
_HIND = np.array([  # pelvis, femur, tibia, cannon, pastern
    [[0, 18, 22, 22, 20], [0, 0, 0, 0, 0], [0, -25, -20, -22, -60],
     [0, -8, -28, -15, -90], [0, 17, -12, 12, -50], [0, 24, 15, 25, 10]],
    [[0, 22, 22, 28, 25], [0, 5, -8, 8, 18], [0, -32, -24, -32, -70],
     [0, -8, -45, -22, -110], [0, 30, -28, 25, -60], [0, 32, 10, 35, 10]],
    [[0, 34, 22, 40, 35], [0, 8, -12, 15, 28], [0, -42, -25, -48, -90],
     [0, -30, -50, -55, -140], [0, 32, -45, 18, -70], [0, 48, 8, 52, 20]],
    [[0, 42, 38, 52, 35], [0, 10, -15, 28, 5], [0, -58, -20, -62, -120],
     [0, -62, -38, -92, -165], [0, 22, -48, 0, -60], [0, 60, 48, 80, 45]],
], float)
_UPRIGHT = np.array([  # a person's thigh, shin and foot: walking, running
    [[24, 20, 18], [0, -5, 0], [-14, -42, -45], [4, -55, -60], [24, -22, -15], [27, 14, 14]],
    [[26, 8, 8], [14, -24, 0], [-22, -42, -65], [-10, -95, -115], [32, -72, -80], [44, 0, 0]],
], float)
# fmt: on
_GAITS = {  # share, then the touchdowns of near fore, far fore, near hind, far hind, and the duty factor
    "walk": (0.38, (0.22, 0.72, 0.0, 0.5), 0.64),
    "pace": (0.05, (0.08, 0.58, 0.0, 0.5), 0.6),
    "trot": (0.2, (0.5, 0.0, 0.0, 0.5), 0.42),
    "canter": (0.07, (0.5, 0.26, 0.24, 0.0), 0.36),
    "transverse": (0.1, (0.52, 0.36, 0.14, 0.0), 0.28),
    "rotary": (0.14, (0.48, 0.6, 0.1, 0.0), 0.22),
    "bound": (0.03, (0.5, 0.54, 0.0, 0.02), 0.28),
    "stand": (0.03, (0.0, 0.5, 0.5, 0.0), 0.6),
}


@dataclass(frozen=True)
class Steps:
    """One animal's way of going: `keys` (4, 6, 5) as in the tables for each leg, and its `touchdowns` (4,).

    `vigour` runs from 0 in a walk to 1 in a gallop.
    """

    keys: Array
    touchdowns: Array
    duty: float
    vigour: float

    def angles(self, leg: int, phase: float) -> Array:
        return swing(self.keys[leg], self.duty, phase - self.touchdowns[leg])


def swing(keys: Array, duty: float, phase: float) -> Array:
    """The segments' angles at `phase` strides after touchdown, from `keys` (6, segments)."""
    times = np.r_[0, duty / 2, duty + (1 - duty) * np.array([0, 0.25, 0.55, 0.82]), 1]
    index, share = divmod(float(np.interp(phase % 1, times, np.arange(7))), 1)
    a, b, c, d = keys[(int(index) + np.arange(-1, 3)) % 6]
    return b + share / 2 * (c - a + share * (2 * a - 5 * b + 4 * c - d + share * (3 * (b - c) + d - a)))


def random_steps(rng: np.random.Generator, paws: float, heavy: bool, gait: str | None = None) -> Steps:
    """`heavy` animals seldom run."""
    name = str(rng.choice(list(_GAITS), p=[share for share, *_ in _GAITS.values()]))
    name = gait or ("walk" if heavy and rng.random() < 0.7 else name)
    _, timing, duty = _GAITS[name]
    touchdowns = np.array(timing) + rng.normal(0, 0.03, 4)
    if rng.random() < 0.5:
        touchdowns = touchdowns[[1, 0, 3, 2]]
    if rng.random() < 0.15:  # so that the picture tells near from far, not the gait alone
        touchdowns[:2] += rng.random()
    supple = float(np.clip(paws + rng.normal(0, 0.25), 0, 1))
    vigour = {"trot": rng.uniform(0.15, 0.55), "canter": rng.uniform(0.6, 0.9)}.get(name, rng.uniform(0.8, 1))
    vigour = rng.uniform(0, 0.2) if duty >= 0.6 else vigour
    walk, trot, gallop = (np.interp(vigour, (0, 0.5, 1), weights) for weights in np.eye(3))
    weights = np.array([walk, trot, gallop * (1 - supple), gallop * supple])
    size = rng.uniform(0, 0.4) if name == "stand" else rng.uniform(0.7, 1.2)
    keys = np.repeat([np.tensordot(weights, table, 1) for table in (_FORE, _HIND)], 2, axis=0) * size
    keys += rng.normal(0, 3 + 4 * vigour, keys.shape) + rng.normal(0, 3, (4, 1, 1))
    return Steps(keys, touchdowns, duty + rng.normal(0, 0.03), float(vigour))


def upright_steps(rng: np.random.Generator, running: float) -> Steps:
    """A person's legs, as the hind pair; `running` is from 0 to 1."""
    keys = (_UPRIGHT[0] + (_UPRIGHT[1] - _UPRIGHT[0]) * running) * rng.uniform(0.7, 1.15) + rng.normal(0, 4, (4, 6, 3))
    return Steps(keys, np.array([0.5, 0, 0, 0.5]), 0.6 - 0.27 * running, running)
