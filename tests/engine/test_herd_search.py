import itertools

import cv2
import numpy as np
import pytest

from footfall.engine.herd import search, shapes


def random_distances(count, seed):
    points = np.random.default_rng(seed).normal(size=(count, 2 + seed % 4))
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    return distances, tuple(int(end) for end in np.unravel_index(distances.argmax(), distances.shape))


def every_path(count, extremes, closed):
    first, second = extremes
    free = [index for index in range(count) if index != first and (closed or index != second)]
    for length in range(2 * closed, len(free) + 1):
        for middle in itertools.permutations(free, length):
            if not closed:
                yield (first, *middle, second)
            elif second in middle:
                yield (first, *middle)


def test_cost_is_smoothness_uniformity_and_distinction():
    distances = np.array([[0, 2, 10], [2, 0, 6], [10, 6, 0]], float)
    assert search.path_cost(distances, (0, 1, 2), False) == pytest.approx(0.4 + 2.5 * 0.04 + 0.5 * (1 - 0.6))
    assert search.path_cost(distances, (0, 1, 2), True) == pytest.approx(0.6 + 2.5 * np.var([0.2, 0.6, 1]) + 0.2)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_exact_search_agrees_with_brute_force(seed, closed):
    distances, extremes = random_distances(3 + seed % 5, seed)
    costs = {path: search.path_cost(distances, path, closed) for path in every_path(len(distances), extremes, closed)}
    assert costs[search.exact_path(distances, extremes, closed)] == pytest.approx(min(costs.values()))


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_local_search_is_repeatable_and_nearly_exact(seed, closed):
    distances, extremes = random_distances(12, seed)
    path = search.local_path(distances, extremes, closed, seed)
    assert path == search.local_path(distances, extremes, closed, seed)
    assert len(set(path)) == len(path) and set(extremes) <= set(path)
    exact = search.path_cost(distances, search.exact_path(distances, extremes, closed), closed)
    assert exact - 1e-9 <= search.path_cost(distances, path, closed) <= 1.01 * exact


def test_contour_is_evenly_spaced_with_outward_normals():
    points, normals = shapes.contour(cv2.circle(np.zeros((90, 70)), (35, 50), 30, 1, -1))
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    assert steps.std() < 0.03 * steps.mean()
    assert np.abs((points - (35.5, 50.5)) / 30 - normals).mean() < 0.06


def test_distance_is_equation_one_and_ignores_place_and_size():
    random = np.random.default_rng(0)
    one, other = random.normal(size=(2, 40, 2))
    contexts = np.stack([shapes.shape_context(points) for points in (one, other, 3 * one + 7, one * (-1, 1))])
    apart = np.linalg.norm(contexts[0].reshape(40, 1, -1) - contexts[1].reshape(1, 40, -1), axis=-1)
    found = shapes.distances(contexts, contexts, symmetric=True)
    assert found[0, 1] == pytest.approx(apart.min(axis=0).mean() + apart.min(axis=1).mean(), abs=1e-4)
    assert found[0, 2] < 0.01 * found[0, 1]
    assert shapes.distances(contexts, shapes.mirrored(contexts))[0, 3] < 0.01 * found[0, 3]
