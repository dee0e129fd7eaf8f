import itertools

import numpy as np
import pytest

from footfall.engine.cycle import images, keys, pca, spectrum


@pytest.mark.parametrize("shape", [(12, 40), (40, 12)])
def test_pca_equals_the_svd_whichever_gram_matrix_is_smaller(shape):
    data = np.random.default_rng(1).normal(size=shape)
    found = pca.principal_components(data, 5)
    left, values, _ = np.linalg.svd(data - data.mean(axis=0), full_matrices=False)
    assert np.allclose(np.abs(found.scores), np.abs(left[:, :5] * values[:5]))
    assert np.allclose(found.variances, values[:5] ** 2 / shape[0])
    assert np.allclose(found.axes @ found.axes.T, np.eye(5))


@pytest.mark.parametrize(("seed", "frames", "count"), [(0, 40, 4), (1, 24, 5), (2, 18, 8), (3, 300, 2), (4, 90, 3)])
@pytest.mark.parametrize("layout", ["cloud", "ring"])
@pytest.mark.slow
def test_keys_equal_exhaustive_search(seed, frames, count, layout):
    random = np.random.default_rng(seed)
    angles = random.uniform(0, 2 * np.pi, frames)
    points = random.normal(size=(frames, 2))
    if layout == "ring":
        points = 1.4 * np.column_stack([np.cos(angles), np.sin(angles)]) + 0.05 * points
    kernel = np.exp(-np.log(2) * np.sum((points[:, None] - points) ** 2, axis=-1))
    subsets = np.array(list(itertools.combinations(range(frames), count)))
    blocks = kernel[subsets[:, :, None], subsets[:, None]]
    conditions = np.linalg.cond(blocks.transpose(0, 2, 1) @ blocks)
    assert keys.best_keys(points, count).tolist() == subsets[conditions.argmin()].tolist()


def test_the_cyclic_pair_is_found_behind_a_drifting_first_component():
    time = np.arange(120)
    noise = np.random.default_rng(0).normal(size=(120, 4))
    waves = np.column_stack([time / 20, np.cos(time * 2 * np.pi / 15), np.sin(time * 2 * np.pi / 15), 0 * time])
    found = spectrum.fit_spectrum(waves + 0.2 * noise)
    assert (found.pair, found.cyclic) == ((1, 2), True)
    assert 1 / found.peak == pytest.approx(15, rel=0.02)
    assert not spectrum.fit_spectrum(noise).cyclic


def test_the_filter_keeps_the_stride_and_drops_its_harmonic():
    angle = np.arange(400)[:, None] * 2 * np.pi / 20
    filtered = spectrum.band_pass(np.sin(angle) + np.sin(2 * angle), 1 / 20, 0.005)
    assert np.abs(filtered - np.sin(angle))[60:-60].max() < 0.08


def test_removing_drift_leaves_the_gait():
    phase = np.linspace(0, 6, 200)
    gait = np.sin(2 * np.pi * phase)[:, None]
    left = images.without_drift((gait + 3 * phase[:, None]).astype("f4"), phase)
    assert np.abs(left - gait)[20:-20].max() < 0.02


def test_repeated_pictures_get_even_times():
    frames, times = images.distinct_pictures(np.arange(90) % 3 == 2, np.arange(90) / 30)
    assert len(frames) == 60
    assert np.allclose(np.diff(times), 1 / 20, rtol=0.03)
