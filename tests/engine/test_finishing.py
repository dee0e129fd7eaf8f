"""Contacts, IK, foot lock, loops and key reduction on the generated animals."""

from dataclasses import replace

import numpy as np
import pytest

from footfall.engine.animation import ik, travel
from footfall.engine.animation.finish import Finishing, finish
from footfall.engine.animation.foot_lock import raise_ends
from footfall.engine.animation.reduce import fit_keys
from footfall.engine.core.arrays import runs
from footfall.engine.core.errors import FootfallError
from footfall.engine.gait import measures
from footfall.engine.gait.contacts import GaitScale, find_contacts, planted_feet
from footfall.engine.gait.loop import make_loop
from footfall.engine.gait.naming import describe_gait, foot_names
from footfall.engine.geometry import rotations
from footfall.engine.rig.kinematics import deform, from_world, rest_motion, to_world
from footfall.engine.synthetic.animals import make_animal
from footfall.engine.synthetic.gaits import GAITS, gait_motion, stride_length

HORSE = make_animal("quadruped")
FEET = foot_names(HORSE.anatomy.legs)
DUTY = {"walk": 0.62, "trot": 0.40, "gallop": 0.25}


def gait(name="walk", strides=4.3, fps=60, uneven=0.0):
    phase = np.arange(round(strides * GAITS[name].seconds * fps)) / (GAITS[name].seconds * fps)
    phase = phase + uneven * np.sin(phase * 1.7)
    return gait_motion(HORSE, name, phase, fps), phase


def shaky(motion, seed=0):
    """As a fit to footage gives it: slowly wandering joints, and a body that is a little too low."""
    random = np.random.default_rng(seed)
    time = np.arange(len(motion))[:, None, None] / motion.fps
    shape = motion.offsets.shape[1:]
    noise = 0.04 * np.sin(time * random.uniform(2, 6, shape) + random.uniform(0, 6, shape))
    offsets = motion.offsets.copy()
    offsets[:, 0, 2] -= 0.03
    return replace(
        motion, rotations=rotations.multiply(motion.rotations, rotations.from_rotvec(noise)), offsets=offsets
    )


def feet_of(motion):
    return measures.tips(HORSE, *to_world(motion))


def slide(motion, stance):
    """The planted feet's greatest speed over the body's mean speed."""
    moved = measures.length(np.diff(feet_of(motion), axis=0))[stance[1:] & stance[:-1]]
    return moved.max() / measures.length(np.diff(measures.centre(HORSE, to_world(motion)[1]), axis=0)).mean()


def circling(motion, phase, name):
    angle = phase * stride_length(name) / 12
    shifts = 12 * np.stack([1 - np.cos(angle), -np.sin(angle), 0 * angle], axis=1)
    return travel.move(motion, travel.Travel(measures.yaw(HORSE, angle), shifts))


def with_shorter_fore_steps(motion, share):
    feet, fore = feet_of(motion), [not foot.startswith("Hind") for foot in FEET]
    ahead = (feet - feet.mean(axis=0)) @ HORSE.anatomy.forward
    turns, heads = to_world(motion)
    for leg, shift in zip(HORSE.anatomy.legs, ((share - 1) * ahead * fore).T, strict=True):
        heads[:, leg.bones] += shift[:, None, None] * HORSE.anatomy.forward
    return from_world(motion.skeleton, motion.fps, turns, heads)


@pytest.mark.parametrize(("fore", "ground"), [(1.0, 1.0), (0.7, 0.7), (1.3, 1.0), (0.1, 0.7 * 0.55)])
def test_the_slowest_pair_of_feet_sets_the_speed_unless_it_is_dragged(fore, ground):
    motion, phase = gait("walk")
    shifts = travel.implied_shifts(HORSE, with_shorter_fore_steps(motion, fore), find_contacts(HORSE, motion))
    assert shifts[-1] @ HORSE.anatomy.forward == pytest.approx(ground * phase[-1] * stride_length("walk"), rel=0.05)


@pytest.mark.parametrize("name", DUTY)
@pytest.mark.parametrize("travelling", [False, True])
def test_contacts_and_gait_at_an_uneven_pace(name, travelling):
    motion, phase = gait(name, uneven=0.1)
    stance = find_contacts(HORSE, circling(motion, phase, name) if travelling else motion)
    found = describe_gait(stance, FEET, motion.fps)
    assert found.name == name
    assert found.duty == pytest.approx(DUTY[name], abs=0.09)
    assert found.stride_seconds == pytest.approx(GAITS[name].seconds, rel=0.12)
    landings = [start for start, _ in runs(stance[:, FEET.index("Hind Left")]) if start]
    assert np.abs(landings - np.interp(np.arange(1, len(landings) + 1), phase, np.arange(len(phase)))).max() <= 3


@pytest.mark.parametrize(
    ("name", "middles", "duty"),
    [
        ("pace", (0, 0.5, 0, 0.5), 0.45),
        ("canter", (0, 0.25, 0.25, 0.5), 0.35),
        ("bound", (0, 0.02, 0.5, 0.52), 0.25),
        ("gallop", (0, 0.1, 0.55, 0.42), 0.2),
        ("unknown", (0, 0.2, 0.5, 0.9), 0.8),
    ],
)
def test_gait_names(name, middles, duty):
    stance = (np.arange(400)[:, None] / 80 - middles) % 1 < duty
    assert describe_gait(stance, ["Hind Left", "Hind Right", "Front Left", "Front Right"], 80).name == name


def test_standing_is_all_stance_and_stays_put():
    standing = rest_motion(HORSE.skeleton, 30)
    done = finish(HORSE, standing, Finishing(in_place=False))
    assert done.stance.all()
    assert np.allclose(to_world(done.motion)[1], HORSE.skeleton.heads, atol=2e-3)


def test_flight_has_no_contacts_and_is_not_pulled_down():
    bird = make_animal("bird")
    flying = gait_motion(bird, "flap", np.arange(50) / 13.3)
    done = finish(bird, flying, Finishing(in_place=False))
    assert not done.stance.any()
    assert np.allclose(to_world(done.motion)[1], to_world(flying)[1], atol=1e-3)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_very_short_motion_is_finished(count):
    motion = gait_motion(HORSE, "walk", np.arange(count) / 28)
    done = finish(HORSE, motion, Finishing(in_place=False))
    assert len(done.motion) == count
    assert np.isfinite(done.motion.rotations).all()


@pytest.mark.parametrize("seed", range(3))
def test_ik_reaches_targets_and_keeps_bone_lengths(seed):
    motion = gait("trot", 1)[0]
    targets = feet_of(motion) + np.random.default_rng(seed).uniform((-0.05, -0.05, 0.03), (0.05, 0.05, 0.2), (4, 3))
    placed = ik.place_feet(HORSE, motion, targets)
    assert np.abs(feet_of(placed) - targets).max() < 2e-4
    assert np.array_equal(placed.offsets, motion.offsets)
    unmoved = ik.place_feet(HORSE, motion, feet_of(motion))
    assert np.allclose(to_world(unmoved)[1], to_world(motion)[1], atol=1e-6)


@pytest.mark.parametrize("bend", [60, 80, 100])
def test_a_leg_that_is_curled_already_is_not_folded_until_it_opens_again(bend):
    angles = np.radians(bend) * np.arange(3)
    segments = np.tile(np.column_stack([np.cos(angles), np.sin(angles), np.zeros(3)]), (50, 1, 1))
    axes, bent = np.tile((0.0, 0, 1), (50, 2, 1)), np.full((50, 2, 1), np.radians(bend))
    leg = ik._PosedChain([0, 1, 2], np.zeros((50, 3)), segments, axes * bent, axes, bent, np.radians(165) - bent)
    wanted = leg.span(1.0) * np.linspace(1, 0.3, 50)
    factors = leg.factor_for(wanted)
    assert (np.diff(factors) > -1e-3).all() and np.abs(leg.span(factors) - wanted).max() < 0.05


def straight_leg(bend):
    """Two bones on 400 frames, bent by so many degrees to the side on which they fold."""
    angles = np.radians([0, bend])
    segments = np.tile(np.column_stack([np.cos(angles), np.sin(angles), np.zeros(2)]), (400, 1, 1))
    axes, bent = np.tile((0.0, 0, 1), (400, 1, 1)), np.full((400, 1, 1), np.radians(bend))
    rates = np.full_like(bent, ik.TUNING.least_fold)
    return ik._PosedChain([0, 1], np.zeros((400, 3)), segments, axes * bent, axes, rates, np.radians(165) - bent)


@pytest.mark.parametrize("bend", [5, 0, -8])
def test_a_straight_leg_folds_to_a_third_of_its_length(bend):
    leg = straight_leg(bend)
    wanted = leg.span(1.0) * np.linspace(0.9, 0.33, 400)
    assert np.abs(leg.span(leg.factor_for(wanted)) - wanted).max() < 0.01


@pytest.mark.parametrize("bend", [-3, -8, -15])
def test_a_knee_that_is_overstretched_folds_through_straight_to_its_own_side(bend):
    leg = straight_leg(bend)
    wanted = leg.span(1.0) * np.linspace(1, 0.9, 400)
    factors = leg.factor_for(wanted)
    misses = np.abs(leg.span(factors) - wanted) / wanted
    assert factors[0] == pytest.approx(1) and misses.max() < 0.025 and misses[200:].max() < 0.002
    assert np.degrees(np.abs(np.diff(factors)).max() * ik.TUNING.least_fold) < 5


def test_no_knee_snaps_at_full_stretch():
    standing = rest_motion(HORSE.skeleton, 200)
    targets = feet_of(standing) + np.linspace(0.1, -0.4, 200)[:, None, None] * HORSE.anatomy.up
    heads = to_world(ik.place_feet(HORSE, standing, targets))[1]
    assert measures.length(np.diff(heads, 2, axis=0)).max() < 0.5 * 0.5 / 200


@pytest.mark.parametrize("name", DUTY)
def test_foot_lock_plants_feet_on_the_ground(name):
    motion = shaky(gait(name, uneven=0.1)[0])
    loose = finish(HORSE, motion, Finishing(foot_lock=False, in_place=False))
    locked = finish(HORSE, motion, Finishing(in_place=False))
    assert slide(loose.motion, loose.stance) > 0.1
    assert slide(locked.motion, locked.stance) < 0.03
    assert deform(HORSE.skin, loose.motion)[..., 2].min() < -0.02
    assert deform(HORSE.skin, locked.motion)[..., 2].min() > -0.002 * HORSE.anatomy.height
    jerks = [measures.length(np.diff(to_world(done.motion)[1], 2, axis=0)).max() for done in (loose, locked)]
    assert jerks[1] < 1.6 * jerks[0]


def test_a_dragging_foot_is_lifted_between_its_contacts():
    motion = gait("walk")[0]
    stance = find_contacts(HORSE, motion)
    dragging = ik.place_feet(HORSE, motion, feet_of(motion) * (1, 1, 0))
    feet = feet_of(finish(HORSE, dragging, Finishing(in_place=False), stance).motion)
    fast = measures.length(np.diff(feet, axis=0)) > 2 * 1.4 / 69  # twice the body's speed
    assert np.percentile(feet[1:][fast, 2], 5) > 0.02


def test_root_motion_has_the_speed_of_the_feet_or_of_the_footage():
    motion, phase = gait("trot", uneven=0.1)

    def covered(**arguments):
        heads = to_world(finish(HORSE, motion, Finishing(in_place=False), **arguments).motion)[1]
        return (heads[-1, 0] - heads[0, 0]) @ HORSE.anatomy.forward

    assert covered() == pytest.approx(phase[-1] * stride_length("trot"), rel=0.03)
    assert covered(measured=np.linspace(0, 3, len(motion))) == pytest.approx(
        3 * travel.body_length(HORSE, motion), rel=0.02
    )


def test_in_place_takes_out_travel_and_turning():
    motion, phase = gait("walk")
    done = finish(HORSE, circling(motion, phase, "walk"), Finishing(foot_lock=False))
    assert measures.length(to_world(done.motion)[1] - to_world(motion)[1]).mean() < 0.015


def test_a_loop_follows_a_path_to_its_end_with_planted_feet():
    angle = np.linspace(0, np.pi, 80)
    path = np.stack([6 * np.cos(angle), 6 * np.sin(angle), 0.3 * angle], axis=1)
    done = finish(HORSE, gait("walk", fps=30)[0], Finishing(path=path, loop=True))
    centre = measures.centre(HORSE, to_world(done.motion)[1])
    assert np.abs(measures.length(centre[:, :2]) - 6).max() < 0.15
    assert measures.length(centre[[0, -1], :2] - path[[0, -1], :2]).max() < 0.2
    assert slide(done.motion, done.stance) < 0.03


@pytest.mark.parametrize("options", [{}, {"loop_at": 100.0}, {"symmetric": True}, {"in_place": False}])
def test_a_loop_is_cyclic_in_value_and_velocity(options):
    done = finish(HORSE, shaky(gait("walk", uneven=0.05)[0]), Finishing(loop=True, **options))
    heads = to_world(done.motion)[1]
    assert done.cyclic
    assert len(heads) - 1 == pytest.approx(1.15 * 60, rel=0.1)
    assert np.ptp(heads[-1] - heads[0], axis=0).max() < 1e-4
    steps = np.diff(heads, axis=0)
    changes = measures.length(steps - np.roll(steps, 1, axis=0)).mean(axis=1)
    assert changes[0] <= changes[1:].max()


def test_a_symmetric_loop_mirrors_after_half_a_stride():
    motion = shaky(gait_motion(HORSE, "trot", np.arange(170) / 40, 60))

    def lopsided(symmetric):
        heads = to_world(finish(HORSE, motion, Finishing(loop=True, symmetric=symmetric)).motion)[1][:-1]
        return np.abs(np.roll(heads, 20, axis=0)[:, HORSE.anatomy.mirror] * (-1, 1, 1) - heads).max()

    assert lopsided(True) < 1e-3 < 0.02 < lopsided(False)
    assert "leading leg" in finish(HORSE, gait("gallop")[0], Finishing(loop=True, symmetric=True)).notes[0]


@pytest.mark.parametrize("fps", [30, 180])
def test_a_loop_is_a_whole_stride_although_each_foot_lands_twice_in_one(fps):
    motion, phase = gait("walk", fps=fps)
    stance = find_contacts(HORSE, motion)
    for down in stance.T:
        for start, stop in runs(down):
            down[(start + stop) // 2] = False
    assert len(make_loop(HORSE, motion, stance).motion) - 1 == pytest.approx(1 / phase[1], rel=0.03)


def test_a_twitch_in_slow_motion_does_not_break_a_contact():
    motion = gait("walk", 2.2, fps=180)[0]
    whole = find_contacts(HORSE, motion)
    start, stop = runs(whole[:, 0])[1]
    motion.offsets[(start + stop) // 2, 0, 1] += 0.02
    assert find_contacts(HORSE, motion)[start + 2 : stop - 2, 0].all()


def test_a_planted_foot_that_slips_forward_for_a_few_frames_has_not_taken_a_step():
    motion = gait("walk", 3.2, fps=60)[0]
    whole, feet = find_contacts(HORSE, motion), feet_of(motion)
    start, stop = runs(whole[:, 0])[1]
    slip = np.interp(np.arange(len(motion)), (start + stop) / 2 + np.array([-2, 2, 12]), [0, 0.12, 0])
    feet[:, 0] += slip[:, None] * HORSE.anatomy.forward
    found = find_contacts(HORSE, ik.place_feet(HORSE, motion, feet))
    assert len(runs(found[:, 0])) == len(runs(whole[:, 0]))


@pytest.mark.parametrize("scale", [1, 4])
def test_a_foot_that_taps_the_ground_just_after_lifting_has_one_footfall_a_stride(scale):
    frames = np.arange(120 * scale) / scale
    knots, ahead, height = [0, 10, 12, 14, 17, 23, 30], [0, 0, 0.4, 0.8, 0.8, 1.4, 2], [0, 0, 0.15, 0, 0, 0.3, 0]
    along = np.interp(frames % 30, knots, ahead) + 2 * (frames // 30)
    feet = np.column_stack([along, 0 * along, np.interp(frames % 30, knots, height)])[:, None]
    centre = np.outer(frames, [2 / 30, 0, 0])
    stance = planted_feet(feet, centre, np.array([0, 0, 1.0]), GaitScale(1, 30 * scale, 30 * scale))[0]
    assert np.array_equal(stance[:, 0], frames % 30 <= 10)


def test_wing_beats_loop_without_contacts():
    bird = make_animal("bird")
    assert len(finish(bird, gait_motion(bird, "flap", np.arange(70) / 16), Finishing(loop=True)).motion) == 17


@pytest.mark.parametrize("count", [28, 29])
def test_a_single_cycle_is_finished_as_its_repeats_are(count):
    one, many = (gait_motion(HORSE, "walk", np.arange(frames) / 28) for frames in (count, 200))
    done, reference = finish(HORSE, one, Finishing()), finish(HORSE, many, Finishing())
    assert (len(done.motion), done.cyclic) == (count, count == 29)
    assert np.allclose(to_world(done.motion)[1], to_world(reference.motion)[1][84 : 84 + count], atol=0.01)


def test_tail_and_haunches_of_a_sitting_body_stay_above_the_ground():
    sitting = rest_motion(HORSE.skeleton, 12)
    feet = feet_of(sitting)
    sitting = ik.place_feet(HORSE, raise_ends(HORSE, sitting, np.zeros(12), np.full(12, -0.8)), feet)
    assert deform(HORSE.skin, sitting)[..., 2].min() < -0.1
    assert deform(HORSE.skin, finish(HORSE, sitting, Finishing()).motion)[..., 2].min() > -0.01


def test_half_a_stride_is_no_loop():
    with pytest.raises(FootfallError, match="no whole stride"):
        finish(HORSE, gait("walk", 0.5)[0], Finishing(loop=True))


@pytest.mark.parametrize("seed", range(8))
def test_fitted_keys_stay_within_tolerance(seed):
    from scipy.interpolate import CubicHermiteSpline

    random = np.random.default_rng(seed)
    frames = np.arange(random.integers(3, 300), dtype=float)
    samples = np.sin(frames * random.uniform(0.02, 0.15)) + (frames > 40) * (seed % 2)
    samples += random.normal(0, 0.02 * (seed % 3 == 2), samples.shape)
    keys, values, slopes = fit_keys(frames, samples, np.full(len(frames), 0.01), cyclic=False)
    assert np.abs(CubicHermiteSpline(frames[keys], values, slopes)(frames) - samples).max() <= 0.01
    assert seed % 3 == 2 or len(keys) < 8 + 0.12 * len(frames)
