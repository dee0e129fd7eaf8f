"""Secondary motion, the sliders and pose edits, on arrays."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from footfall.engine.animation.direction import SLIDERS, Direction
from footfall.engine.animation.finish import Finishing, directed, finish
from footfall.engine.animation.physique import find_ears, find_physique
from footfall.engine.animation.reduce import reduce_curves
from footfall.engine.animation.rhythm import find_rhythm
from footfall.engine.blend import edits
from footfall.engine.blend.examples import Channel
from footfall.engine.core.curves import Curve
from footfall.engine.gait import measures
from footfall.engine.geometry import rotations
from footfall.engine.rig.kinematics import deform, to_world
from footfall.engine.synthetic.animals import gait_motion, make_animal

HORSE = make_animal()
PHYSIQUE = find_physique(HORSE)
ALIVE = Direction(secondary=True)


@functools.cache
def plain(gait):
    return finish(HORSE, gait_motion(HORSE, gait, np.linspace(0, 1, 25)), Finishing(in_place=False))


def posed(gait, direction):
    return to_world(directed(PHYSIQUE, plain(gait).planted, direction))


def slip(gait, turns, heads):
    """The longest step of a planted foot over the ground, in metres."""
    down = plain(gait).stance
    return measures.length(np.diff(measures.tips(HORSE, turns, heads)[..., :2], axis=0))[down[1:] & down[:-1]].max()


@pytest.mark.parametrize("gait", ["walk", "trot", "gallop"])
def test_secondary_motion_sways_a_flat_gait_which_stays_planted_and_looped(gait):
    motion = directed(PHYSIQUE, plain(gait).planted, ALIVE)
    (turns, heads), anatomy = to_world(motion), HORSE.anatomy
    parts = [anatomy.torso[0], anatomy.tail[-1]]
    assert np.ptp(to_world(plain(gait).motion)[1][:, parts, 0], axis=0).max() < 1e-6
    assert (np.ptp(heads[:, parts, 0], axis=0) > 0.015).all()
    across = rotations.rotate(turns, anatomy.left)
    assert np.ptp(across[:, anatomy.torso[0], 1:], axis=0).min() > 0.05 > 10 * np.ptp(across[:, anatomy.head, 1])
    assert slip(gait, turns, heads) < 1e-3 and deform(HORSE.skin, motion)[..., 2].min() > -0.005
    assert np.allclose(motion.rotations[0], motion.rotations[-1], atol=1e-4)
    feet = measures.tips(HORSE, turns, heads)[..., 0]
    assert (feet[:, [0, 2]] - feet[:, [1, 3]]).min() > PHYSIQUE.legs[0].width


def test_fetlocks_sink_and_hooves_roll_off_the_toe():
    leg, planted = PHYSIQUE.legs[0], plain("trot").planted
    rhythm = find_rhythm(planted.stance, 24)
    load, through = (own[planted.start : planted.start + 25, 0] for own in (rhythm.load, rhythm.through_stance))
    before, after = to_world(plain("trot").motion)[1], posed("trot", replace(ALIVE, weight=2))[1]
    assert (before - after)[load.argmax(), leg.pastern, 2] > 0.01
    assert (after - before)[np.where(through < 1, through, 0).argmax(), leg.foot, 2] > 0.005


def test_what_a_motion_has_already_is_not_added_again():
    once = directed(PHYSIQUE, plain("walk").planted, ALIVE)
    twice = finish(HORSE, once, Finishing(in_place=False, direction=ALIVE)).motion
    first, second = (np.ptp(to_world(motion)[1][:, HORSE.anatomy.torso[0], 0]) for motion in (once, twice))
    assert second == pytest.approx(first, rel=0.15)


MEASURES = {
    "weight": lambda turns, heads: -heads[:, 0, 2].min(),
    "sway": lambda turns, heads: np.ptp(heads[:, 0, 0]),
    "follow_through": lambda turns, heads: np.ptp(heads[:, HORSE.anatomy.tail[-1], 0] - heads[:, 0, 0]),
    "stride_length": lambda turns, heads: heads[0, 0, 1] - heads[-1, 0, 1],
    "step_height": lambda turns, heads: measures.tips(HORSE, turns, heads)[..., 2].max(),
    "head_height": lambda turns, heads: heads[:, HORSE.anatomy.head, 2].mean(),
    "exaggeration": lambda turns, heads: np.ptp(heads[:, 0, 2]),
}


@pytest.mark.parametrize("slider", SLIDERS)
def test_each_slider_does_what_it_says_and_keeps_the_feet_planted(slider):
    low, high = (posed("trot", replace(ALIVE, **{slider: value})) for value in SLIDERS[slider])
    least, middle, most = (MEASURES[slider](*pose) for pose in (low, posed("trot", ALIVE), high))
    assert least + 0.002 < middle < most - 0.002
    assert max(slip("trot", *low), slip("trot", *high)) < 2e-3


def test_a_longer_stride_ends_at_the_same_place_on_a_path_with_its_feet_planted():
    path, walk = np.array([[0.0, 0, 0], [0, -3, 0], [1.5, -5, 0]]), gait_motion(HORSE, "walk", np.linspace(0, 1, 25))
    short, long = (
        finish(HORSE, walk, Finishing(path=path, direction=replace(ALIVE, stride_length=s))) for s in (1, 1.25)
    )
    assert len(short.motion) == pytest.approx(1.25 * len(long.motion), abs=2)
    turns, heads = to_world(long.motion)
    assert np.allclose(heads[-1, 0], to_world(short.motion)[1][-1, 0], atol=0.15)
    steps = measures.length(np.diff(measures.tips(HORSE, turns, heads)[..., :2], axis=0))
    assert steps[long.stance[1:] & long.stance[:-1]].max() < 3e-3


def test_a_standing_animal_a_bird_and_a_few_frames_are_not_harmed():
    standing = finish(HORSE, gait_motion(HORSE, "walk", np.zeros(30)), Finishing(direction=ALIVE)).motion
    assert np.ptp(to_world(standing)[1], axis=0).max() < 1e-3
    bird = make_animal("bird")
    for body, gait, frames in ((bird, "flap", 30), (HORSE, "walk", 1), (HORSE, "walk", 4)):
        motion = gait_motion(body, gait, np.arange(frames) / 12)
        done = finish(body, motion, Finishing(direction=replace(ALIVE, weight=2, stride_length=1.2))).motion
        assert len(done) == frames and measures.length(to_world(done)[1] - to_world(motion)[1]).max() < 0.3


def test_a_missed_contact_does_not_break_the_rhythm():
    stance = (np.arange(120)[:, None] / 20 - [0.2, 0.7]) % 1 < 0.4
    missed = stance.copy()
    missed[40:60, 0] = False
    assert np.allclose(find_rhythm(missed, 20).side(0, 1), find_rhythm(stance, 20).side(0, 1), atol=0.05)


@pytest.mark.parametrize(
    ("name", "is_ear"), [("Ear1.L", True), ("b_leftEar", True), ("beard", False), ("Earth", False)]
)
def test_ears_are_found_by_name(name, is_ear):
    names = tuple(name if bone == HORSE.anatomy.head else own for bone, own in enumerate(HORSE.skeleton.names))
    assert bool(find_ears(replace(HORSE, skeleton=replace(HORSE.skeleton, names=names)))) == is_ear


CHANNELS = (Channel("neck", "", "QUATERNION", (0, 1, 2, 3)), Channel("tail", "", "XYZ", (0, 1, 2)))


def test_offsets_take_one_pose_to_another():
    random = np.random.default_rng(0)
    a, b = (np.hstack([rotations.normalized(random.normal(size=(1, 4))), random.uniform(-1, 1, (1, 3))]) for _ in "ab")
    assert not edits.difference(CHANNELS, edits.offset(CHANNELS, a, edits.difference(CHANNELS, b, a)), b).any()


def test_an_edit_is_met_and_not_pinned_by_an_edit_of_another_channel():
    neck, tail = np.eye(7)[0] * 20, np.eye(7)[4] * 10
    own = [edits.Edit(neck, 0.25, row=3), edits.Edit(tail, 4 / 12, row=4), edits.Edit(tail / 2, 16 / 12, row=16)]
    offsets = edits.eased(CHANNELS, own, np.arange(48) / 12)
    assert np.allclose(offsets[3::12, 0], 20) and np.abs(np.diff(offsets[:, 0])).max() < 7
    assert np.allclose(offsets[[4, 16, 40], 4], [10, 5, 7.5]) and not offsets[9::12, 0].any()


def test_reduced_curves_keep_the_exact_frames():
    frames = np.arange(1.0, 61)
    curves = [Curve("x", index, "", frames, np.sin(frames / 5) * size) for index, size in enumerate((1, 0.001, 0))]
    for dense, few in zip(curves, reduce_curves(curves, [np.full(60, 0.05)] * 3, [7, 31]), strict=True):
        assert len(few.frames) < 12
        assert np.allclose(np.interp([7, 31], few.frames, few.values), dense.values[[6, 30]], atol=1e-7)
