import clips
import cv2
import numpy as np
import pytest

from footfall.engine.core.errors import FootfallError
from footfall.engine.cycle.model import CycleOptions
from footfall.engine.geometry import raster
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.gaits import gait_motion


def film(gait, phase):
    truth = clips.clip(gait)
    pixels = truth.view.project(kinematics.deform(truth.body.skin, gait_motion(truth.body, gait, phase)), 0)
    return np.array([raster.silhouette(points, truth.body.skin.triangles, clips.SIZE) for points in pixels])


@pytest.mark.parametrize(
    ("gait", "frames", "stride", "symmetric", "right"),
    [("gallop", 60, 15.3, False, True), ("gallop", 60, 9.4, False, False), ("trot", 70, 19.5, True, False),
     ("walk", 110, 33.0, True, True), ("flap", 60, 14.0, False, True)],
)  # fmt: skip
def test_stride_phase_and_keys(gait, frames, stride, symmetric, right):
    found, truth = clips.cycle(gait, frames, stride, right), clips.clip(gait, frames, stride, right)
    assert [(part.start, part.stop, part.symmetric) for part in found.parts] == [(0, frames, symmetric)]
    assert found.main.stride_frames == pytest.approx(stride, rel=0.03)
    assert np.std(found.phase - truth.phase) < 0.012
    assert found.faces_right == right or gait == "flap"
    phases = np.sort(truth.phase[found.keys] % 1)
    assert len(phases) == (8 if symmetric else 4)
    assert np.diff(phases, append=phases[0] + 1).max() < 1.45 / len(phases)
    assert len(found.main.twins) == 4 * symmetric
    for key, twin in found.main.twins:
        assert (truth.phase[twin] - truth.phase[key]) % 1 == pytest.approx(0.5, abs=0.03)


def test_the_user_overrules_symmetry_and_key_count():
    masks = clips.clip("gallop").masks
    doubled = clips.cycle_of_masks(masks, symmetric=True, keys=5)
    assert doubled.main.stride_frames == pytest.approx(30.6, rel=0.03)
    assert (len(doubled.keys), len(doubled.main.twins)) == (5, 2)
    with pytest.raises(FootfallError, match="2 to 32"):
        CycleOptions(keys=1)


def test_repeated_frames_do_not_make_the_phase_stutter():
    found = clips.cycle_of_masks(film("gallop", np.arange(50) / 10.2)[np.arange(75) * 2 // 3])
    assert np.allclose(np.diff(found.phase), 1 / 15.3, rtol=0.1)


def test_outliers_are_never_keys():
    masks, spoiled = clips.clip("gallop").masks, [9, 22, 23, 41]
    masks[spoiled, 100:, :70] = True
    found = clips.cycle_of_masks(masks)
    assert not found.good[spoiled].any() and set(found.keys).isdisjoint(spoiled)
    assert found.main.stride_frames == pytest.approx(15.3, rel=0.03)


def test_an_animal_that_comes_closer_and_speeds_up():
    phase = np.cumsum(np.linspace(1 / 22, 1 / 11, 100))
    zoomed = [
        cv2.resize(mask.view("u1"), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_NEAREST)
        for mask, zoom in zip(film("gallop", phase), np.linspace(1, 2, 100), strict=True)
    ]
    found = clips.cycle_of_masks([np.pad(z, ((0, 320 - len(z)), (0, 512 - z.shape[1]))) > 0 for z in zoomed])
    assert len(found.parts) == 1 and np.std(found.phase - phase) < 0.015


def test_blank_and_standing_frames_are_left_out():
    moving = clips.clip("gallop").masks
    found = clips.cycle_of_masks(np.concatenate([0 * moving[:15] > 0, moving, moving[[-1] * 40]]))
    assert found.main.start == 15 and found.main.stop == pytest.approx(75, abs=5)
    assert "no animal" in found.reason and "stands" in found.reason


@pytest.mark.parametrize(("first", "stride"), [("walk", 30.6), ("trot", 20.0)])
@pytest.mark.slow
def test_a_change_of_gait_splits_the_clip(first, stride):
    found = clips.cycle_of_masks(
        np.concatenate([film(first, np.arange(90) / stride), film("gallop", np.arange(70) / 15)])
    )
    before, after = found.parts
    assert (before.symmetric, after.symmetric) == (True, False) and before.gait != after.gait
    assert (before.stop, after.start) == pytest.approx((90, 90), abs=10)
    assert (before.stride_frames, after.stride_frames) == pytest.approx((stride, 15), rel=0.03)
    assert (len(before.keys), len(after.keys)) == (8, 4) and np.all(np.diff(found.phase) >= 0)


def test_a_gait_that_returns_facing_the_other_way_shares_its_keys_and_phase():
    phase = np.concatenate([np.arange(60) / 15, np.zeros(12), 0.37 + np.arange(45) / 15])
    masks = film("gallop", phase)
    masks[60:72], masks[72:] = False, masks[72:, :, ::-1]
    found = clips.cycle_of_masks(masks)
    assert [(part.gait, len(part.keys)) for part in found.parts] == [(0, 4), (0, 0)]
    assert abs(np.mean(np.exp(2j * np.pi * (found.phase - phase)[found.good]))) > 0.99


@pytest.mark.parametrize(("gait", "pictures"), [("gallop", 11), ("walk", 16)])
def test_a_single_loop(gait, pictures):
    found = clips.cycle_of_masks(film(gait, np.arange(pictures) / pictures))
    assert found.main.stride_frames == pytest.approx(pictures) and found.main.symmetric == (gait == "walk")


@pytest.mark.parametrize(
    ("phase", "why"),
    [(np.zeros(40), "does not move"), (np.arange(4) / 9, "fewer than"), (np.arange(30) / 55, "no whole stride"),
     (np.random.default_rng(0).random(60), "no whole stride")],
)  # fmt: skip
def test_footage_that_is_no_gait_says_why(phase, why):
    found = clips.cycle_of_masks(film("gallop", phase))
    assert not found.cyclic and why in found.reason and not found.keys
