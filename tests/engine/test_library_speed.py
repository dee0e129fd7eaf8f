import functools
from dataclasses import replace

import numpy as np
import pytest
from library_samples import FPS, library, markers, newcomer, skeletal

from footfall.engine.core.errors import FootfallError
from footfall.engine.io.take import FEET
from footfall.engine.library import strides
from footfall.engine.library.model import Library, LibraryClip
from footfall.engine.library.poses import Index, poses_of
from footfall.engine.library.posing import pose_body
from footfall.engine.library.recognition import recognize_take
from footfall.engine.library.root_frame import root_frame_of
from footfall.engine.library.speed import StrideSpace, change_speed
from footfall.engine.library.style import Strides, Style
from footfall.engine.library.takes import excerpt, take_of
from footfall.engine.synthetic.animals import make_animal


def trot(make, speed, manner):
    """Faster means longer and quicker strides; `manner` is the subject's own."""
    return make("trot", swing=manner + 0.12 * speed, pace=0.6 + 0.15 * speed)


@functools.cache
def trots(make):
    cases = [(speed, manner) for speed in (2.0, 3.0, 4.0) for manner in (0.55, 0.62, 0.7)]
    return Library(
        tuple(LibraryClip("", str(manner), "trot", speed, trot(make, speed, manner)) for speed, manner in cases)
    )


def mean_stride(take):
    found = StrideSpace(replace(take, body=None), []).strides_of(LibraryClip("", "", "", 1.0, take))
    return found.values.mean(axis=0), found.lengths.mean() * root_frame_of(take).size


@pytest.mark.parametrize("make", [markers, skeletal])
@pytest.mark.parametrize("mode", ["blend", "residual"])
def test_a_newcomer_at_another_speed(make, mode):
    observed, truth = (trot(make, speed, 0.65) for speed in (2.0, 3.5))
    found = change_speed(trots(make), observed, 2.0, np.full(120, 3.5), FPS, mode)
    (stride, seconds), (wanted, true_seconds), (retimed, _) = map(mean_stride, (found, truth, observed))
    assert np.abs(stride - wanted).mean() < 0.35 * np.abs(retimed - wanted).mean()
    assert seconds == pytest.approx(true_seconds, rel=0.03)
    assert root_frame_of(found).speed.mean() == pytest.approx(3.5, rel=0.02)
    assert (found.motion is not None) == (make is skeletal)


@pytest.mark.parametrize("start", [0, 9, 20])
def test_one_observed_stride_is_enough(start):
    whole = trot(markers, 2.0, 0.65)
    single, every = (
        mean_stride(change_speed(trots(markers), take, 2.0, np.full(120, 3.0), FPS))
        for take in (excerpt(whole, start, start + 32), whole)
    )
    assert np.abs(single[0] - every[0]).mean() < 0.015
    assert single[1] == pytest.approx(every[1], rel=0.04)


def test_a_changing_speed_is_smooth_and_warns_outside_the_range():
    notes, speeds = [], np.linspace(2, 6, 240)
    found = change_speed(trots(markers), trot(markers, 2.0, 0.65), 2.0, speeds, FPS, notes=notes)
    root_frame = root_frame_of(found)
    assert np.allclose(root_frame.speed[20:-20], speeds[20:-20], rtol=0.05)
    assert (np.diff(np.diff(strides.cut(strides.feet_of(found, root_frame), FPS)[0])[:, 0]) < 0).all()
    assert len(notes) == 1
    assert "6 m/s is outside the library's range (trot 2 to 4" in notes[0]


def test_the_gait_changes_where_the_librarys_does():
    notes, wanted = [], float(root_frame_of(markers("trot")).speed.mean())
    found = change_speed(library(), newcomer("walk"), None, np.full(120, wanted), FPS, notes=notes)
    assert recognize_take(Index(poses_of(library())), found).gait == "trot"
    assert "from walk to trot" in notes[0]


def test_a_gait_that_the_library_lacks_gets_a_warning():
    notes = []
    change_speed(library(), newcomer("gallop"), 3.0, np.full(9, 3.0), FPS, notes=notes)
    assert "no gait like" in notes[0]


def test_standing_still_is_no_stride():
    still = replace(newcomer("trot"), points=newcomer("trot").points[[0] * 50])
    with pytest.raises(FootfallError, match="no whole stride"):
        change_speed(library(), still, 1.0, np.ones(9), FPS)


def test_a_subject_of_the_library_predicts_itself():
    random = np.random.default_rng(0)
    values = random.normal(size=(9, strides.PHASES, 2, 3))
    style = Style(Strides(values, np.tile([1.0, 2, 3], 3), np.ones(9), np.repeat(list("abc"), 3)))
    weights = style.project(values)
    assert np.allclose(style.predict(np.append(weights[3], 0), 1.0, 3.0, "blend")[:-1], weights[5], atol=1e-6)


def test_markers_pose_a_body_of_another_size():
    body, truth = make_animal("quadruped"), skeletal("trot")
    small = markers("trot", size=0.3)
    posed = take_of(body, pose_body(body, small, FPS), "")
    moved, wanted = (take.at(*FEET) - take.at(*FEET).mean(axis=0) for take in (posed, truth))
    assert np.linalg.norm(moved - wanted, axis=-1).mean() < 0.015
    assert posed.at(*FEET)[..., 2].min() > -0.02
