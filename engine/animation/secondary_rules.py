"""How much an animal moves where a side view does not show it, by build and gait.

scripts/benchmarks/measure_secondary.py measures these on a dog and on ten horses. What that data cannot show is marked
as chosen. Lengths are leg lengths, angles degrees and times strides. A triple holds walk, trot and gallop.
"""

from dataclasses import dataclass
from typing import TypeAlias

ByGait: TypeAlias = tuple[float, float, float]


@dataclass(frozen=True)
class Wave:
    """One swing a stride, of that `size`, which `peaks` so long after the left leg's mid-stance."""

    size: ByGait
    peaks: ByGait


@dataclass(frozen=True)
class Girdle:
    """The hips or the shoulders, timed by their own pair of legs."""

    sway: Wave  # of the spine, to the left
    roll: Wave  # left side up
    yaw: Wave  # to the left
    track: ByGait  # from the middle to each footprint
    lift_off: float  # how far the foot has rolled over its toe as it leaves the ground
    fold: ByGait  # the foot's greatest tilt in the swing
    sink: ByGait  # how much flatter than at rest the pastern lies under load; chosen


@dataclass(frozen=True)
class Rules:
    shoulders: Girdle
    hips: Girdle
    lead_yaw: Wave  # of the hips, but timed by the forelegs: it tells a rotary gallop from a transverse one
    head_sway: Wave  # timed by the forelegs
    arch: ByGait  # of the back, for each leg length by which the hind feet gather towards the fore


PAWED = Rules(
    shoulders=Girdle(
        sway=Wave((0.030, 0.023, 0.039), (0.92, 0.89, 0.89)),
        roll=Wave((8.5, 10.9, 18.7), (0.29, 0.29, 0.38)),
        yaw=Wave((4.0, 4.2, 6.4), (0.41, 0.30, 0.46)),
        track=(0.139, 0.115, 0.095),
        lift_off=45.0,
        fold=(131.0, 127.0, 132.0),
        sink=(5.0, 9.0, 14.0),
    ),
    hips=Girdle(
        sway=Wave((0.016, 0.015, 0.075), (0.70, 0.66, 0.01)),
        roll=Wave((1.2, 4.1, 12.6), (0.62, 0.80, 0.56)),
        yaw=Wave((9.6, 7.1, 6.5), (0.16, 0.28, 0.26)),
        track=(0.069, 0.086, 0.149),
        lift_off=28.0,
        fold=(31.0, 31.0, 46.0),
        sink=(4.0, 7.0, 10.0),
    ),
    lead_yaw=Wave((0.0, 0.0, 7.1), (0.0, 0.0, 0.03)),
    head_sway=Wave((0.018, 0.024, 0.027), (0.94, 0.05, 0.81)),
    arch=(0.0, 0.0, 12.2),
)

# The horses walk and trot with one marker on each part, so only their sways and tracks are measured; the tracks are
# less half a hoof, since the marker is on its outer wall. The rest is chosen. Walk and trot turn the stiffer back
# half as far as the dog's, with the hip high over the leg that bears it; the gallop has the dog's timing.
HOOFED = Rules(
    shoulders=Girdle(
        sway=Wave((0.001, 0.012, 0.027), (0.30, 0.02, 0.89)),
        roll=Wave((3.5, 4.0, 10.0), (0.29, 0.29, 0.37)),
        yaw=Wave((2.0, 2.0, 4.0), (0.39, 0.30, 0.45)),
        track=(0.09, 0.11, 0.07),
        lift_off=45.0,
        fold=(75.0, 100.0, 120.0),
        sink=(8.0, 16.0, 24.0),
    ),
    hips=Girdle(
        sway=Wave((0.026, 0.024, 0.035), (0.73, 0.61, 0.02)),
        roll=Wave((3.5, 3.0, 6.6), (0.95, 0.81, 0.57)),
        yaw=Wave((4.5, 3.5, 4.5), (0.17, 0.28, 0.26)),
        track=(0.125, 0.09, 0.09),
        lift_off=40.0,
        fold=(65.0, 80.0, 95.0),
        sink=(7.0, 14.0, 20.0),
    ),
    lead_yaw=Wave((0.0, 0.0, 4.5), (0.0, 0.0, 0.03)),
    head_sway=Wave((0.011, 0.019, 0.028), (0.59, 0.01, 0.81)),
    arch=(0.0, 0.0, 5.0),
)


@dataclass(frozen=True)
class Arms:
    """A person's. All are chosen."""

    share: float = 0.9  # radians that an arm swings back for each leg length that its side's foot is ahead
    duties: tuple[float, float] = (0.42, 0.55)  # the share of the stride on the ground in a run, and in a walk
    flexion: tuple[float, float] = (80.0, 20.0)  # of the elbow in those
    hanging: float = 0.7  # the cosine from straight down, within which an upper arm is free to swing


ARMS = Arms()


@dataclass(frozen=True)
class Trailing:
    """A chain whose tip repeats the movement of its root `lag` later, and is turned by that at `most`. Chosen.

    A swing from side to side is `sideways` times the root's, as a pendulum's is near its own period.
    """

    lag: float
    most: float
    sideways: float = 1.0


@dataclass(frozen=True)
class Shaping:
    """What all builds share. All are chosen, but for the first two, which are the dog's."""

    fold_peak: float = 0.3  # the part of the swing at which the foot is folded most
    fold_end: float = 0.9  # and at which it is flat again
    heel_off: float = 0.65  # the part of the stance at which the heel starts to rise
    pastern_share: float = 0.6  # of the foot's roll and fold
    folding_height: float = 0.2  # a foot that is lifted less has no room to fold fully
    most_fold: float = 100.0  # of the foot against the bone above the pastern
    flattest_pastern: float = 20.0  # above the ground
    passing_gap: float = 1.2  # between the middles of two feet that pass, in foot widths
    most_narrowing: float = 0.5  # of the track that the motion has, so that a stout animal's legs clear its belly
    most_widening: float = 0.12  # of a hind foot's track, or short legs with broad feet would splay
    swing_out: float = 0.5  # of its narrowing, which a foot gives back in the middle of the swing
    blade_smoothing: float = 0.08  # a shoulder blade glides; a Gaussian's sigma
    softening: float = 0.05  # the same for a fetlock, and for the jolts that a tail or an ear feels
    deepest_dip: float = 0.22  # of the body, to reach a planted foot
    shortest_leg: float = 0.45  # a leg that is folded tighter would flip over its own top
    blade_share: float = 0.7  # of a leg's added swing that its shoulder blade takes
    tail: Trailing = Trailing(0.25, 30.0, 3.0)
    neck: Trailing = Trailing(0.04, 4.0)
    ears: Trailing = Trailing(0.08, 12.0)
    heavy_sink: float = 0.06  # of a fully loaded end of the body, at Weight 2
    head_reach: float = 35.0  # the neck's turn at Head Height 1
    head_follows: float = 0.3  # the share of that by which the head tips too
    highest_step: float = 0.75  # beyond this a foot would enter the belly
    least_travel: float = 0.1  # a bone outside the body that moves less stays behind when the stride is lengthened
    shortest_chain: float = 0.2  # a stub trails as if it were this long, since it is too stiff to be thrown about
    hanging_tail: float = 0.2  # the sine of the angle from upright within which a tail lies against the buttocks
    tail_ease: float = 0.1  # over which the body stops a tail that swings against it
    fold_percentile: int = 97  # of a foot's tilts, which stands for the size of its fold; the greatest may be a glitch
    most_fold_gain: float = 1.25  # on the fold under Exaggeration, or the foot would curl into its own leg
    dipped_hip: tuple[float, float] = (0.35, 0.9)  # of its leg's span: the least and most height of a hip in a dip
    neck_curve: tuple[float, float] = (0.7, 1.15)  # of Head Height's turn, root to end, so the neck is no hinge
    shortest_back: float = 0.2  # a shorter one would have to kink to bring the shoulders to their sway
    shortest_neck: float = 0.15  # the same for a neck that steadies the head
    light_bob: float = 0.5  # the share of its bob that the body loses at Weight 0
    load_blur: float = 0.04  # of the legs' load, so that a heavy body sinks without a jolt
    least_wheelbase: float = 0.25  # that is assumed between hips and shoulders, or a biped would pitch without bound


SHAPING = Shaping()
