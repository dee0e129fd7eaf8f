import dataclasses

import cv2
import numpy as np
import pytest
from silhouette_clips import SIZE, box_of, discs, filmed, matches, walk

from footfall.engine.core.errors import FootfallError
from footfall.engine.io.footage.reader import read_frames
from footfall.engine.vision import frame_stream, tracker_pass
from footfall.engine.vision.components import overlap, tracked_part
from footfall.engine.vision.extract import NO_MODEL, extract
from footfall.engine.vision.follow import Follower
from footfall.engine.vision.mixture import Mixture
from footfall.engine.vision.model import outline_of
from footfall.engine.vision.model_file import find_model
from footfall.engine.vision.request import Box, Request, Stroke
from footfall.engine.vision.scan import Scan
from footfall.engine.vision.window import Window


@pytest.mark.parametrize("boxed", [True, False])
def test_network_finds_the_horse_without_its_shadow(tmp_path, boxed):
    if find_model() is None:
        pytest.skip("needs the model: run `footfall fetch-model`")
    pictures, masks = walk(8)
    found = extract(filmed(tmp_path / "clip", pictures), Request(box=box_of(masks, 4) if boxed else None))
    assert matches(found, masks).min() > 0.78
    assert not found.notes and not found.doubtful.any()


@pytest.mark.parametrize("method", ["mixture", "grabcut"])
def test_methods_without_a_model_track_both_ways_from_the_box(tmp_path, method):
    pictures, masks = walk(8)
    assert matches(extract(filmed(tmp_path / "clip", pictures), Request(method, box_of(masks, 5))), masks).min() > 0.7


def test_a_box_in_which_the_network_sees_nothing_is_cut_by_colour(tmp_path):
    class Blind:
        reliable = True

        def detect(self, patch, frame, edges, margin):
            return np.full_like(patch.odds, -6)

    pictures, masks = discs([(50 + 6 * frame, 60) for frame in range(4)])
    clip = Scan(filmed(tmp_path / "clip", pictures), 0, 4).finish()
    outlines = dict(Follower(clip, Blind(), 5, 0, box_of(masks).edges).follow(range(1, 4)))
    assert outlines[3].doubtful and overlap(outlines[3].mask(SIZE), masks[3]) > 0.85


def test_a_missing_model_falls_back_with_a_warning_and_needs_no_box(tmp_path, monkeypatch):
    monkeypatch.setattr(tracker_pass, "find_model", lambda: None)
    pictures, masks = discs([(50 + 6 * frame, 60) for frame in range(6)])
    found = extract(filmed(tmp_path / "clip", pictures))
    assert found.notes == (NO_MODEL,)
    assert matches(found, masks).min() > 0.85


def test_two_rectangles_of_colour_are_enough(tmp_path):
    pictures, masks = discs([(50 + 6 * frame, 60) for frame in range(6)])
    request = Request("mixture", subject=Box((45, 55, 55, 65)), background=Box((100, 10, 200, 120)))
    assert matches(extract(filmed(tmp_path / "clip", pictures), request), masks).min() > 0.85


def test_a_small_animal_that_moves_its_own_length_a_frame_is_followed_past_another(tmp_path):
    pictures, masks = discs([(20 + 13 * frame, 50) for frame in range(14)], radius=6)
    for picture in pictures:
        cv2.circle(picture, (110, 80), 9, (30, 40, 170), -1)
    assert matches(extract(filmed(tmp_path / "clip", pictures), Request("mixture", box_of(masks))), masks).min() > 0.6


def test_a_lost_animal_is_flagged_and_found_again_elsewhere(tmp_path):
    centres = [(40 + 4 * frame, 40) for frame in range(5)] + [None] * 3 + [(170 - 4 * frame, 90) for frame in range(5)]
    pictures, masks = discs(centres)
    found = extract(filmed(tmp_path / "clip", pictures), Request("mixture", box_of(masks)))
    assert not found.boxes[5:8].any() and found.doubtful[5]
    assert np.delete(matches(found, masks), [5, 6, 7]).min() > 0.85
    assert "not found" in found.notes[0]


def test_cards_tails_repeats_and_cuts(tmp_path):
    card = cv2.putText(np.zeros((*SIZE[::-1], 3), np.uint8), "TITLE", (30, 80), 0, 1.8, (30, 40, 170), 8)
    first, first_masks = discs([(40, 40), (45, 40), (45, 40), (50, 40), (55, 40), (60, 40)])
    second, second_masks = discs([(170 - 5 * frame, 80) for frame in range(6)], radius=20, seed=1)
    footage = filmed(tmp_path / "clip", [card] * 9 + first + second + [card * 0] * 3)
    found = extract(footage, Request("mixture", box_of(first_masks)))
    assert not found.boxes[:9].any() and not found.boxes[21:].any()
    assert matches(found, first_masks[:1] * 9 + first_masks + second_masks)[9:].min() > 0.85
    assert list(np.flatnonzero(found.cuts)) == [9, 15, 21]
    assert list(np.flatnonzero(found.repeated[9:21])) == [2]
    assert "used on frame 10" in found.notes[0]


def test_blank_footage_is_a_finding(tmp_path):
    found = extract(filmed(tmp_path / "clip", [np.zeros((*SIZE[::-1], 3), np.uint8)] * 3))
    assert not found.boxes.any() and "No animal" in found.notes[-1]


def test_a_range_of_frames_is_reached_from_a_box_outside_it(tmp_path):
    pictures, masks = discs([(30 + 12 * frame, 60) for frame in range(9)])
    found = extract(filmed(tmp_path / "clip", pictures), Request("mixture", box_of(masks), frames=(5, 8)))
    assert list(np.flatnonzero(found.boxes.any(axis=1))) == [5, 6, 7]
    assert matches(found, masks)[5:8].min() > 0.85


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"box": Box((10, 10, 10, 50))}, "is empty"),
        ({"box": Box((300, 10, 400, 50))}, "outside the 224 x 128 picture"),
        ({"box": Box((0, 0, np.nan, 50))}, "not four numbers"),
        ({"box": Box((10, 10, 50, 50), 7)}, "on frame 8"),
        ({"frames": (5, 9)}, "frames 1 to 2"),
        ({"strokes": (Stroke("keep", ((900, 5),), 3),)}, "outside"),
        ({"strokes": (Stroke("keep", ((9, 5),), 0),)}, "radius"),
        ({"method": "sketch"}, "nothing is sketched"),
        ({"method": "alpha"}, "no transparent"),
        ({"method": "masks"}, "no masks"),
        ({"method": "magic"}, "no silhouette method"),
        ({"model": "missing.onnx"}, "cannot be read"),
        ({"model": __file__}, "not a segmentation model"),
    ],
)
def test_bad_requests_name_their_cause(tmp_path, changes, cause):
    with pytest.raises(FootfallError, match=cause):
        extract(filmed(tmp_path / "clip", walk(2)[0]), Request(**changes))


def test_another_model_is_run_whole(tmp_path):
    if find_model() is None:
        pytest.skip("needs the model: run `footfall fetch-model`")
    other = tmp_path / "other.onnx"
    other.write_bytes(find_model().read_bytes() + b"\x32\x01x")  # a doc string, so that it is not the standard one
    pictures, masks = walk(1)
    assert (
        matches(extract(filmed(tmp_path / "clip", pictures), Request(box=box_of(masks), model=str(other))), masks) > 0.8
    )


@pytest.mark.parametrize("seeks", [True, False])
def test_streaming_backward_holds_few_frames_and_reads_each_once_or_twice(tmp_path, monkeypatch, seeks):
    footage = filmed(tmp_path / "clip", [np.full((8, 8, 3), 6 * frame, np.uint8) for frame in range(40)])
    monkeypatch.setattr(frame_stream, "_CHUNK_BYTES", 8 * 8 * 3 * 8)
    asked = []

    def read(start, stop):
        asked.append(stop - start)
        return read_frames(footage, start, stop)

    source = footage if seeks else dataclasses.replace(footage, kind="video")
    assert [picture[0, 0, 0] // 6 for picture in frame_stream.read_in_order(read, source, range(37, 1, -1))] == list(
        range(37, 1, -1)
    )
    assert asked == ([8, 8, 8, 8, 4] if seeks else [8, 28])


def test_windows_give_back_what_they_cut_wherever_they_overhang():
    random = np.random.default_rng(0)
    for _ in range(30):
        x, y, radius = (int(number) for number in random.integers((0, 0, 10), (900, 500, 300)))
        mask = cv2.circle(np.zeros((500, 900), np.uint8), (x, y), radius, 255, -1)
        window = Window.around((x - radius, y - radius, x + radius, y + radius))
        back = window.outline(window.cut(mask).astype(np.float32) / 64 - 2, (900, 500), False).mask((900, 500))
        assert np.count_nonzero(back != (mask > 0)) < 0.05 * np.count_nonzero(mask)
        assert np.array_equal(outline_of(back).mask((900, 500)), back)
        assert window.moved(2000, -2000).cut(mask).shape == window.size[::-1]


def test_the_tracked_component_is_the_expected_one_with_its_severed_leg():
    mask, expected = np.zeros((2, 60, 100), bool)
    mask[5:55, 60:95] = mask[10:30, 5:40] = mask[40:55, 10:13] = expected[10:55, 5:40] = True
    assert np.array_equal(tracked_part(mask, expected), mask & expected)
    assert np.array_equal(tracked_part(mask, None), mask & ~expected)


def test_a_mixture_is_a_density_close_to_the_true_one():
    random = np.random.default_rng(1)
    means = np.array([(60, 60, 200), (180, 90, 60)])
    colors = np.concatenate([random.normal(mean, 12, (1000, 3)) for mean in means])
    true = np.logaddexp(*(-((colors - mean) ** 2).sum(axis=1) / 288 for mean in means)) - np.log(
        2 * (288 * np.pi) ** 1.5
    )
    assert abs(np.mean(Mixture(colors).log_density(colors) - true)) < 0.1
