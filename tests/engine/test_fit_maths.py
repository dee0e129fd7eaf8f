"""The proxy and the solvers' derivatives."""

import functools
from dataclasses import replace

import clips
import numpy as np
import pytest

from footfall.engine.core.errors import FootfallError
from footfall.engine.fit import periodic, posing, terms
from footfall.engine.fit.evidence import gather, require_framing
from footfall.engine.fit.keypoints import guess_anchors
from footfall.engine.fit.model import FIRST_LIMB, Options, part_names
from footfall.engine.fit.proxy import ELEVATION, FIRST_JOINT, PITCH, SIZE, make_proxy
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.animals import make_animal

PERSPECTIVE = np.array([[6.0, 0.4, 0, 0], [0, 0.2, -6, 0], [0, 1, 0, 6]])


@functools.cache
def proxy_of(kind="quadruped"):
    return make_proxy(make_animal(kind), Options())


def random_states(proxy, count, seed=0):
    return np.random.default_rng(seed).normal(0, 0.12, (count, len(proxy.prior_mean)))


def joint_of(proxy, bone):
    index = proxy.figure.body.skeleton.names.index(bone)
    return next((joint for joint in proxy.joints if index in joint.bones), None)


@pytest.mark.parametrize("kind", ["quadruped", "bird"])
def test_the_jacobian_is_the_derivative_of_the_points_and_radii(kind):
    proxy, random = proxy_of(kind), np.random.default_rng(1)
    state = random_states(proxy, 1)
    points, directions = random.integers(0, len(proxy.points.bones), (1, 40)), random.normal(size=(1, 40, 3))
    steps = 1e-5 * np.eye(state.size)
    ahead, behind = (posing.pose(proxy, state + sign * steps) for sign in (1, -1))
    moved = ((ahead.points - behind.points)[:, points[0]] * directions).sum(axis=-1)
    numeric = (moved + 0.7 * (ahead.radii - behind.radii)[:, points[0]]).T / 2e-5
    assert np.allclose(
        posing.jacobian(proxy, posing.pose(proxy, state), points, directions, 0.7)[0], numeric, atol=1e-4
    )


@pytest.mark.parametrize("perspective", [False, True])
def test_the_gradient_is_the_derivative_of_the_cost(perspective):
    proxy, masks = proxy_of(), clips.clip("gallop").silhouettes
    evidence = gather(proxy, masks, require_framing(masks, 0, 0), np.array([3]))
    evidence = evidence.marking(proxy.tips[:1], np.array([[[0.4, 0.7]]]), np.full((1, 1), 20.0))
    evidence = evidence.through(PERSPECTIVE) if perspective else evidence
    state = random_states(proxy, 1, seed=2)
    state[0, proxy.limb_columns(0)] = 0.6  # beyond the limits of joints and of the whole leg
    steps, copies = 1e-6 * np.eye(state.size), evidence.take([0] * state.size)
    ahead, behind = (terms.measure(proxy, state + sign * steps, copies, 0.1).cost for sign in (1, -1))
    gradient = terms.measure(proxy, state, evidence, 0.1).gradient[0]
    assert np.allclose(2 * gradient, (ahead - behind) / 2e-6, rtol=0.01, atol=0.05)


def test_a_state_and_its_motion_put_the_joints_in_the_same_places():
    proxy = proxy_of()
    states = np.clip(random_states(proxy, 5), proxy.low, proxy.high)
    states[:, SIZE : ELEVATION + 2], states[:, proxy.shape] = 0, 0
    motion = posing.to_motion(proxy, states, 24)
    heads = proxy.figure.world(posing.pose(proxy, states).points[:, proxy.heads])
    assert np.allclose(kinematics.to_world(motion)[1], heads, atol=1e-5)
    turning = slice(PITCH, proxy.angles.stop)
    assert np.allclose(posing.joint_angles(proxy, motion)[:, turning], states[:, turning], atol=1e-5)


def test_proportions_are_symmetric():
    proxy = proxy_of()
    state = np.zeros((1, len(proxy.prior_mean)))
    state[:, proxy.shape] = random_states(proxy, 1)[:, proxy.shape]
    heads = posing.pose(proxy, state).points[0, proxy.heads]
    assert np.abs(heads - proxy.figure.heads).max() > 0.02
    assert np.allclose(heads[proxy.figure.body.anatomy.mirror] * (1, -1, 1), heads, atol=1e-6)


def test_a_series_returns_the_wave_that_it_was_drawn_through():
    phases = np.random.default_rng(0).random(200)
    wave = lambda at: (0.3 + np.sin(2 * np.pi * at) - 0.4 * np.cos(4 * np.pi * at))[:, None]  # noqa: E731
    series, at = periodic.series_through(phases, wave(phases)), np.linspace(0, 3, 20)
    assert np.allclose(periodic.basis(at) @ series, wave(at), atol=0.02)
    slope = (periodic.basis(at + 1e-6) - periodic.basis(at - 1e-6)) / 2e-6
    assert np.allclose(periodic.basis(at, derivative=True), slope, atol=1e-4)


def test_knees_and_hocks_fold_opposite_ways():
    proxy = proxy_of()
    for limb in proxy.figure.body.anatomy.legs:
        upper, lower = (joint for joint in proxy.joints if joint.role == "bend" and joint.bones[0] in limb.bones)
        folding_back, folding_forward = (lower, upper) if limb.row == 0 else (upper, lower)
        assert folding_back.high > -folding_back.low and -folding_forward.low > folding_forward.high


def test_locks_links_and_the_rigs_own_limits_shape_the_joints():
    body = make_animal()
    names = body.skeleton.names
    limits = np.tile([-np.pi, np.pi], (len(names), 3, 1))
    limits[names.index("thigh.L"), 0], limits[names.index("thigh.R"), 0] = (-0.1, 0.2), (0, 0)
    proxy = make_proxy(replace(body, limits=limits), Options(locked=("head",), together=(("neck_1", "tail_1"),)))
    assert joint_of(proxy, "head") is None and joint_of(proxy, "thigh.R") is None
    assert joint_of(proxy, "neck_1") is joint_of(proxy, "tail_1")
    states = np.zeros((2, len(proxy.prior_mean)))
    states[:, FIRST_JOINT : proxy.angles.stop] = [[-2], [2]]
    turned = posing.to_motion(proxy, states, 24).rotations[:, names.index("thigh.L"), 1:] @ body.anatomy.left
    assert np.allclose(2 * np.arcsin(turned), (-0.1, 0.2))


@pytest.mark.parametrize(
    ("options", "message"),
    [(Options(locked=("hed",)), '"hed"'), (Options(proportions={"trunk length": 1}), "torso length")],
)
def test_unknown_names_are_explained(options, message):
    with pytest.raises(FootfallError, match=message):
        make_proxy(make_animal(), options)


def test_keypoint_names_find_their_legs():
    proxy = proxy_of()
    expected = {
        "L_F_paw": "Front Left",
        "RHHoof": "Hind Right",
        "rightFfetlock": "Front Right",
        "lefthock": "Hind Left",
        "LF_hoof_tip": "Front Left",
        "back_left_foot": "Hind Left",
        "R_elbow": "Front Right",
        "thigh.R": "Hind Right",
        "near_fore_hoof": "Front Left",
        "HHR": "Hind Right",
        "nose": "Trunk",
    }
    anchors = guess_anchors(proxy, (*expected, "handlerRfoot", "Track.001", "knee"))
    parts = proxy.figure.parts[proxy.points.bones[anchors.points]]
    assert [part_names(proxy.figure.body.anatomy)[part] for part in parts[:-3]] == list(expected.values())
    assert anchors.weights[:-3].all() and not anchors.weights[-3:].any()
    assert anchors.allowed[-1].tolist() == [False] * FIRST_LIMB + [True] * 4
