"""A job decodes each frame once. A clip too long to hold is followed while it is scanned, with the same result."""

import errno
import io
import os
import threading
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from silhouette_clips import box_of, filmed, matches, written

from footfall.engine.core import jobs, progress, threads
from footfall.engine.core.leftovers import keeping_leftovers
from footfall.engine.fit.evidence import require_framing
from footfall.engine.fit.flow import ClipFlow
from footfall.engine.io.footage import held as holding
from footfall.engine.io.footage import spool, stills
from footfall.engine.io.footage.reader import read_frames
from footfall.engine.io.pictures import write_picture
from footfall.engine.synthetic.clips import clip_pictures, make_clip
from footfall.engine.vision import first_pass, part_follower
from footfall.engine.vision.extract import extract, extract_cached
from footfall.engine.vision.follow import Follower
from footfall.engine.vision.model_file import find_model
from footfall.engine.vision.request import Request
from footfall.engine.vision.travel import find_travel

FRAMES = 14
GREEN = np.array([40, 220, 30], np.uint8)


@pytest.fixture(scope="module")
def walk():
    clip = make_clip("walk", FRAMES, (320, 180))
    return list(clip_pictures(clip)), clip.masks


@pytest.fixture(autouse=True)
def several_cores(monkeypatch):
    """CI gives each run one core, on which nothing would be decoded ahead."""
    monkeypatch.setattr(threads, "cores", lambda: 2)


@pytest.fixture
def decoded(monkeypatch):
    counts, decode = Counter(), stills.decode_picture
    monkeypatch.setattr(stills, "decode_picture", lambda path: counts.update([path]) or decode(path))
    return counts


def require_model():
    """Without it the animal is not recognised on the first frame, so a clip without a box is scanned first."""
    if find_model() is None:
        pytest.skip("needs the model: run `footfall fetch-model`")


def hold_on_disk(monkeypatch):
    monkeypatch.setattr(holding, "MOST_BYTES", 0)


def hold_nothing(monkeypatch):
    hold_on_disk(monkeypatch)
    monkeypatch.setattr(spool, "MOST_BYTES", 0)


@pytest.fixture(params=["in memory", "on disk"])
def anywhere(request, monkeypatch):
    if request.param == "on disk":
        hold_on_disk(monkeypatch)


def assert_same(found, expected):
    assert expected.boxes.any() and np.array_equal(found.bits, expected.bits)
    assert np.array_equal(found.parts.peaks, expected.parts.peaks) and np.array_equal(found.cuts, expected.cuts)


@pytest.mark.parametrize("boxed", [True, False])
def test_each_frame_is_decoded_once(tmp_path, monkeypatch, walk, decoded, boxed):
    if not boxed:
        require_model()
    footage, request = filmed(tmp_path / "clip", walk[0]), Request(box=box_of(walk[1]) if boxed else None, quick=True)
    decoded.clear()
    held = extract(footage, request)
    assert list(decoded.values()) == [1] * FRAMES
    hold_nothing(monkeypatch)
    decoded.clear()
    assert_same(extract(footage, request), held)
    assert list(decoded.values()) == [1] * FRAMES


def test_the_tracker_and_the_part_network_share_one_decoding_of_a_long_clip(tmp_path, monkeypatch, walk, decoded):
    footage, request = filmed(tmp_path / "clip", walk[0]), Request(box=box_of(walk[1]))
    held = extract(footage, request)
    hold_nothing(monkeypatch)
    decoded.clear()
    assert_same(extract(footage, request), held)
    assert list(decoded.values()) == [1] * FRAMES and held.parts.confidence.all()


def test_the_camera_and_the_flow_use_the_frames_that_the_silhouettes_left(tmp_path, walk, decoded, anywhere):
    def job():
        found = yield from jobs.call(extract, footage=footage, request=Request(box=box_of(walk[1], 7), quick=True))
        yield from jobs.call(find_travel, footage=footage, silhouettes=found)
        yield from jobs.call(ClipFlow, footage=footage, framing=require_framing(found, 1, 1), frames=np.arange(FRAMES))

    footage = filmed(tmp_path / "clip", walk[0])
    decoded.clear()
    jobs.run(job())
    assert list(decoded.values()) == [1] * FRAMES
    next(holding.held_frames(footage, 0, 1))
    assert decoded.total() == FRAMES + 1, "the frames outlived their job"


@pytest.mark.parametrize("method", ["key", "alpha", "masks"])
def test_ready_masks_and_their_corrections_decode_each_frame_once(tmp_path, walk, decoded, anywhere, method):
    if method == "alpha":
        pictures = [np.dstack([picture, mask * np.uint8(255)]) for picture, mask in zip(*walk, strict=True)]
    else:
        pictures = [np.where(mask[..., None], picture, GREEN) for picture, mask in zip(*walk, strict=True)]
    masks = written(tmp_path / "masks", walk[1]) if method == "masks" else ""
    footage = filmed(tmp_path / "clip", pictures)
    decoded.clear()
    found = extract(footage, Request(method=method, masks=masks, corrections=(box_of(walk[1], 7),)))
    assert [decoded[file] for file in footage.files] == [1] * FRAMES
    assert matches(found, walk[1]).min() > 0.9 and found.parts.confidence.all()


def test_kept_silhouettes_of_a_cut_out_need_no_decoding(tmp_path, walk, decoded):
    footage = filmed(tmp_path / "clip", [np.dstack([p, m * np.uint8(255)]) for p, m in zip(*walk, strict=True)])
    assert matches(extract_cached(footage), walk[1]).min() == 1
    decoded.clear()
    assert matches(extract_cached(footage), walk[1]).min() == 1 and not decoded


@pytest.mark.parametrize("channels", [3, 4])
def test_held_frames_are_those_of_the_files_in_any_order(tmp_path, anywhere, channels):
    random = np.random.default_rng(0)
    footage = filmed(tmp_path / "clip", random.integers(0, 256, (9, 20, 30, channels), np.uint8))
    with keeping_leftovers():
        for _ in range(30):
            holding.hold(footage, *sorted(random.integers(0, 10, 2)))
            stretch, alpha = sorted(random.integers(0, 10, 2)), channels == 4 and random.random() < 0.5
            held, read = (list(frames(footage, *stretch, alpha)) for frames in (holding.held_frames, read_frames))
            assert np.array_equal(held, read)


def test_frames_that_a_full_disk_refuses_are_decoded_again(tmp_path, monkeypatch, walk, decoded):
    class Filling(io.BytesIO):
        def write(self, data):
            if self.tell() >= 2.5 * data.nbytes:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(data.tobytes()[: int(2.5 * data.nbytes) - self.tell()])

    footage = filmed(tmp_path / "clip", walk[0][:4])
    hold_on_disk(monkeypatch)
    monkeypatch.setattr(spool.tempfile, "TemporaryFile", lambda **_: Filling())
    decoded.clear()
    with keeping_leftovers():
        holding.hold(footage, 0, 4)
        for _ in range(2):
            assert np.array_equal(list(holding.held_frames(footage, 0, 4)), walk[0][:4])
    assert list(decoded.values()) == [1, 1, 2, 2]


def test_a_clip_is_not_held_on_a_disk_that_it_would_crowd(tmp_path, monkeypatch, walk):
    footage, usage = filmed(tmp_path / "clip", walk[0][:4]), spool.shutil.disk_usage(tmp_path)
    hold_on_disk(monkeypatch)
    monkeypatch.setattr(spool.shutil, "disk_usage", lambda _: usage._replace(free=6 * walk[0][0].nbytes))
    assert holding.can_hold(footage, 1) and not holding.can_hold(footage, 4)


def test_held_frames_of_a_replaced_file_are_not_used(tmp_path, walk):
    footage = filmed(tmp_path / "clip", walk[0][:3])
    with keeping_leftovers():
        assert holding.hold(footage, 0, 3)
        before = list(holding.held_frames(footage, 0, 3))
        assert next(holding.held_frames(footage, 1, 2)) is before[1]
        write_picture(footage.files[1], np.zeros_like(before[1]))
        assert not next(holding.held_frames(footage, 1, 2)).any()


def test_the_part_network_gives_up_early_but_is_kept_where_the_tracker_loses_the_animal(tmp_path, monkeypatch, walk):
    footage, request = filmed(tmp_path / "clip", walk[0]), Request(box=box_of(walk[1]), quick=True)
    expected, results, follow = extract(footage, request), [], first_pass.follow_quickly
    monkeypatch.setattr(part_follower, "TRACKING", replace(part_follower.TRACKING, telling_frames=4, hopeless=1.1))
    monkeypatch.setattr(first_pass, "follow_quickly", lambda *a, **k: results.append(follow(*a, **k)) or results[-1])
    monkeypatch.setattr(Follower, "_outlines", lambda *_: iter(()))
    assert_same(extract(footage, request), expected)
    assert [bool(result) for result in results] == [False, True]


@pytest.mark.slow
def test_the_tracker_sees_the_cuts_of_a_long_clip_on_which_the_part_network_gave_up(
    tmp_path, monkeypatch, walk, decoded
):
    pictures = [*walk[0], *(255 - np.roll(picture, 90, axis=0) for picture in walk[0][:6])]
    footage, request = filmed(tmp_path / "clip", pictures), Request(box=box_of(walk[1]), quick=True)
    monkeypatch.setattr(part_follower, "TRACKING", replace(part_follower.TRACKING, telling_frames=8, hopeless=1.1))
    monkeypatch.setattr(first_pass, "TUNING", replace(first_pass.TUNING, longer=99))
    held = extract(footage, request)
    hold_nothing(monkeypatch)
    decoded.clear()
    assert_same(extract(footage, request), held)
    assert held.cuts[FRAMES] and [decoded[file] for file in footage.files[8:]] == [1] * (len(pictures) - 8)


def test_a_box_on_a_later_frame_is_followed_both_ways(tmp_path, monkeypatch, walk):
    footage, request = filmed(tmp_path / "clip", walk[0]), Request(box=box_of(walk[1], 7), quick=True)
    held = extract(footage, request)
    hold_nothing(monkeypatch)
    assert_same(extract(footage, request), held)


@pytest.mark.parametrize("black", [0, 9])
def test_the_animal_shows_before_a_long_clip_is_decoded(tmp_path, monkeypatch, walk, decoded, black):
    require_model()
    footage, seen = filmed(tmp_path / "clip", [np.zeros_like(walk[0][0])] * black + walk[0]), []
    hold_nothing(monkeypatch)
    monkeypatch.setattr(progress, "watchers", [lambda _: seen.append(len(decoded))])
    extract(footage, Request(quick=True))
    assert seen and seen[0] < black + FRAMES


@pytest.mark.slow
def test_an_opening_shot_that_is_not_the_longest_is_not_taken(tmp_path, monkeypatch, walk):
    require_model()
    footage = filmed(tmp_path / "clip", [*walk[0][:7], np.zeros_like(walk[0][0]), *walk[0]])
    held = extract(footage, Request(quick=True))
    hold_nothing(monkeypatch)
    verdicts, stands = [], first_pass._still_stands
    monkeypatch.setattr(first_pass, "_still_stands", lambda *a, **k: verdicts.append(stands(*a, **k)) or verdicts[-1])
    assert_same(extract(footage, Request(quick=True)), held)
    assert verdicts == [False]


@pytest.mark.parametrize("cores", [1, 3])
def test_threads_keep_the_order_pass_errors_on_and_end_with_their_call(monkeypatch, cores):
    monkeypatch.setattr(threads, "cores", lambda: cores)
    before = threading.active_count()
    for count in (0, 1, 2, 10):
        assert threads.on_all_cores(lambda number: -number, range(count)) == [-number for number in range(count)]
        assert list(threads.ahead(iter(range(count)))) == list(range(count))
    with pytest.raises(ZeroDivisionError):
        threads.on_all_cores(lambda number: 1 / number, [3, 2, 1, 0])
    failing = threads.ahead(1 / number for number in (2, 1, 0))
    assert (next(failing), next(failing)) == (0.5, 1)
    with pytest.raises(ZeroDivisionError):
        next(failing)
    source = (number for number in range(100))
    left = threads.ahead(source)
    next(left)
    left.close()
    assert next(source, "closed") == "closed" and threading.active_count() == before
