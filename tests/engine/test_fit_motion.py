"""FilmedGait and tracked motion, fitted to generated animals."""

from dataclasses import replace

import clips
import numpy as np
import pytest

from footfall.engine.core import codec
from footfall.engine.core.errors import FootfallError
from footfall.engine.fit.model import Fit, Guides, Options, OutlineAssignment, Pin, part_names
from footfall.engine.fit.sides import swap_legs
from footfall.engine.fit.stride import fit_stride
from footfall.engine.fit.stride_solver import FilmedGait
from footfall.engine.fit.track import Shot, track
from footfall.engine.geometry import raster
from footfall.engine.io.tracks import Tracks
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.animals import gait_motion, make_animal
from footfall.engine.vision.model import from_masks


def error(motion, true, body):
    """In percent of the height, each pose about its own centre."""
    difference = kinematics.to_world(motion)[1] - kinematics.to_world(true)[1]
    difference -= difference.mean(axis=1, keepdims=True)
    return 100 * np.linalg.norm(difference, axis=-1).mean() / body.anatomy.height


def tips_of(body, motion):
    last, tips = zip(*((limb.bones[-1], limb.tip) for limb in body.anatomy.limbs), strict=True)
    return kinematics.carry(body.skeleton, *kinematics.to_world(motion), np.array(last), np.array(tips))


def fitted(clip, symmetric, body=None, **arguments):
    good = np.ones(len(clip.phase), bool)
    return fit_stride(body or clip.body, FilmedGait(clip.silhouettes, clip.phase, good, symmetric), **arguments)


@pytest.mark.slow
def test_a_walk_is_found_with_its_facing_and_footfall_order_and_stands_on_the_ground():
    clip = clips.clip("walk", 24, 15.3, faces_right=False)
    body, fit = clip.body, codec.loads(Fit, codec.dumps(fitted(clip, True)))
    assert not fit.faces_right and abs(fit.angle) < 0.15 and fit.overlay.iou.min() > 0.8
    # With fore and hind in a lateral sequence, only exchanging both is left open.
    assert min(error(swap_legs(fit, body, both, both).motion, clip.motion, body) for both in (False, True)) < 1.5
    heights = tips_of(body, fit.stride)[..., 2] / body.anatomy.height
    assert heights.min() > -0.01 and ((heights < 0.01).mean(axis=0) > 0.35).all()
    seen = fit.view.project(kinematics.to_world(fit.motion)[1], fit.frames)
    assert np.abs(seen - fit.overlay.joints).mean() < 1.5


@pytest.mark.slow
def test_keypoints_with_gaps_and_a_stray_one_tell_the_sides_of_a_rig_without_a_mesh():
    clip = clips.clip("gallop", 24)
    body = clip.body
    feet = clip.view.project(tips_of(body, clip.motion), np.arange(24))
    names = [f"{name} hoof" for name in part_names(body.anatomy)[2:]]
    hind = [index for index, name in enumerate(names) if "Hind" in name]
    feet[:, hind] = feet[:, hind[::-1]]  # a rotary gallop, which the fit would not choose by itself
    points = np.concatenate([feet, np.full((24, 1, 2), 3.0)], axis=1)
    points[::3] = np.nan
    guides = Guides(keypoints=Tracks((*names, "fence"), points, np.isfinite(points[..., 0]) * 0.9))
    fit = fitted(clip, False, replace(body, skin=None), options=Options(swap_fore=True), guides=guides)
    assert fit.faces_right and np.linalg.norm(fit.overlay.tips - feet, axis=-1).mean() < 4
    assert error(swap_legs(fit, body, False, True).motion, clip.motion, body) < 4


@pytest.mark.slow
def test_wings_flap_together_and_what_the_user_holds_is_held():
    clip = clips.clip("flap", 16)
    fit = fitted(clip, False, options=Options("right", 0.0, 0.05, {"neck girth": 1.2}))
    wings = [index for index, limb in enumerate(clip.body.anatomy.limbs) if limb.kind == "wing"]
    found, true = (tips_of(clip.body, motion)[:, wings, 2] for motion in (fit.motion, clip.motion))
    assert all(np.corrcoef(found[:, side], true[:, side])[0, 1] > 0.95 for side in (0, 1))
    assert (fit.angle, fit.elevation, fit.proportions["neck girth"]) == pytest.approx((0, 0.05, 1.2))


@pytest.mark.slow
def test_pins_and_stretches_spread_both_ways_through_a_perspective_camera():
    body, count = make_animal(), 9
    motion = gait_motion(body, "walk", np.arange(count) / 30, 30)
    motion.offsets[:, 0] += np.arange(count)[:, None] * 0.05 * body.anatomy.forward + (0.5, 0, 0)
    ahead = np.array([np.cos(0.45), np.sin(0.45), 0])
    turned = np.array([np.cross(ahead, (0, 0, 1)), (0, 0, -1), ahead])
    camera = np.array([[520, 0, 160], [0, 520, 100], [0, 0, 1]]) @ np.column_stack([turned, (0, 1.1, 8)])

    def seen(points):
        homogeneous = points @ camera[:, :3].T + camera[:, 3]
        return homogeneous[..., :2] / homogeneous[..., 2:]

    vertices, feet = seen(kinematics.deform(body.skin, motion)), seen(tips_of(body, motion))
    masks = from_masks(raster.silhouette(points, body.skin.triangles, (320, 200)) for points in vertices)
    parts = part_names(body.anatomy)[2:]
    fore, hind = feet[4, parts.index("Front Left")], feet[4, parts.index("Hind Right")]
    guides = Guides(
        (Pin(4, "Front Left", tuple(fore)),), (OutlineAssignment(4, "hind right", (*(hind - 9), *(hind + 9))),)
    )
    fit = track(body, masks, guides=guides, shot=Shot(30, cameras=np.tile(camera, (count, 1, 1))))
    assert fit.view is None and fit.faces_right and np.linalg.norm(fit.overlay.tips[4, 0] - fore) < 1
    assert np.linalg.norm(seen(tips_of(body, fit.motion)) - feet, axis=-1).mean() < 5
    assert np.linalg.norm(kinematics.to_world(fit.motion)[1] - kinematics.to_world(motion)[1], axis=-1).mean() < 0.5


@pytest.mark.slow
def test_a_tracked_leap_travels_and_leaves_the_ground_across_a_lost_frame():
    body, count = make_animal(), 10
    motion, leap = (
        kinematics.rest_motion(body.skeleton, count, 10),
        np.clip(1 - (np.arange(count) / 2.5 - 2) ** 2, 0, 1),
    )
    motion.offsets[:, 0] = np.column_stack([0 * leap, -0.15 * np.arange(count), 0.5 * leap])
    vertices = kinematics.deform(body.skin, motion)[..., 1:] * -55 + (90, 180)
    masks = [raster.silhouette(points, body.skin.triangles, (320, 200)) for points in vertices]
    masks[1][:] = False
    fit = track(body, from_masks(masks), Options("right"), shot=Shot(10))
    assert np.isnan(fit.overlay.iou[1]) and np.nanmin(fit.overlay.iou) > 0.8
    assert np.abs(kinematics.to_world(fit.motion)[1] - kinematics.to_world(motion)[1]).max(axis=-1).mean() < 0.08


def test_footage_without_an_animal_is_explained():
    masks, body = from_masks([np.zeros((20, 30), bool)] * 4), make_animal()
    with pytest.raises(FootfallError, match="No frame has a silhouette"):
        track(body, masks)
    clip = clips.clip("gallop", 24)
    with pytest.raises(FootfallError, match="Fewer than three frames"):
        fit_stride(body, FilmedGait(clip.silhouettes, clip.phase, np.arange(24) < 2, False))
