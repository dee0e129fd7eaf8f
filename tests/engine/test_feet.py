"""From heat maps to a rhythm and to legs, on the true landmarks of generated animals with a network's faults added."""

import numpy as np
import pytest

from footfall.engine.gait import legs
from footfall.engine.gait.feet import leg_modes
from footfall.engine.gait.rhythm import best_labels, find_rhythms
from footfall.engine.synthetic.pictures.creatures import quadruped
from footfall.engine.vision.landmarks import ABSENT, LANDMARKS, LEG_LANDMARKS, PEAKS
from footfall.engine.vision.model import Parts
from footfall.engine.vision.part_network import find_peaks, probabilities


def filmed(gait, phase, seed=0, sides=0.5, missed=0.15):
    """Parts, and the true feet (T, 4, 2). `sides` is the share of a mode's probability that goes to the right leg."""
    true = np.array([quadruped(np.random.default_rng(seed), at, "horse", gait)[0].landmarks for at in phase])
    true = true[..., [0, 2]] * (100, -100) + (200, 150)
    rng, shape = np.random.default_rng(seed), (len(phase), len(LANDMARKS), PEAKS)
    peaks, mass = np.zeros((*shape, 2)), np.zeros(shape)
    peaks[:, LEG_LANDMARKS:], mass[:, LEG_LANDMARKS:, 0] = true[:, LEG_LANDMARKS:, None], 0.9
    for near in range(0, LEG_LANDMARKS, 2):
        modes = np.concatenate([true[:, near : near + 2], true[:, [near]] + rng.normal(0, 25, (len(phase), 2, 2))], 1)
        seen = rng.random((len(phase), 2)) > missed
        peaks[:, near : near + 2] = (modes + rng.normal(0, 1, modes.shape))[:, None]
        mass[:, near : near + 2, :2] = 0.9 * np.array([[sides, 1 - sides], [1 - sides, sides]]) * seen[:, None]
        mass[:, near : near + 2, 2] = 0.08
    return Parts(peaks, mass, np.ones(len(phase), bool), np.full(len(phase), 0.95)), true[:, :4]


def uneven(strides, frames):
    even = np.linspace(0, strides, frames)
    return even + 0.04 * np.sin(2.5 * even)


def foot_error(modes, tracks, true):
    found = modes.to_pixels(tracks.places)[:, :, 0].reshape(true.shape)
    return np.linalg.norm(found - true, axis=-1).mean()


@pytest.mark.parametrize(
    ("gait", "strides", "frames"), [("walk", 1.1, 70), ("trot", 5, 46), ("transverse", 4, 55), ("rotary", 2, 120)]
)
def test_the_stride_and_its_kind_are_found_from_one_stride_on(gait, strides, frames):
    phase = uneven(strides, frames)
    (rhythm,) = find_rhythms(leg_modes(filmed(gait, phase)[0]), np.arange(frames) / 25)
    assert rhythm.symmetric == (gait in ("walk", "trot")) and rhythm.stop - rhythm.start > 0.9 * frames
    assert np.std(rhythm.phase - phase[rhythm.start : rhythm.stop]) < 0.03


def test_a_standing_animal_has_no_gait_and_one_that_stops_has_it_until_then():
    assert find_rhythms(leg_modes(filmed("walk", np.full(60, 0.3))[0]), np.arange(60.0)) == []
    (rhythm,) = find_rhythms(leg_modes(filmed("walk", np.minimum(np.arange(140) / 25, 3))[0]), np.arange(140.0))
    assert rhythm.start < 5 and abs(rhythm.stop - 75) < 10


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gait", ["walk", "transverse"])
def test_a_slight_sign_of_near_and_far_adds_up_over_the_strides(gait, seed):
    phase = uneven(4, 70)
    parts, true = filmed(gait, phase, seed, sides=0.7)
    modes = leg_modes(parts)
    tracks = legs.through_stride(modes, phase, gait == "walk")
    assert foot_error(modes, tracks, true) < 3 < 10 < foot_error(modes, tracks.exchanged(np.ones(2, bool)), true)


@pytest.mark.parametrize("start", [0, 0.25, 0.5, 0.75])
def test_crossing_feet_that_share_a_mode_each_take_their_own_centre(start):
    phase = start + uneven(3, 60)
    parts, true = filmed("walk", phase, sides=0.7, missed=0)
    crossing = np.repeat(np.abs(true[:, ::2, 0] - true[:, 1::2, 0]) < 10, 2, axis=1)
    parts.peaks[:, :4, 0][crossing], parts.mass[:, :4][crossing] = true[crossing], (0.9, 0, 0.08, 0)
    modes = leg_modes(parts)
    found = modes.to_pixels(legs.through_stride(modes, phase, True).places)[:, :, 0].reshape(true.shape)
    assert crossing.sum() > 10 and np.linalg.norm(found - true, axis=-1)[crossing].mean() < 1


def test_legs_keep_their_identity_without_a_rhythm():
    parts, true = filmed("walk", np.cumsum(np.sin(np.arange(60) / 9) ** 2) / 22, sides=0.65, missed=0.03)
    modes = leg_modes(parts)
    assert foot_error(modes, legs.frame_by_frame(modes, np.arange(60) / 25), true) < 4


def test_an_animal_that_the_network_does_not_know_has_no_modes():
    parts = filmed("walk", uneven(2, 30))[0]
    parts.confidence[5:] = 0.3
    assert leg_modes(parts) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_best_labels_are_the_best_of_all_sequences(seed):
    rng = np.random.default_rng(seed)
    scores, costs = rng.normal(size=(6, 3)), rng.uniform(0, 2, 6)
    every = np.indices((3,) * 6).reshape(6, -1).T
    totals = scores[np.arange(6), every].sum(axis=1) - (np.diff(every) != 0) @ costs[1:]
    assert best_labels(scores, costs).tolist() == every[totals.argmax()].tolist()


def test_near_and_far_share_their_modes_to_a_fraction_of_a_cell():
    x, y = np.meshgrid(np.arange(40), np.arange(32))
    blobs = [np.exp(-((x - across) ** 2 + (y - down) ** 2) / 0.98) for across, down in ((10.3, 20.6), (25.5, 8.0))]
    logits = np.full((len(LANDMARKS), 32, 40), -20.0)
    for leg, share in enumerate((0.8, 0.3)):
        logits[leg] = np.log(share * blobs[0] + (1 - share) * blobs[1] + 1e-12) + ABSENT + 6
    places, mass = find_peaks(probabilities(logits))
    assert np.abs(places[:2, :2] - [(10.3, 20.6), (25.5, 8.0)]).max() < 0.15
    assert mass[:2, :2] == pytest.approx(np.array([[0.8, 0.2], [0.3, 0.7]]), abs=0.03) and mass[2:].max() < 0.01
