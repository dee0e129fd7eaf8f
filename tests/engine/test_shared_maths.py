"""The pieces that several methods share: the optimiser, Fourier loops, camera axes and keypoint names."""

import numpy as np
import pytest

from footfall.engine.core import fourier
from footfall.engine.fit.optimiser import Linearised, levenberg_marquardt
from footfall.engine.gait import period
from footfall.engine.geometry.view import viewpoint_axes
from footfall.engine.rig import keypoint_names


def arctangent(states):
    """A cost on which undamped Gauss-Newton steps diverge from beyond 1.4."""
    error, slope = 10 * np.arctan(states), 10 / (1 + states**2)
    return Linearised(states, error**2, slope * error, slope**2)


def damped_step(point, damping):
    return arctangent(point.states - point.gradient / (point.hessian + damping))


def test_independent_problems_end_where_each_would_alone():
    starts = np.array([-6.0, 0.5, 2.0, 9.0])
    for steps in (3, 25):
        together = levenberg_marquardt(arctangent(starts.copy()), damped_step, steps).states
        assert np.allclose(together, [levenberg_marquardt(arctangent(x), damped_step, steps).states for x in starts])
    assert np.abs(together).max() < 1e-6


def test_a_fourier_loop_is_recovered_from_weighted_samples_and_can_be_delayed():
    random = np.random.default_rng(0)
    series, phases, weights = random.normal(size=(7, 2)), random.uniform(0, 3, 40), np.arange(40) > 4
    values = fourier.evaluate(series, phases) + 50 * ~weights[:, None]
    assert np.allclose(fourier.fit(values, phases, 3, weights), series)
    even = np.arange(15) / 15
    assert np.allclose(fourier.delayed(fourier.evaluate(series, even), 0.3), fourier.evaluate(series, even - 0.3))


@pytest.mark.parametrize("faces_right", [True, False])
def test_a_viewpoint_puts_the_camera_where_it_says(faces_right):
    forward, up = np.array([0, -1.0, 0]), np.array([0, 0, 1.0])
    for viewpoint, toward_camera in {"above": up, "below": -up, "front": forward, "behind": -forward}.items():
        assert np.allclose(viewpoint_axes(viewpoint, forward, up, faces_right)[2], toward_camera)


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("near_fore_hoof", ("leg", "left", "front", "front_left")),
        ("OffHindHock", ("leg", "right", "hind", "")),
        ("Rex:RTOE1", ("leg", "right", "", "hind_right")),
        ("LWRA", ("leg", "left", "front", "front_left")),
        ("LF_carpus", ("leg", "left", "front", "")),
        ("root_of_tail", ("tail base", "", "", "sacrum")),
        ("C7", ("trunk", "", "", "withers")),
        ("R_ear", ("trunk", "", "", "")),
        ("rear_left_thigh", ("", "", "", "")),
        ("left", ("", "", "", "")),
    ],
)
def test_what_a_keypoint_name_means(name, meaning):
    (point,) = keypoint_names.parse([name])
    assert (point.part, point.side, point.end, point.role) == meaning


def test_beside_a_far_leg_near_is_not_left():
    points = keypoint_names.parse(["near_fore", "far_fore", "left_hind_paw"])
    assert [point.side for point in points] == ["near", "far", "left"]


def circling(phases):
    """(T, 2, 3): two points that go round in opposite phase."""
    point = np.column_stack([np.cos(2 * np.pi * phases), 0 * phases, np.sin(2 * np.pi * phases)])
    return np.stack([point, -point], axis=1)


@pytest.mark.parametrize("frames", [7.3, 16.0, 31.5])
def test_the_period_is_found_by_spectrum_and_by_recurrence(frames):
    points = circling(np.arange(120) / frames)
    drift = np.linspace(0, 3, 120)[:, None, None]
    assert period.dominant_period(points + drift) == pytest.approx(frames, rel=0.02)
    recurrence = period.PoseRecurrence(points.reshape(120, -1), frames)
    assert recurrence.after(5, 5 + frames * np.linspace(0.7, 1.3, 61), 0.5) == pytest.approx(5 + frames, abs=0.2)
    assert recurrence.after(5, 5 + frames * np.linspace(0.3, 0.7, 41), 0.5) is None


@pytest.mark.parametrize(("count", "expected"), [(21, 20), (20, 20), (15, 0), (26, 0)])
def test_a_ready_loop_is_told_by_its_ends(count, expected):
    assert period.loop_period(circling(np.arange(count) / 20)[[0, 1, -2, -1]], count) == expected
