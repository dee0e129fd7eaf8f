"""A person who rests in a T-pose: the fit brings the arms down, and secondary motion swings them."""

import numpy as np
import pytest
from built_bodies import person, read

from footfall.engine.animation.arm_swing import with_swinging_arms
from footfall.engine.animation.physique import find_physique
from footfall.engine.animation.rhythm import find_rhythm
from footfall.engine.animation.world_pose import world_pose
from footfall.engine.fit.model import Options
from footfall.engine.fit.posing import to_motion
from footfall.engine.fit.proxy import make_proxy
from footfall.engine.gait import measures

BODY = read(person())
ARMS = [limb for limb in BODY.anatomy.limbs if limb.kind == "arm"]
STRIDE = 24


def stepping(duty):
    """Four strides with the arms as the fit starts them, and their rhythm."""
    proxy, phase = make_proxy(BODY, Options()), np.arange(4 * STRIDE) / STRIDE
    states, stance = np.tile(proxy.prior_mean, (len(phase), 1)), []
    for index, limb in enumerate(BODY.anatomy.limbs):
        if limb.kind == "leg":
            own = phase + 0.5 * (limb.side == "right")
            states[:, proxy.limb_columns(index)[0]] = -0.4 * np.cos(2 * np.pi * own)
            stance.append(own % 1 < duty)
    pose = world_pose(find_physique(BODY), to_motion(proxy, states, 24.0), STRIDE)
    return pose, find_rhythm(np.transpose(stance), STRIDE)


def hands(pose):
    return measures.tips(BODY, pose.turns, pose.heads, ARMS)


def test_the_fit_hangs_spread_arms_beside_the_hips():
    across, _, height = hands(stepping(0.6)[0])[0].T
    assert (np.abs(across) > 0.2).all() and (np.abs(across) < 0.35).all() and (height < 0.75).all()


@pytest.mark.parametrize(("duty", "least", "most"), [(0.6, 0.6, 0.85), (0.35, 0.9, 1.2)])
def test_each_arm_swings_against_its_leg_and_is_carried_higher_in_a_run(duty, least, most):
    pose, rhythm = stepping(duty)
    swung = with_swinging_arms(pose, rhythm, 1.0)
    feet = {leg.side: foot for leg, foot in zip(BODY.anatomy.legs, pose.tips.swapaxes(0, 1), strict=True)}
    for arm, hand in zip(ARMS, hands(swung).swapaxes(0, 1), strict=True):
        assert np.corrcoef(hand[:, 1], feet[arm.side][:, 1])[0, 1] < -0.9 and np.ptp(hand[:, 1]) > 0.2
        assert least < hand[:, 2].mean() < most
    assert np.array_equal(swung.tips, pose.tips)
    assert np.abs(hands(with_swinging_arms(swung, rhythm, 1.0)) - hands(swung)).max() < 0.03
