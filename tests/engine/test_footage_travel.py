import dataclasses

import cv2
import numpy as np
import pytest
from films import write_video

from footfall.engine.io.footage.borders import picture_area
from footfall.engine.io.footage.changes import Changes
from footfall.engine.io.footage.reader import open_footage, read_frames
from footfall.engine.vision.model import from_masks
from footfall.engine.vision.travel import find_travel

SIZE, LENGTH, FRAMES = (320, 200), 80, 20
GROUND = cv2.resize(np.random.default_rng(0).uniform(60, 220, (60, 200, 3)), (1200, 360)).astype(np.uint8)


def film(
    tmp_path, speed=6, pan=6, zoom=1.0, roll=0.0, ground=GROUND, nearness=None, steps=range(FRAMES), hop=0, frame=None
):
    """A block `LENGTH` long that moves `speed` pixels a frame over the ground."""
    pictures, masks = [], []
    for step in steps:
        x, lift = 600 + speed * step, round(hop * np.sin(step * np.pi / 4))
        mask, world = np.zeros(ground.shape[:2], np.uint8), ground.copy()
        if nearness is not None:
            world = np.stack([np.roll(row, round(pan * step * (1 - nearness(y))), 0) for y, row in enumerate(ground)])
        block = np.s_[160 - lift : 220 - lift, x - LENGTH // 2 : x + LENGTH // 2]
        mask[block], world[block] = 255, 40
        warp = cv2.getRotationMatrix2D((600 + pan * step, 180), -np.degrees(roll) * (step - 10), zoom**step)
        warp[:, 2] += (SIZE[0] / 2 - 600 - pan * step, SIZE[1] / 2 - 180)
        pictures.append(cv2.warpAffine(world, warp, SIZE))
        masks.append(cv2.warpAffine(mask, warp, SIZE) > 127)
    if frame is not None:
        inside = np.s_[50 : 50 + SIZE[1], 90 : 90 + SIZE[0]]
        for index, (picture, mask) in enumerate(zip(pictures, masks, strict=True)):
            pictures[index], masks[index] = frame(index), np.zeros(frame(index).shape[:2], bool)
            pictures[index][inside], masks[index][inside] = picture, mask
    silhouettes = dataclasses.replace(from_masks(masks), repeated=np.diff(steps, prepend=-1) == 0)
    options = {"g": "99", "crf": "15"} if frame else None  # coarse compression would hide a repeat by itself
    return find_travel(open_footage(write_video(tmp_path / "a.mp4", pictures, options=options)), silhouettes)


@pytest.mark.parametrize(("speed", "pan"), [(4, 0), (6, 6), (-20, -18)])
def test_travel_whatever_the_pan(tmp_path, speed, pan):
    travel = film(tmp_path, speed, pan)
    assert not travel.reason and np.allclose(travel.camera.pan[1:], (-pan, 0), atol=0.3)
    assert travel.positions[-1] == pytest.approx((speed * (FRAMES - 1) / LENGTH, 0), abs=0.04)
    assert np.allclose(travel.speed, abs(speed) * 25 / LENGTH, rtol=0.05)


def test_zoom_and_roll(tmp_path):
    travel = film(tmp_path, zoom=1.01, roll=0.005)
    assert np.allclose(travel.camera.zoom[1:], 1.01, atol=0.002) and np.allclose(
        travel.camera.roll[1:], 0.005, atol=0.002
    )
    assert travel.positions[-1] == pytest.approx((6 * (FRAMES - 1) / LENGTH, 0), abs=0.06)


def test_a_camera_that_travels_alongside_measures_the_ground_at_the_feet(tmp_path):
    travel = film(tmp_path, nearness=lambda y: max(0, (y - 170) / 50))
    assert travel.positions[-1, 0] == pytest.approx(6 * (FRAMES - 1) / LENGTH, rel=0.08)


def test_rise_and_fall(tmp_path):
    assert np.allclose(film(tmp_path, hop=8).rise, 0.1 * np.sin(np.arange(FRAMES) * np.pi / 4), atol=0.03)


def test_repeated_frames_do_not_stutter(tmp_path):
    steps = np.diff(film(tmp_path, pan=5, steps=[frame // 2 for frame in range(FRAMES)]).positions[:-1, 0])
    assert np.allclose(steps, 3 / LENGTH, rtol=0.1)


def test_a_plain_background_is_reported(tmp_path):
    assert "too plain" in film(tmp_path, pan=5, ground=np.full_like(GROUND, 180)).reason


def test_ground_smeared_by_a_fast_pan(tmp_path):
    grain = np.random.default_rng(1).uniform(0, 255, (120, 1500, 3))
    streaks = cv2.blur(cv2.resize(grain, (1500, 360)), (40, 1)).astype(np.uint8)
    travel = film(tmp_path, speed=35, pan=35, ground=streaks)
    assert not travel.reason and travel.positions[-1, 0] == pytest.approx(35 * (FRAMES - 1) / LENGTH, rel=0.05)


def bars(index):
    return np.zeros((320, 500, 3), np.uint8)


def player(index):
    """A window with a title, lettering all round, and a progress bar that moves."""
    window = np.full((320, 500, 3), 235, np.uint8)
    for y in range(20, 320, 14):
        cv2.putText(window, "Up next " * 9, (4, y), cv2.FONT_HERSHEY_PLAIN, 0.9, (20, 20, 20))
    window[38:280, 78:422] = 45
    window[262:268, 90 : 100 + 12 * index] = (0, 0, 255)
    return window


@pytest.mark.parametrize("frame", [bars, player])
@pytest.mark.parametrize("smeared", [False, True])
@pytest.mark.slow
def test_a_border_does_not_pass_for_the_ground(tmp_path, frame, smeared):
    grain = np.random.default_rng(1).uniform(0, 255, (120, 1500, 3))
    ground, pan = (cv2.blur(cv2.resize(grain, (1500, 360)), (40, 1)).astype(np.uint8), 35) if smeared else (GROUND, 6)
    travel = film(tmp_path, pan, pan, ground=ground, frame=frame)
    area = picture_area(open_footage(str(tmp_path / "a.mp4")), 0, FRAMES)
    assert np.allclose(area, (90, 50, 90 + SIZE[0], 50 + SIZE[1]), atol=4)
    assert not travel.reason and travel.positions[-1, 0] == pytest.approx(pan * (FRAMES - 1) / LENGTH, rel=0.05)


def test_a_horizon_is_no_border(tmp_path):
    ground = GROUND.copy()
    ground[:130] = 220
    for pan in (0, 6):
        film(tmp_path, pan=pan, ground=ground)
        assert picture_area(open_footage(str(tmp_path / "a.mp4")), 0, FRAMES) == (0, 0, *SIZE)


@pytest.mark.parametrize("steps", [[int(rate * frame) for frame in range(FRAMES)] for rate in (1, 0.5, 0.8)])
@pytest.mark.parametrize("pan", [0, 6])
@pytest.mark.slow
def test_a_progress_bar_hides_no_repeats(tmp_path, steps, pan):
    film(tmp_path, pan=pan, steps=steps, frame=player)
    changes = Changes()
    for frame in read_frames(open_footage(str(tmp_path / "a.mp4"))):
        changes.add(frame)
    assert np.array_equal(changes.repeated(), np.diff(steps, prepend=-1) == 0)
