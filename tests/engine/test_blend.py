import clips
import numpy as np
import pytest

from footfall.engine.blend import rbf, reuse
from footfall.engine.blend.blend import BlendOptions, blend
from footfall.engine.blend.examples import Channel, Examples, mix
from footfall.engine.core.errors import FootfallError
from footfall.engine.geometry import euler, rotations

CIRCLE = (Channel("location", "", "NUMBER", (0, 1)),)
WALK = ("walk", 110, 33.0)


def circle(phase):
    return np.column_stack([np.cos(2 * np.pi * phase), np.sin(2 * np.pi * phase)])


def circle_examples(phase, frames):
    return Examples(np.array(frames, float), CIRCLE, circle(phase[frames]))


@pytest.mark.parametrize("method", ["auto", "phase", "rbf"])
@pytest.mark.parametrize("gait", [("gallop",), WALK])
def test_the_blend_follows_the_stride_and_passes_through_the_examples(method, gait):
    cycle, phase = clips.cycle(*gait), clips.clip(*gait).phase
    result = blend(cycle, circle_examples(phase, cycle.keys), BlendOptions(method))
    assert np.allclose(result.values[cycle.keys], circle(phase[cycle.keys]), atol=1e-9)
    assert np.allclose(result.weights.sum(axis=1), 1)
    assert np.linalg.norm(result.values - circle(phase), axis=1).mean() < (0.3 if method == "rbf" else 0.07)


@pytest.mark.parametrize("method", ["phase", "rbf"])
@pytest.mark.parametrize("seed", range(6))
def test_examples_on_any_frames_are_met_without_wild_swings(method, seed):
    random, cycle = np.random.default_rng(seed), clips.cycle(*(WALK if seed % 2 else ("gallop",)))
    frames = np.sort(random.choice(len(cycle.phase), (2, 3, 7, 12, 30, 60)[seed], replace=False))
    values = circle(cycle.phase[frames]) + 0.05 * random.normal(size=(len(frames), 2))
    result = blend(cycle, Examples(frames.astype(float), CIRCLE, values), BlendOptions(method, overshoot=0.2))
    assert np.allclose(result.values[frames], values) and np.abs(result.values).max() < 2


def test_weight_limits():
    weights = np.random.default_rng(0).normal(size=(200, 5))
    held = rbf.limited(weights + (1 - weights.sum(axis=1, keepdims=True)) / 5, 0.0)
    assert held.min() >= 0 and held.max() <= 1 + 1e-9 and np.allclose(held.sum(axis=1), 1)


@pytest.mark.parametrize("kind", ["QUATERNION", "AXIS_ANGLE", "XYZ", "ZXY"])
def test_rotations_take_the_short_way_without_flips(kind):
    angles = np.radians([170.0, -170.0])
    given = {
        "QUATERNION": rotations.from_rotvec(angles[:, None] * (0, 0, 1)),
        "AXIS_ANGLE": np.column_stack([angles, [[0, 0, 1]] * 2]),
    }.get(kind, angles[:, None] * (0, 0, 1))
    amounts = np.linspace(0, 1, 11)
    channel = Channel("rotation", "", kind, tuple(range(given.shape[1])))
    mixed = mix(Examples(np.arange(2.0), (channel,), given), np.column_stack([1 - amounts, amounts]))
    assert np.allclose(mixed[0], given[0]) and np.abs(np.diff(mixed, axis=0)).max() < np.radians(2.01)
    if kind == "AXIS_ANGLE":
        mixed = rotations.from_rotvec(mixed[:, :1] * mixed[:, 1:])
    elif kind != "QUATERNION":
        mixed = euler.to_quaternions(mixed, kind)
    assert np.allclose(rotations.rotate(mixed[5], np.array([1.0, 0, 0])), (-1, 0, 0))


def test_an_axis_angle_swing_through_rest_keeps_its_axis():
    given = np.array([[0.6, 1, 0, 0], [0.6, -1, 0, 0]])
    amounts = np.linspace(0, 1, 7)
    examples = Examples(np.arange(2.0), (Channel("rotation", "", "AXIS_ANGLE", (0, 1, 2, 3)),), given)
    mixed = mix(examples, np.column_stack([1 - amounts, amounts]))
    assert np.allclose(mixed, np.column_stack([0.6 - 1.2 * amounts, [[1, 0, 0]] * 7]))


def test_playback_speed_shortens_the_action():
    cycle, phase = clips.cycle("gallop"), clips.clip("gallop").phase
    result = blend(cycle, circle_examples(phase, cycle.keys), BlendOptions(speed=2))
    assert result.frames.tolist() == list(range(1, 31)) and np.abs(result.values - circle(phase[::2])).max() < 0.15


def test_two_gaits_fade_into_each_other():
    cycle = clips.cycle_of_masks(np.concatenate([clips.clip(*WALK).masks, clips.clip("gallop").masks]))
    keys = np.array(cycle.keys)
    examples = Examples(keys.astype(float), CIRCLE, np.outer(keys >= 110, (1.0, 1.0)))
    level = blend(cycle, examples, BlendOptions()).values[:, 0]
    assert np.allclose(level[:75], 0) and np.allclose(level[135:], 1) and np.abs(np.diff(level)).max() < 0.35
    walk_only = blend(cycle, Examples(keys[:8].astype(float), CIRCLE, examples.values[:8]), BlendOptions())
    assert len(walk_only.frames) == cycle.parts[0].stop and "another gait" in walk_only.notes[0]


def test_one_pose_is_too_few():
    with pytest.raises(FootfallError, match="Too few poses"):
        blend(clips.cycle("gallop"), circle_examples(np.zeros(60), [3]), BlendOptions())


def test_poses_carry_over_to_another_clip_of_the_gait_only():
    cycle, other = clips.cycle("gallop"), ("gallop", 60, 9.4, False)
    examples, signature = circle_examples(clips.clip("gallop").phase, cycle.keys), reuse.signature_of(cycle)
    target = clips.cycle_of_masks(clips.clip(*other).masks[4:])
    result = blend(target, reuse.carry_over(examples, signature, target), BlendOptions())
    assert np.abs(result.values - circle(clips.clip(*other).phase[4:])).mean() < 0.12
    with pytest.raises(FootfallError, match="another gait"):
        reuse.carry_over(examples, signature, clips.cycle(*WALK))
