import os
from dataclasses import replace

import cv2
import numpy as np
import pytest
from silhouette_clips import SIZE, box_of, discs, filmed, matches, walk, written

from footfall.engine.core import codec
from footfall.engine.cycle.find import find_cycle
from footfall.engine.io.footage.model import Footage
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.clips import make_clip
from footfall.engine.vision import cache
from footfall.engine.vision import extract as extraction
from footfall.engine.vision.extract import extract, extract_cached
from footfall.engine.vision.follow import Follower
from footfall.engine.vision.model import from_masks
from footfall.engine.vision.patch import SURE
from footfall.engine.vision.request import Request, Stroke
from footfall.engine.vision.scan import Scan


def test_a_short_remove_stroke_takes_the_whole_post_from_the_frames_around_it(tmp_path):
    pictures, masks = walk(9)
    wrong = [mask.copy() for mask in masks]
    for frame, (picture, mask) in enumerate(zip(pictures, wrong, strict=True)):
        post = np.s_[18:62, 100 - frame : 107 - frame]
        picture[post][~mask[post]], mask[post] = (200, 40, 200), True
    footage = filmed(tmp_path / "clip", pictures)
    request = Request(masks=written(tmp_path / "masks", wrong))
    before = matches(extract(footage, request), masks)
    after = matches(
        extract(footage, replace(request, strokes=(Stroke("remove", ((99, 28), (99, 34)), 1.5, 4),))), masks
    )
    assert np.all(1 - after < (1 - before) / 2)


def test_a_keep_stroke_brings_back_the_head_on_the_frames_around_it(tmp_path):
    pictures, masks = walk(9)
    neck = int(box_of(masks, 4).edges[2]) - 16
    wrong = [mask & (np.arange(SIZE[0]) < neck) for mask in masks]
    footage = filmed(tmp_path / "clip", pictures)
    request = Request(masks=written(tmp_path / "masks", wrong))
    points = tuple((x + 0.5, np.flatnonzero(masks[4][:, x]).mean()) for x in (neck + 2, neck + 11))
    before = matches(extract(footage, request), masks)
    after = matches(extract(footage, replace(request, strokes=(Stroke("keep", points, 1.5, 4),))), masks)
    assert np.all(1 - after < (1 - before) / 2)


@pytest.mark.slow
def test_a_new_box_changes_only_its_own_shot_and_the_cache_gives_what_a_fresh_start_would(tmp_path, monkeypatch):
    first, first_masks = discs([(40 + 5 * frame, 40) for frame in range(6)])
    second, second_masks = discs([(170 - 5 * frame, 80) for frame in range(6)], color=(220, 90, 20), seed=1)
    footage, masks = filmed(tmp_path / "clip", first + second), first_masks + second_masks
    request = Request("mixture", box_of(masks))
    before = extract_cached(footage, request)
    assert not before.boxes[6:].any()
    request = replace(request, corrections=(box_of(masks, 9),))
    fresh = extract(footage, request)
    monkeypatch.setattr(extraction, "first_pass", lambda *_: pytest.fail("the first pass was done again"))
    after = extract_cached(footage, request)
    assert matches(after, masks).min() > 0.85 and not after.doubtful.any() and not after.notes
    assert all(after.outline(frame) == before.outline(frame) for frame in range(6))
    assert np.array_equal(after.boxes, fresh.boxes) and np.array_equal(after.bits, fresh.bits)


def test_a_box_that_agrees_with_the_tracking_stops_after_a_few_frames(tmp_path):
    pictures, masks = discs([(30 + 4 * frame, 60) for frame in range(30)])
    footage, texts = filmed(tmp_path / "clip", pictures), []
    request = Request(masks=written(tmp_path / "masks", masks), box=box_of(masks), corrections=(box_of(masks, 15),))
    extract(footage, request, lambda _, text: texts.append(text))
    assert 0 < texts.count("Following the new box") <= 12


def test_what_towers_over_the_box_is_a_handler(tmp_path):
    class Red:
        reliable = True

        def detect(self, patch, frame, edges, margin):
            return np.where(patch.picture[..., 2] > patch.picture[..., 1], np.float32(SURE), np.float32(-SURE))

    pictures, masks = discs([(100, 90)], radius=24)
    tall = cv2.rectangle(pictures[0].copy(), (95, 10), (105, 70), (120, 20, 150), -1)
    strokes = []
    for name, picture in (("alone", pictures[0]), ("led", tall)):
        stream = Scan(filmed(tmp_path / name, [picture]), 0, 1).finish()
        strokes.append(Follower(stream, Red(), 1, 0, box_of(masks).edges).handler())
    assert strokes[0] is None
    assert all(94 <= x <= 107 and y <= 67 for x, y in strokes[1].points)


def test_the_cache_is_bounded_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("FOOTFALL_CACHE", str(tmp_path))
    found = from_masks(walk(4)[1])
    monkeypatch.setattr(cache, "MOST_BYTES", 2.5 * len(codec.dumps(found)))
    for age, key in enumerate("abcd"):
        cache.store(key, found)
        os.utime(tmp_path / "masks" / f"{key}.npz", (age, age))
    assert sorted(file.stem for file in (tmp_path / "masks").iterdir()) == ["c", "d"]
    (tmp_path / "masks" / "c.npz").write_bytes(b"PK broken")
    assert cache.load("a") is None and cache.load("c") is None and len(cache.load("d")) == 4


def test_a_cache_that_cannot_be_written_still_gives_the_masks(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FOOTFALL_CACHE", str(tmp_path / "file"))
    pictures, masks = walk(2)
    found = extract_cached(filmed(tmp_path / "clip", pictures), Request(masks=written(tmp_path / "masks", masks)))
    assert matches(found, masks).min() == 1 and "cannot be written" in found.notes[-1]


@pytest.mark.parametrize("every", [1, 2])
def test_stick_figures_give_the_phase_and_keys_of_the_silhouettes(every):
    clip, random = make_clip("walk", 96, (320, 180), stride_frames=32), np.random.default_rng(0)
    joints, parents = clip.view.project(kinematics.to_world(clip.motion)[1], np.arange(96)), clip.body.skeleton.parents
    shaky = joints + random.normal(0, 0.8, joints.shape)
    strokes = tuple(
        Stroke("sketch", (tuple(shaky[frame, parent]), tuple(shaky[frame, bone])), 2.5, frame)
        for frame in range(0, 96, every)
        for bone, parent in enumerate(parents)
        if parent > 0
    )
    footage = Footage("walk", "video", (320, 180), 30.0, np.arange(96) / 30)
    sketched = find_cycle(extract(footage, Request("sketch", strokes=strokes)), footage.times)
    solid = find_cycle(clip.silhouettes, footage.times)
    assert sketched.cyclic and sketched.main.symmetric == solid.main.symmetric
    assert sketched.main.stride_frames == pytest.approx(solid.main.stride_frames, rel=0.03)
    assert np.std((sketched.phase - solid.phase)[4:-4]) < 0.02
    apart = (clip.phase[sketched.keys][:, None] - clip.phase[solid.keys] + 0.5) % 1 - 0.5
    assert len(sketched.keys) == len(solid.keys) and np.abs(apart).min(axis=1).mean() < 0.04
