"""Which part of a fitted stride stands on the ground."""

import numpy as np
import pytest
from built_bodies import person, read, spider

from footfall.engine.fit.ground import contacts, leg_indices, with_feet_at
from footfall.engine.fit.model import Options
from footfall.engine.fit.posing import pose, to_motion
from footfall.engine.fit.proxy import PITCH, Z, make_proxy
from footfall.engine.geometry.rotations import IDENTITY
from footfall.engine.synthetic.animals import make_animal

PROXY = make_proxy(read(person()), Options())
LEGS = leg_indices(PROXY)
PHASE = (np.arange(48)[:, None] / 48 + [0, 0.5]) % 1


def stride(duty, lift):
    """The feet go back for `duty` of it, and come forward `lift` leg lengths higher."""
    states = np.tile(PROXY.prior_mean, (len(PHASE), 1))
    goals, leg = pose(PROXY, states).points[:, PROXY.tips], PROXY.figure.leg_length(LEGS[0])
    goals[:, LEGS, 0] += 0.3 * leg * np.interp(PHASE, [0, duty, 1], [1, -1, 1])
    goals[:, LEGS, 2] += leg * (0.2 + lift * np.sin(np.pi * np.maximum(PHASE - duty, 0) / (1 - duty)))
    return with_feet_at(PROXY.holding(Z, PITCH), states, goals[:, LEGS], 1e6, 1e6, 20)


@pytest.mark.parametrize("lift", [0.1, 0.0, -0.04, -0.08])
def test_a_walk_stands_on_the_feet_that_go_back_even_where_the_toe_hangs_lower_in_the_swing(lift):
    raised, down = contacts(PROXY, stride(0.66, lift))
    assert down[(PHASE > 0.1) & (PHASE < 0.56)].min() > 0.5
    swinging = (PHASE > 0.75) & (PHASE < 0.91)
    assert down[swinging].max() < 0.5 and raised[swinging].min() > 0.04 * PROXY.figure.leg_length(LEGS[0])


def test_a_run_stands_on_them_for_less_than_half_of_the_stride():
    down = contacts(PROXY, stride(0.35, 0.2))[1] > 0.5
    assert down[(PHASE > 0.05) & (PHASE < 0.3)].all() and not down[(PHASE > 0.45) & (PHASE < 0.9)].any()


@pytest.mark.parametrize("kind", ["quadruped", "bird", "person", "spider"])
@pytest.mark.parametrize("held", ["nothing", "locked", "together"])
def test_feet_reach_their_places_by_the_joints_that_the_user_left_free(kind, held):
    built = {"person": person, "spider": spider}
    body, random = read(built[kind]()) if kind in built else make_animal(kind), np.random.default_rng(1)
    leg = body.anatomy.legs[0]
    bones = list(leg.bones[leg.swing + 1 :][-2:] if held == "together" else leg.bones[leg.swing + 2 :][:1])
    names = tuple(body.skeleton.names[bone] for bone in bones)
    proxy = make_proxy(body, Options(**{"nothing": {}, "locked": {held: names}, "together": {held: (names,)}}[held]))
    tips, start = proxy.tips[leg_indices(proxy)], np.tile(proxy.prior_mean, (12, 1))
    bends = proxy.columns("bend")
    start[:, bends] = np.clip(0.3 * (proxy.low[bends] + proxy.high[bends]) + 0.1, proxy.low[bends], proxy.high[bends])
    wanted = start.copy()
    wanted[:, bends] *= random.uniform(0.7, 1.3, (12, 1))
    wanted[:, proxy.columns("swing")] += random.uniform(-0.3, 0.3, (12, 1))
    goals = pose(proxy, wanted).points[:, tips]
    placed = with_feet_at(proxy, start, goals, 1e6, 1e6, 20)
    before, after = (np.abs(pose(proxy, states).points[:, tips] - goals)[..., ::2].max() for states in (start, placed))
    assert after < 0.05 * before
    assert np.abs(placed - np.clip(placed, proxy.low, proxy.high)).max() < 0.03
    turns = to_motion(proxy, placed, 24).rotations[:, bones]
    if held != "nothing":
        assert np.allclose(turns[:, 0], turns[:, 1] if held == "together" else IDENTITY)
