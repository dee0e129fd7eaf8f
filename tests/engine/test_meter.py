"""One bar for a whole job, and one child for all of its calls."""

import time

import numpy as np
import pytest

from footfall.engine.core.arrays import runs
from footfall.engine.core.child import Child
from footfall.engine.core.errors import FootfallError
from footfall.engine.core.jobs import Call
from footfall.engine.core.meter import Meter
from footfall.engine.core.progress import Stages
from footfall.engine.io.footage.reader import open_footage


@pytest.mark.parametrize("plan", [{}, {"a": 1, "b": 2, "c": 1}])
def test_the_bar_never_goes_back(plan):
    meter, shown, random = Meter(plan), [], np.random.default_rng(0)
    for stage in "axbaxc":
        for fraction in random.random(5):
            meter.report(stage, fraction)
            shown.append(meter.fraction)
    assert shown == sorted(shown) and 0.75 < shown[-1] <= 1


def test_a_stage_from_the_cache_does_not_count_as_speed():
    now = [0.0]
    meter = Meter({"cached": 6, "fit": 3, "bake": 1}, lambda: now[0])
    meter.report("fit", 0)
    assert meter.seconds_left() is None
    now[0] = 4.0
    meter.report("fit", 2 / 3)
    assert meter.seconds_left() == pytest.approx(4)


def test_work_that_a_stage_passes_over_does_not_count_as_speed():
    now = [0.0]
    meter = Meter({"masks": 10, "fit": 3}, lambda: now[0])
    for now[0], fraction in ((1.0, 0.1), (2.0, 0.2), (2.1, 0.9)):
        meter.report("masks", fraction)
    assert meter.seconds_left() == pytest.approx(4, abs=0.1)


def test_a_slow_start_gives_no_estimate_until_it_has_lasted():
    now = [2.0]
    meter = Meter({"masks": 1}, lambda: now[0])
    now[0] = 4.0
    meter.report("masks", 0.05)
    assert meter.seconds_left() is None
    now[0] = 7.0
    meter.report("masks", 0.1)
    assert meter.seconds_left() == pytest.approx(45)


def test_a_stage_that_ends_early_leaves_the_rest_of_the_bar_to_the_next():
    shown = []
    stages = Stages(lambda fraction, _: shown.append(fraction))
    stages.next(0.2)(1.0, "")
    stages.next()(0.25, "")
    stages.next()(0.5, "")
    assert shown == pytest.approx([0.2, 0.4, 0.7])


def test_one_child_answers_call_after_call(tmp_path):
    def answer(function, **arguments):
        child.start(Call(function, arguments))
        while not child.done():
            time.sleep(0.01)
        return child.result()

    child = Child()
    try:
        assert answer(runs, flags=np.array([True, False])) == [(0, 1)]
        with pytest.raises(FootfallError, match="none.mp4"):
            answer(open_footage, path=str(tmp_path / "none.mp4"))
        assert answer(runs, flags=np.array([False, True])) == [(1, 2)] and child.is_alive()
    finally:
        child.close()
