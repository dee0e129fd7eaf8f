import dataclasses

import cv2
import numpy as np
import pytest
from films import write_video

from footfall.engine.io.footage.reader import open_footage
from footfall.engine.vision.model import from_masks
from footfall.engine.vision.travel import find_travel

SIZE, LENGTH, FRAMES = (320, 200), 80, 20
GROUND = cv2.resize(np.random.default_rng(0).uniform(60, 220, (60, 200, 3)), (1200, 360)).astype(np.uint8)


def film(tmp_path, speed=6, pan=6, zoom=1.0, roll=0.0, ground=GROUND, nearness=None, steps=range(FRAMES), hop=0):
    """A block `LENGTH` long that moves `speed` pixels a frame over the ground."""
    pictures, masks = [], []
    for step in steps:
        x, lift = 600 + speed * step, round(hop * np.sin(step * np.pi / 4))
        mask = np.zeros(ground.shape[:2], np.uint8)
        mask[160 - lift : 220 - lift, x - LENGTH // 2 : x + LENGTH // 2] = 255
        world = ground
        if nearness is not None:
            world = np.stack([np.roll(row, round(pan * step * (1 - nearness(y))), 0) for y, row in enumerate(ground)])
        warp = cv2.getRotationMatrix2D((600 + pan * step, 180), -np.degrees(roll) * (step - 10), zoom**step)
        warp[:, 2] += (SIZE[0] / 2 - 600 - pan * step, SIZE[1] / 2 - 180)
        pictures.append(cv2.warpAffine(np.where(mask[..., None], np.uint8(40), world), warp, SIZE))
        masks.append(cv2.warpAffine(mask, warp, SIZE) > 127)
    silhouettes = dataclasses.replace(from_masks(masks), repeated=np.diff(steps, prepend=-1) == 0)
    return find_travel(open_footage(write_video(tmp_path / "a.mp4", pictures)), silhouettes)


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
