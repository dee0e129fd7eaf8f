"""The shipped network, and the fit that follows it, on pictures of a kind that it was not trained on."""

import functools
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
import silhouette_clips as films

from footfall.engine.core import threads
from footfall.engine.core.errors import FootfallError
from footfall.engine.cycle.find import find_cycle
from footfall.engine.fit.clip import fit_cycle
from footfall.engine.fit.landmarks import leg_limbs
from footfall.engine.fit.model import Guides, Options, Pin, part_names
from footfall.engine.fit.track import Shot, track
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.clips import clip_pictures, make_clip
from footfall.engine.synthetic.pictures import compose, scenery
from footfall.engine.synthetic.pictures.cast import random_cast
from footfall.engine.vision import part_network, parts
from footfall.engine.vision.extract import extract
from footfall.engine.vision.model import from_masks
from footfall.engine.vision.request import Click, Request, Stroke
from footfall.engine.vision.window import Window


@functools.cache
def walk(faces_right=True):
    """A walk of 1.3 strides whose masks end above the knees, with the network's parts."""
    clip = make_clip("walk", 32, (320, 180), stride_frames=24, faces_right=faces_right)
    masks = clip.masks
    masks[:, 135:] = False
    legless, found = from_masks(masks), parts.no_parts(len(masks))
    outlines = [legless.outline(frame) for frame in range(len(masks))]
    for frame, _, seen in parts.along_outlines(part_network.PartNetwork(), zip(count(), clip_pictures(clip), outlines)):
        parts.record(found, frame, seen)
    return clip, replace(legless, parts=found)


def feet(clip, motion):
    last, tips = zip(*((limb.bones[-1], limb.tip) for limb in clip.body.anatomy.limbs), strict=True)
    turns, heads = kinematics.to_world(motion)
    points = kinematics.carry(clip.body.skeleton, turns, heads, np.array(last), np.array(tips)) - heads[:, :1]
    return (points - points.mean(axis=0))[..., 1:]


def share(clip, motion, frames):
    """The leg error over that of legs that stand still."""
    true = feet(clip, kinematics.sample(clip.motion, frames))
    return np.linalg.norm(feet(clip, motion) - true, axis=-1).mean() / np.linalg.norm(true, axis=-1).mean()


def fitted(clip, silhouettes, **arguments):
    (fit,) = fit_cycle(clip.body, silhouettes, find_cycle(silhouettes, np.arange(len(silhouettes)) / 30), **arguments)
    return fit


def test_the_pictures_are_seeded_and_the_weights_know_them():
    network, rng, hits = part_network.PartNetwork(), np.random.default_rng(0), []
    assert np.array_equal(random_cast(7).layer, random_cast(7).layer) and part_network.WEIGHTS.stat().st_size < 5e6
    for seed in range(30):
        picture = compose.compose(random_cast(seed), scenery.background(rng, compose.BACKGROUND), rng)
        found = network.detect(picture.colours, Window(0, 0, compose.PICTURE, compose.PICTURE), True, picture.hint)
        gaps = np.linalg.norm(found.peaks[:4, :2] - picture.landmarks[:4, None], axis=-1).min(axis=1)
        hits += (
            gaps[((picture.landmarks[:4] > 0) & (picture.landmarks[:4] < compose.PICTURE)).all(axis=1)] < 7
        ).tolist()
    assert np.mean(hits) > 0.7


@pytest.mark.parametrize("faces_right", [True, False])
@pytest.mark.slow
def test_a_walk_whose_masks_have_no_legs_is_found_with_its_near_and_far_legs(faces_right):
    clip, silhouettes = walk(faces_right)
    fit = fitted(clip, silhouettes)
    assert fit.faces_right == faces_right and len(fit.frames) > 28
    assert share(clip, fit.motion, fit.frames) < 0.35 and share(clip, fit.followed, fit.frames) < 0.35
    assert not fit.verdict.doubts


@pytest.mark.slow
def test_the_same_input_gives_the_same_fit_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 1)
    first = fitted(*walk())
    monkeypatch.setattr(threads, "cores", lambda: 3)
    second = fitted(*walk())
    assert np.array_equal(first.followed.rotations, second.followed.rotations)


@pytest.mark.slow
def test_a_change_of_lead_comes_through_in_the_followed_motion_only():
    clip = make_clip("gallop", 84, (320, 180), stride_frames=14, unevenness=0)
    found, changed = parts.no_parts(84), np.arange(84) >= 56
    outlines = [clip.silhouettes.outline(frame) for frame in range(84)]
    for frame, _, seen in parts.along_outlines(part_network.PartNetwork(), zip(count(), clip_pictures(clip), outlines)):
        parts.record(found, frame, seen)
    # The modes are the network's. Which leg is on which is the truth's, with the fore legs exchanged from frame 56.
    legs = [clip.body.anatomy.limbs[limb] for limb in leg_limbs(clip.body.anatomy, True)[:2]]
    for level, place in enumerate((-1, 3, 2)):
        true = clip.view.project(
            kinematics.to_world(clip.motion)[1][:, [leg.bones[place] for leg in legs]], np.arange(84)
        )
        own = slice(4 * level, 4 * level + 2)
        gaps = np.linalg.norm(found.peaks[:, own] - true[:, :, None], axis=-1)
        is_near = (gaps[:, 0] < gaps[:, 1]) != changed[:, None]
        found.mass[:, own] = found.mass[:, own].sum(axis=1, keepdims=True) * (
            0.05 + 0.9 * np.stack([is_near, ~is_near], 1)
        )
    fit = fitted(clip, replace(clip.silhouettes, parts=found))
    true = feet(clip, clip.motion)[fit.frames, :2, 0]
    for motion, changes in ((fit.motion, False), (fit.followed, True)):
        agreement = np.diff(feet(clip, motion)[:, :2, 0])[:, 0] * np.diff(true)[:, 0]
        assert agreement[:42].mean() > 0 and (agreement[-14:].mean() < 0) == changes


def test_track_follows_the_found_feet():
    clip, silhouettes = walk()
    fit = track(clip.body, silhouettes, shot=Shot(30, in_place=True))
    assert share(clip, fit.motion, fit.frames) < 0.5


@pytest.mark.slow
def test_a_pin_on_the_other_foot_exchanges_the_pair():
    clip, silhouettes = walk()
    fit = fitted(clip, silhouettes)
    frame = int(np.argmax(np.abs(fit.points[:, 0, 0] - fit.points[:, 1, 0])))
    pinned = fitted(
        clip, silhouettes, guides=Guides((Pin(frame, fit.point_names[0], tuple(fit.points[frame, 1, :2])),))
    )
    before, after = feet(clip, fit.motion), feet(clip, pinned.motion)
    assert np.abs(after[:, [1, 0, 2, 3]] - before).mean() < 0.25 * np.abs(after - before).mean()


@pytest.mark.slow
def test_a_leg_that_cannot_follow_is_named_with_a_frame_and_a_remedy():
    clip, silhouettes = walk()
    limb = clip.body.anatomy.limbs[0]
    locked = tuple(clip.body.skeleton.names[bone] for bone in (*limb.bones, *clip.body.anatomy.torso))
    doubts = fitted(clip, silhouettes, options=Options(locked=locked)).verdict.doubts
    doubt = next(doubt for doubt in doubts if doubt.part == part_names(clip.body.anatomy)[2])
    assert doubt.remedy and f"frame {doubt.frame + 1}" in doubt.text


@pytest.mark.slow
def test_a_click_picks_one_of_two_animals_and_a_click_on_nothing_is_explained(tmp_path):
    pictures, masks = films.walk(3)
    footage = films.filmed(tmp_path / "two", [np.hstack([picture, picture[:, ::-1]]) for picture in pictures])
    x, y = np.argwhere(masks[0]).mean(axis=0)[::-1]
    for click, true in (
        ((x, y), np.hstack([masks[0], 0 * masks[0]])),
        ((448 - x, y), np.hstack([0 * masks[0], masks[0][:, ::-1]])),
    ):
        assert films.overlap(extract(footage, Request(click=Click(click))).mask(0), true > 0) > 0.7
    grass = films.filmed(tmp_path / "grass", films.discs([None] * 3)[0])
    with pytest.raises(FootfallError, match="no animal was recognised at 100,60"):
        extract(grass, Request(click=Click((100, 60))))


@pytest.mark.slow
def test_a_removed_post_is_not_carried_into_the_animal_of_its_colour(tmp_path):
    pictures, masks = films.walk(12)
    coat, start = np.median(pictures[0][masks[0]], axis=0), int(np.flatnonzero(masks[0].any(axis=0))[-1]) + 4
    for frame, (picture, mask) in enumerate(zip(pictures, masks, strict=True)):
        post = np.s_[35:110, start - 6 * frame : start - 6 * frame + 7]
        picture[post][~mask[post]] = coat
    footage = films.filmed(tmp_path / "post", pictures)
    plain = Request(box=films.box_of(masks))
    stroke = Stroke("remove", ((start + 3, 40), (start + 3, 105)), 3)
    before, after = (extract(footage, request) for request in (plain, replace(plain, strokes=(stroke,))))
    lost = [(before.mask(frame) & ~after.mask(frame) & mask).sum() / mask.sum() for frame, mask in enumerate(masks)]
    assert max(lost) < 0.05


def test_damaged_weights_are_explained(tmp_path, monkeypatch):
    (tmp_path / "parts.onnx").write_bytes(b"not a network")
    monkeypatch.setattr(part_network, "WEIGHTS", tmp_path / "parts.onnx")
    with pytest.raises(FootfallError, match="Install Footfall again"):
        part_network.PartNetwork()
