"""Gait sets, before they are keyed."""

from dataclasses import replace

import numpy as np

from footfall.engine.export import gait_set
from footfall.engine.gait.measures import leg_length
from footfall.engine.synthetic.animals import gait_motion, make_animal


def radius(gait):
    """Of the automatic turn, in leg lengths."""
    body = make_animal("quadruped")
    source = gait_set.SourceGait(gait, gait_motion(body, gait, np.arange(60) / 20))
    pace = gait_set.make_set_loops(body, (source,), gait_set.SetOptions(1, 1, other_lead=False))[0].loops[1].pace
    return pace.speed / pace.turn_rate / leg_length(body)


def test_the_automatic_turn_widens_with_speed_but_stays_visible_in_a_sprint(monkeypatch):
    walk, gallop = radius("walk"), radius("gallop")
    # No generated gait has a sprint's stride, so the measure is shortened instead.
    monkeypatch.setattr(gait_set, "VARIATION", replace(gait_set.VARIATION, stride_at_froude_one=1.0))
    assert 4.9 < walk < gallop < radius("gallop") < 24
