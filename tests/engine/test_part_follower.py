"""When the part network follows an animal alone, and when the tracker takes over."""

from dataclasses import replace

import numpy as np
import pytest
from silhouette_clips import box_of, filmed

from footfall.engine.synthetic.clips import clip_pictures, make_clip
from footfall.engine.vision import first_pass, part_follower
from footfall.engine.vision.components import centred_overlap, overlap
from footfall.engine.vision.extract import extract
from footfall.engine.vision.request import Request


@pytest.mark.parametrize(
    ("gait", "stride_frames", "hidden", "tracked"),
    [("gallop", 10, (), False), ("walk", 50, (), True), ("gallop", 10, (6, 7), True)],
    ids=["fast", "slow", "fast and lost"],
)
def test_a_fairly_sure_network_does_without_the_tracker_in_fast_motion_unless_it_lost_the_animal(
    tmp_path, monkeypatch, gait, stride_frames, hidden, tracked
):
    clip = make_clip(gait, 14, (320, 180), stride_frames=stride_frames)
    pictures, masks = list(clip_pictures(clip)), clip.masks
    for frame in hidden:
        pictures[frame] = np.where(
            masks[frame][..., None], np.median(pictures[frame], axis=1)[:, None], pictures[frame]
        )
    footage = filmed(tmp_path / "clip", [picture.astype(np.uint8) for picture in pictures])
    calls, follow = [], first_pass.follow_closely
    monkeypatch.setattr(part_follower, "TRACKING", replace(part_follower.TRACKING, enough=1.0))
    monkeypatch.setattr(first_pass, "follow_closely", lambda *given: calls.append(given) or follow(*given))
    found = extract(footage, Request(box=box_of(masks), quick=True))
    assert bool(calls) == tracked
    assert overlap(found.outline(3).mask(footage.size), masks[3]) > 0.7


@pytest.mark.parametrize("seed", range(5))
def test_centred_overlap_ignores_where_a_mask_lies_and_counts_what_differs(seed):
    random = np.random.default_rng(seed)
    mask = random.random(random.integers(5, 30, 2)) < 0.6
    moved = np.pad(mask, random.integers(0, 20, (2, 2)))
    assert centred_overlap(mask, moved) == centred_overlap(moved, mask) == 1
    width, height = 2 * random.integers(1, 15, 2)
    bar = np.ones((height, width), bool)
    shared = min(width, height) ** 2
    assert centred_overlap(bar, bar.T) == pytest.approx(shared / (2 * bar.size - shared))
