"""The proportions of animals, and random ones between and around them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Build:
    """Lengths and radii are in heights at the withers, angles in degrees."""

    length: float  # from the fore legs to the hips
    chest: float  # radii of the trunk, front to back
    belly: float
    waist: float
    rump: float
    croup: float  # heights
    elbow: float
    carpus: float
    fetlock: float
    stifle: float
    hock: float
    crouch: float  # how far the hock stands behind the hip
    forearm: float  # radii of the legs
    cannon: float
    foot: float
    thigh: float
    neck: float
    neck_angle: float  # above level
    neck_base: float
    neck_top: float
    head: float
    skull: float
    muzzle: float
    head_angle: float  # below level
    ear: float
    tail: float
    tail_base: float
    tail_middle: float
    tail_tip: float
    tail_angle: float  # 0 hangs, 90 points back
    paws: float  # 0 for hooves and a stiff back, 1 for paws and a supple one


# fmt: off
_TABLE = {  # the share of the pictures, then the fields of a Build: trunk, joints, legs, neck, head, tail, paws
    "horse": (22, .72, .225, .215, .18, .185, .99, .57, .29, .10, .58, .35, .13, .056, .023, .035, .135,
              .52, 38, .17, .072, .36, .076, .042, 50, .09, .66, .03, .062, .03, 22, 0),
    "cow": (11, .82, .28, .29, .25, .2, 1.0, .46, .25, .08, .52, .33, .11, .068, .031, .041, .15,
            .38, 6, .21, .12, .33, .1, .06, 45, .1, .7, .02, .012, .028, 8, 0),
    "deer": (7, .68, .19, .19, .16, .165, 1.04, .62, .34, .1, .63, .42, .17, .04, .015, .02, .115,
             .44, 48, .11, .052, .27, .062, .026, 22, .15, .2, .03, .035, .015, 35, .15),
    "giraffe": (4, .42, .17, .165, .14, .125, .88, .64, .36, .08, .6, .38, .08, .04, .017, .026, .085,
                .85, 52, .11, .036, .22, .046, .022, 25, .07, .42, .01, .007, .02, 8, 0),
    "camel": (5, .68, .21, .23, .17, .15, .98, .58, .32, .08, .58, .36, .12, .055, .025, .046, .1,
              .68, 20, .12, .065, .27, .068, .042, 8, .05, .32, .02, .022, .015, 8, .1),
    "elephant": (5, .6, .29, .32, .29, .24, .97, .45, .2, .07, .42, .19, .04, .1, .068, .08, .16,
                 .22, 10, .24, .19, .3, .17, .09, 55, .2, .5, .02, .011, .014, 6, .1),
    "pig": (3, .95, .32, .34, .31, .27, 1.0, .38, .2, .08, .42, .24, .12, .08, .042, .046, .19,
            .28, -5, .28, .2, .42, .17, .07, 28, .14, .25, .018, .012, .01, 40, .1),
    "sheep": (3, .78, .26, .28, .25, .22, 1.0, .5, .27, .08, .52, .33, .13, .052, .023, .028, .145,
              .36, 32, .17, .09, .3, .085, .042, 35, .11, .22, .035, .035, .02, 15, 0),
    "hound": (14, .78, .235, .205, .16, .165, .97, .53, .16, .05, .53, .25, .24, .056, .033, .042, .135,
              .36, 30, .16, .105, .38, .108, .048, 15, .14, .58, .04, .036, .014, 75, 1),
    "sighthound": (7, .78, .21, .17, .1, .135, 1.0, .57, .17, .05, .58, .27, .24, .043, .023, .032, .125,
                   .4, 40, .125, .07, .34, .078, .03, 12, .13, .5, .022, .016, .009, 65, 1),
    "terrier": (5, 1.0, .29, .27, .22, .22, .98, .43, .16, .06, .46, .22, .22, .075, .05, .06, .17,
                .36, 35, .21, .15, .48, .16, .07, 15, .17, .48, .05, .05, .025, 135, 1),
    "wolf": (5, .8, .24, .22, .18, .18, .95, .52, .16, .05, .52, .24, .27, .058, .032, .043, .145,
             .38, 20, .19, .125, .4, .11, .04, 15, .15, .62, .04, .075, .03, 40, 1),
    "cat": (7, 1.02, .22, .21, .185, .185, 1.03, .52, .15, .05, .56, .27, .24, .068, .04, .05, .155,
            .3, 12, .16, .11, .25, .115, .065, 20, .08, .95, .038, .034, .03, 70, 1),
    "cheetah": (7, 1.0, .205, .17, .12, .145, 1.0, .57, .16, .05, .58, .28, .25, .052, .029, .04, .135,
                .33, 15, .13, .085, .22, .09, .05, 15, .05, .92, .03, .028, .032, 70, 1),
    "bear": (4, .78, .3, .32, .29, .26, .97, .45, .13, .05, .44, .13, .12, .11, .072, .07, .2,
             .32, -5, .24, .16, .38, .14, .06, 25, .07, .08, .04, .035, .02, 20, .8),
}
# fmt: on
KINDS = tuple(_TABLE)
_SHARES = np.array([row[0] for row in _TABLE.values()], float)
_ROWS = np.array([row[1:] for row in _TABLE.values()], float)
_FIELDS = tuple(Build.__dataclass_fields__)
_JITTER = {"croup": 0.03, "elbow": 0.04, "stifle": 0.04, "tail": 0.25, "tail_middle": 0.3, "ear": 0.25, "paws": 0.0}


def random_build(rng: np.random.Generator, kind: str | None = None) -> tuple[str, Build]:
    """A kind of animal, moved a little toward another and jittered."""
    first, second = rng.choice(len(KINDS), 2, p=_SHARES / _SHARES.sum())
    first = first if kind is None else KINDS.index(kind)
    values = _ROWS[first] + (_ROWS[second] - _ROWS[first]) * rng.uniform(0, 0.65) ** 2
    values *= np.exp(rng.normal(size=len(values)) * [_JITTER.get(name, 0.07) for name in _FIELDS])
    for group in (("chest", "belly", "waist", "rump", "neck_base"), ("forearm", "cannon", "foot", "thigh")):
        values[[_FIELDS.index(name) for name in group]] *= np.exp(rng.normal(0, 0.08))
    return KINDS[first], Build(*values.tolist())
