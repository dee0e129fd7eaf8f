"""What the user gets from real footage: the baked rig's legs, and the masks."""

import runpy
from pathlib import Path

import cv2
import numpy as np
import pytest

from footfall.engine import api
from footfall.engine.cycle.find import find_cycle
from footfall.engine.vision.components import overlap

BENCHMARK = Path(__file__).parents[2] / "scripts" / "benchmarks" / "bench_legs.py"


@pytest.mark.parametrize("name", ["horse_gaited_rider", "dog_pinscher_trot", "horse_beach"])
def test_the_legs_follow_the_feet_despite_rider_handler_and_backlight(data, tmp_path, name):
    benchmark = runpy.run_path(str(BENCHMARK))
    if not benchmark["SCORER"].exists():
        pytest.skip("needs tools/score_legs.py beside the real test data")
    (row,) = benchmark["rows_of"](data / "feet" / "index.csv", [name])
    found = benchmark["score"](row, data / "feet", tmp_path)
    assert found["share"] < 0.35 and not found["doubtful"]
    assert row["sides"] != "sure" or found["as_baked"] == found["error"]


def test_the_mask_of_a_cow_behind_posts(data):
    folder = data / "davis" / "cows"
    truths = [cv2.imread(str(path), 0) > 0 for path in sorted((folder / "masks").iterdir())[:30]]
    x, y, width, height = cv2.boundingRect(truths[0].view(np.uint8))
    request = api.Request(box=api.Box((x, y, x + width, y + height)), frames=(0, len(truths)))
    found = api.extract(api.open_footage(folder / "frames"), request)
    assert np.mean([overlap(found.mask(frame), truth) for frame, truth in enumerate(truths)]) > 0.9


def test_one_of_two_pigeons_is_chosen_and_a_click_picks_the_other(data):
    footage, lefts = api.open_footage(data / "wild" / "pigeon_walk.mp4"), []
    for click in (None, api.Click((225, 165)), api.Click((360, 150))):
        x0, _, x1, _ = api.extract(footage, api.Request(frames=(0, 3), click=click)).boxes[0]
        assert 80 < x1 - x0 < 170
        lefts.append(x0)
    assert lefts[1] < 200 < 270 < lefts[2]


@pytest.mark.parametrize(
    ("clip", "stride"),
    [("wild/pigeon_walk.mp4", (20, 25)), ("davis/camel/frames", (50, 66)), ("davis/horsejump-low/frames", None)],
)
def test_a_bird_walks_a_camel_keeps_its_pace_through_a_turn_and_a_jump_is_no_gait(data, clip, stride):
    footage = api.open_footage(data / clip)
    cycle = find_cycle(api.extract(footage, api.Request(quick=True)), np.arange(len(footage)) / footage.fps)
    assert cycle.cyclic == bool(stride)
    if stride:
        pace = np.diff(cycle.phase[cycle.main.start : cycle.main.stop])
        assert cycle.main.symmetric and stride[0] < cycle.main.stride_frames < stride[1]
        assert pace[-20:].mean() > 0.6 * pace.mean()


def test_a_slow_canter_is_not_taken_for_half_a_walk(data):
    footage = api.open_footage(data / "clips" / "horse_greenscreen.mp4")
    cycle = find_cycle(api.extract(footage, api.Request(frames=(0, 112))), footage.times)
    assert not cycle.main.symmetric and 15 < cycle.main.stride_frames < 17.5
