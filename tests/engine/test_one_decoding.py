"""A clip too long to keep in memory is followed while it is scanned, with the result that two passes would give."""

import threading
from collections import Counter

import numpy as np
import pytest
from silhouette_clips import box_of, filmed

from footfall.engine.core import progress, threads
from footfall.engine.io.footage import held as holding
from footfall.engine.io.footage import stills
from footfall.engine.synthetic.clips import clip_pictures, make_clip
from footfall.engine.vision import first_pass
from footfall.engine.vision.extract import extract
from footfall.engine.vision.request import Request

FRAMES = 14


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


def hold_nothing(monkeypatch):
    monkeypatch.setattr(holding, "MOST_BYTES", 0)


def assert_same(found, expected):
    assert expected.boxes.any() and np.array_equal(found.bits, expected.bits)
    assert np.array_equal(found.parts.peaks, expected.parts.peaks) and np.array_equal(found.cuts, expected.cuts)


@pytest.mark.parametrize("boxed", [True, False])
def test_each_frame_is_decoded_once(tmp_path, monkeypatch, walk, decoded, boxed):
    footage, request = filmed(tmp_path / "clip", walk[0]), Request(box=box_of(walk[1]) if boxed else None, quick=True)
    decoded.clear()
    held = extract(footage, request)
    assert list(decoded.values()) == [1] * FRAMES
    hold_nothing(monkeypatch)
    decoded.clear()
    assert_same(extract(footage, request), held)
    assert list(decoded.values()) == [1] * FRAMES


def test_a_box_on_a_later_frame_is_followed_both_ways(tmp_path, monkeypatch, walk):
    footage, request = filmed(tmp_path / "clip", walk[0]), Request(box=box_of(walk[1], 7), quick=True)
    held = extract(footage, request)
    hold_nothing(monkeypatch)
    assert_same(extract(footage, request), held)


@pytest.mark.parametrize("black", [0, 9])
def test_the_animal_shows_before_a_long_clip_is_decoded(tmp_path, monkeypatch, walk, decoded, black):
    footage, seen = filmed(tmp_path / "clip", [np.zeros_like(walk[0][0])] * black + walk[0]), []
    hold_nothing(monkeypatch)
    monkeypatch.setattr(progress, "watchers", [lambda _: seen.append(len(decoded))])
    extract(footage, Request(quick=True))
    assert seen and seen[0] < black + FRAMES


@pytest.mark.slow
def test_an_opening_shot_that_is_not_the_longest_is_not_taken(tmp_path, monkeypatch, walk):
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
