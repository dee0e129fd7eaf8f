"""Retargeting between generated animals of other builds, on arrays."""

from dataclasses import replace

import numpy as np
import pytest

from footfall.engine.animation.finish import Finishing, finish
from footfall.engine.core.errors import FootfallError
from footfall.engine.gait import cyclic, measures
from footfall.engine.gait.contacts import find_contacts
from footfall.engine.geometry import rotations
from footfall.engine.retarget import mapping as mappings
from footfall.engine.retarget.transfer import retarget
from footfall.engine.rig.kinematics import carry, from_world, rest_motion, to_world
from footfall.engine.rig.model import Body, Skeleton
from footfall.engine.synthetic.animals import make_animal
from footfall.engine.synthetic.gaits import gait_motion

HORSE, BIRD = make_animal("quadruped"), make_animal("bird")
TROT = gait_motion(HORSE, "trot", np.arange(140) / 45, 60)


def reshaped(body, change, forward=None):
    """The body with every rest point passed through `change`."""
    old = body.skeleton
    limbs = tuple(replace(limb, tip=change(limb.tip)) for limb in body.anatomy.limbs)
    height = change(np.array([0, 0, body.anatomy.height]))[2]
    anatomy = replace(
        body.anatomy, limbs=limbs, height=height, forward=body.anatomy.forward if forward is None else forward
    )
    names = tuple(f"bone {index}" for index in range(len(old.names)))
    return Body(Skeleton(names, old.parents, change(old.heads), change(old.tails)), anatomy)


def without_pasterns(body):
    """The same bones, with legs that end one bone sooner."""
    limbs = tuple(replace(leg, bones=leg.bones[:-1], foot=len(leg.bones) - 2) for leg in body.anatomy.limbs)
    return replace(body, anatomy=replace(body.anatomy, limbs=limbs))


def onto(target, source=HORSE, motion=TROT, fps=60, **options):
    return retarget(source, motion, target, mappings.match_parts(source.anatomy, target.anatomy), fps, **options)


def test_a_renamed_turned_and_scaled_twin_takes_every_joint():
    turn = rotations.to_matrix(rotations.from_rotvec(np.array([0, 0, np.pi / 2])))
    twin = reshaped(HORSE, lambda points: 100 * points @ turn.T, turn @ HORSE.anatomy.forward)
    assert np.allclose(to_world(onto(twin).motion)[1], 100 * to_world(TROT)[1] @ turn.T, atol=1e-3)


def test_a_twin_with_another_rest_pose_takes_every_joint():
    pose = rest_motion(HORSE.skeleton)
    pose.rotations[0, [*HORSE.anatomy.neck, *HORSE.anatomy.tail]] = rotations.from_rotvec(np.array([0.4, 0, 0]))
    turns, heads = to_world(pose)
    tails = carry(HORSE.skeleton, turns, heads, np.arange(heads.shape[1]), HORSE.skeleton.tails)[0]
    twin = Body(replace(HORSE.skeleton, heads=heads[0], tails=tails), HORSE.anatomy)
    moved = onto(twin).motion
    assert np.allclose(to_world(moved)[1], to_world(TROT)[1], atol=1e-6)
    assert np.abs(moved.offsets[:, 1:]).max() < 1e-4


@pytest.mark.parametrize("target", [reshaped(HORSE, lambda points: points * (0.5, 0.6, 0.3)), without_pasterns(HORSE)])
def test_stride_scales_with_the_legs_and_the_footfalls_keep_their_time(target):
    moved = onto(target)
    assert np.mean(find_contacts(target, moved.motion) == find_contacts(HORSE, TROT)) > 0.93
    covered = []
    for body, motion, stance in ((HORSE, TROT, None), (target, moved.motion, moved.stance)):
        done = finish(body, motion, Finishing(in_place=False), stance)
        covered.append(np.ptp(to_world(done.motion)[1][:, 0, 1]) / measures.leg_length(body))
    assert covered[1] == pytest.approx(covered[0], rel=0.03)
    steps = measures.length(np.diff(measures.tips(target, *to_world(done.motion)), axis=0))
    assert steps[done.stance[1:] & done.stance[:-1]].mean() < 0.01 * steps.mean()


def test_frame_rate_and_dynamic_similarity():
    small = reshaped(HORSE, lambda points: points / 4)
    assert len(onto(small, fps=24).motion) == int(139 * 24 / 60) + 1
    assert len(onto(small, similar_timing=True).motion) == 139 // 2 + 1


def test_a_cycle_stays_closed_at_another_frame_rate():
    target = reshaped(HORSE, lambda points: points * (1, 1, 0.7))
    moved = onto(target, motion=gait_motion(HORSE, "walk", np.linspace(0, 1, 35), 30), fps=24)
    done = finish(target, moved.motion, Finishing(in_place=False), moved.stance)
    assert len(done.motion) == 28
    assert cyclic.closes(target, done.motion)


def test_a_toe_that_swings_through_the_floor_is_not_taken_for_the_foot():
    turns, heads = to_world(TROT)
    toes = [leg.bones[-1] for leg in HORSE.anatomy.legs]
    turns[:, toes] = rotations.from_rotvec(np.sin(np.arange(len(TROT)) / 4)[:, None, None] * (1, 0, 0))
    limbs = tuple(replace(leg, tip=leg.tip + 0.5 * HORSE.anatomy.forward) for leg in HORSE.anatomy.limbs)
    source = replace(HORSE, anatomy=replace(HORSE.anatomy, limbs=limbs))
    found = find_contacts(source, from_world(HORSE.skeleton, 60, turns, heads))
    assert np.mean(found == find_contacts(HORSE, TROT)) > 0.88


def test_other_numbers_of_legs_are_refused_by_name_but_can_be_paired():
    with pytest.raises(
        FootfallError, match=r'Left Wing, Right Wing of "bird"; Front Left Leg, Front Right Leg of "horse"'
    ):
        mappings.automatic_mapping(BIRD.anatomy, HORSE.anatomy, ("bird", "horse"))
    assert mappings.match_parts(HORSE.anatomy, BIRD.anatomy)["Left Leg"] == "Hind Left Leg"
    assert np.array_equal(onto(BIRD).stance, find_contacts(HORSE, TROT)[:, 2:])


def test_a_body_without_limbs_takes_the_spine():
    snake = replace(HORSE, anatomy=replace(HORSE.anatomy, limbs=()))
    moved = onto(reshaped(snake, lambda points: points * (1, 2, 0.2)), snake)
    done = finish(snake, replace(moved.motion, skeleton=snake.skeleton), Finishing(in_place=False), moved.stance)
    head = HORSE.anatomy.head
    assert not done.changed
    assert np.allclose(to_world(moved.motion)[0][:, head], to_world(TROT)[0][:, head], atol=0.01)


def test_mapping_files(tmp_path):
    path, mapping = tmp_path / "map.json", mappings.match_parts(HORSE.anatomy, BIRD.anatomy)
    mappings.write_mapping(path, mapping)
    assert mappings.read_mapping(path) == mapping
    for text in ("", "[]", '{"version": 1, "parts": {"Neck": 3}}', '{"version": 1}', '{"version": 9, "parts": {}}'):
        path.write_text(text)
        with pytest.raises(FootfallError, match="map.json"):
            mappings.read_mapping(path)
    for wrong in ({"Trunk": "Neck"}, {"Neck": "Trunk"}, {"Left Leg": "Tail"}):
        with pytest.raises(FootfallError, match="The mapping"):
            mappings.check_mapping(HORSE.anatomy, BIRD.anatomy, wrong, ("horse", "bird"))
