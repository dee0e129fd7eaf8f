import time
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from footfall.engine.core import codec, files, jobs, signals
from footfall.engine.core.arrays import Array, runs
from footfall.engine.core.child import Child
from footfall.engine.core.errors import FootfallError
from footfall.engine.geometry import rotations
from footfall.engine.rig import kinematics
from footfall.engine.rig.model import Motion, Skeleton
from footfall.engine.vision.model import from_masks


@dataclass(frozen=True)
class Sample:
    values: Array
    pairs: tuple[tuple[int, str], ...]
    side: Literal["left", "right"] = "left"
    more: dict[str, Array | None] | None = None


def test_codec_round_trip():
    back = codec.loads(Sample, codec.dumps(Sample(np.eye(2), ((1, 'é"'),), "right", {"a": None, "b": np.arange(3)})))
    assert (back.pairs, back.side, back.more["a"], back.more["b"].tolist()) == (((1, 'é"'),), "right", None, [0, 1, 2])
    assert back.values.tolist() == [[1, 0], [0, 1]]


def test_codec_refuses_newer_and_damaged_data():
    with pytest.raises(FootfallError, match="newer"):
        codec.loads(int, codec.dumps(1, version=2))
    whole = codec.dumps(Sample(np.arange(50.0), ()))
    for length in range(0, len(whole), 7):
        with pytest.raises(FootfallError, match="damaged"):
            codec.loads(Sample, whole[:length])


def test_failed_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "a.txt"
    files.write_text(target, "old")
    with pytest.raises(FootfallError, match="cannot be written"), files.atomic(target) as temporary:
        temporary.write_text("new")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_child_process_gives_the_same_result():
    flags = np.array([1, 1, 0, 1], bool)
    child = Child(jobs.Call(runs, {"flags": flags}))
    while not child.done():
        time.sleep(0.02)
    assert child.result() == jobs.run(jobs.call(runs, flags=flags)) == [(0, 2), (3, 4)]
    child.close()


def test_a_glimpse_that_arrives_while_the_last_is_read_is_not_lost(monkeypatch):
    def shown(caption):
        (child._folder / "glimpse").write_bytes(codec.dumps((np.zeros((2, 2, 3), np.uint8), caption)))

    def overtaken(*given):
        shown("chosen")
        monkeypatch.undo()
        return codec.loads(*given)

    with closing(Child()) as child:
        shown("found")
        monkeypatch.setattr(codec, "loads", overtaken)
        assert child.glimpse().caption == "found"
        assert child.glimpse().caption == "chosen"
        assert child.glimpse() is None


@pytest.mark.parametrize("seed", range(3))
def test_rotations_agree_with_scipy(seed):
    a, b = np.random.default_rng(seed).normal(size=(2, 50, 3))
    product = rotations.multiply(rotations.from_rotvec(a), rotations.from_rotvec(b))
    expected = Rotation.from_rotvec(a) * Rotation.from_rotvec(b)
    assert np.allclose(rotations.to_matrix(product), expected.as_matrix())
    assert np.allclose(rotations.to_rotvec(rotations.from_matrix(expected.as_matrix())), expected.as_rotvec())
    for target in (b, -a):
        turned = rotations.rotate(rotations.between(a, target), a)
        assert np.allclose(rotations.normalized(turned), rotations.normalized(target))


@pytest.mark.parametrize("length", [1, 2, 3, 50])
def test_a_trend_keeps_a_straight_line_to_its_ends(length):
    line = np.outer(np.arange(length), (2.0, -0.5)) + 7
    assert np.allclose(signals.trend(line, 4.0), line)


def test_world_space_round_trip():
    random = np.random.default_rng(0)
    skeleton = Skeleton(tuple("abcde"), np.array([-1, 0, 1, 1, -1]), *random.normal(size=(2, 5, 3)))
    motion = Motion(skeleton, 24, rotations.from_rotvec(random.normal(size=(4, 5, 3))), random.normal(size=(4, 5, 3)))
    back = kinematics.from_world(skeleton, 24, *kinematics.to_world(motion))
    assert np.allclose(back.rotations, motion.rotations) and np.allclose(back.offsets, motion.offsets)


def test_silhouettes_give_their_masks_back():
    masks = np.random.default_rng(0).random((4, 9, 13)) > 0.9
    masks[1], masks[3] = False, masks[2]
    silhouettes = from_masks(masks)
    assert np.array_equal([silhouettes.mask(frame) for frame in range(4)], masks)
    assert silhouettes.repeated.tolist() == [False, False, False, True]
