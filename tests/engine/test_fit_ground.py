"""Which part of a fitted stride stands on the ground."""

import numpy as np
import pytest
from built_bodies import person, read

from footfall.engine.fit.ground import contacts, leg_indices
from footfall.engine.fit.model import Options
from footfall.engine.fit.posing import pose
from footfall.engine.fit.proxy import make_proxy
from footfall.engine.fit.solver import reach

PROXY = make_proxy(read(person()), Options())
LEGS = leg_indices(PROXY)
PHASE = (np.arange(48)[:, None] / 48 + [0, 0.5]) % 1


def stride(duty, lift):
    """The feet go back for `duty` of it, and come forward `lift` leg lengths higher."""
    states = np.tile(PROXY.prior_mean, (len(PHASE), 1))
    goals, leg = pose(PROXY, states).points[:, PROXY.tips], PROXY.figure.leg_length(LEGS[0])
    goals[:, LEGS, 0] += 0.3 * leg * np.interp(PHASE, [0, duty, 1], [1, -1, 1])
    goals[:, LEGS, 2] += leg * (0.2 + lift * np.sin(np.pi * np.maximum(PHASE - duty, 0) / (1 - duty)))
    weights = np.zeros(goals.shape)
    weights[:, LEGS] = [1e6, 0, 1e6]
    precision = np.full(states.shape[1], 1e9)
    precision[np.concatenate([PROXY.limb_columns(index) for index in LEGS])] = 1
    return reach(PROXY.unbiased(), states, precision, goals, weights, 20)


@pytest.mark.parametrize("lift", [0.1, 0.0, -0.04, -0.08])
def test_a_walk_stands_on_the_feet_that_go_back_even_where_the_toe_hangs_lower_in_the_swing(lift):
    raised, down = contacts(PROXY, stride(0.66, lift))
    assert down[(PHASE > 0.1) & (PHASE < 0.56)].min() > 0.5
    swinging = (PHASE > 0.75) & (PHASE < 0.91)
    assert down[swinging].max() < 0.5 and raised[swinging].min() > 0.04 * PROXY.figure.leg_length(LEGS[0])


def test_a_run_stands_on_them_for_less_than_half_of_the_stride():
    down = contacts(PROXY, stride(0.35, 0.2))[1] > 0.5
    assert down[(PHASE > 0.05) & (PHASE < 0.3)].all() and not down[(PHASE > 0.45) & (PHASE < 0.9)].any()
