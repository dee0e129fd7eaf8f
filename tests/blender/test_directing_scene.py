"""Secondary motion, sliders, pose edits, few keys and the starter gaits in real Blender."""

import bpy
import clips
import numpy as np
import pytest
import rigs
from mathutils import Quaternion

from footfall import api
from footfall.cli import main
from footfall.engine.core import jobs
from footfall.engine.gait import measures
from footfall.engine.gait.naming import foot_names
from footfall.engine.geometry import rotations
from footfall.engine.rig import kinematics
from footfall.scene.animation.contacts import gait_of, stance_of
from footfall.scene.common import actions, compat
from footfall.scene.poses import examples, keying
from footfall.scene.properties.finish import prefer_few_keys, preferring_few_keys
from footfall.scene.rig.controls import motion_curves
from footfall.scene.rig.rigs import read_body
from footfall.scene.rig.sampling import sample_motion

GALLOP = ("gallop", 40, 12.4)
FITTED = np.arange(14, 26)


def fit(scene, rig, clip=GALLOP, frames=FITTED, nod=0.0):
    """Key the clip's true poses as a fit would, with the head turned by `nod`."""
    motion = kinematics.sample(clips.clip(*clip).motion, frames - 1.0)
    head = motion.skeleton.names.index("head")
    motion.rotations[:, head] = rotations.multiply(motion.rotations[:, head], rotations.about("x", nod))
    keying.add_fitted(scene, rig, jobs.run(motion_curves(scene, rig, motion, frames)))


@pytest.fixture
def rig(scene, tmp_path):
    rigs.analysed(scene, tmp_path, *GALLOP)
    rig = api.add_animal(scene)
    fit(scene, rig)
    return rig


def played(scene, rig):
    first, last = rig.animation_data.action.frame_range
    return jobs.run(sample_motion(scene, rig, np.arange(first, last + 1)))


def heads(scene, rig):
    return kinematics.to_world(played(scene, rig))[1]


def slip(scene, rig):
    body = read_body(rig)
    down = stance_of(rig.animation_data.action, foot_names(body.anatomy.legs))
    feet = measures.tips(body, *kinematics.to_world(played(scene, rig)))[..., :2]
    return measures.length(np.diff(feet, axis=0))[down[1:] & down[:-1]].max() / body.anatomy.height


def turned(before, after, bone):
    """By how many degrees (T,) a bone is turned from one motion to the other."""
    bone = before.skeleton.names.index(bone)
    change = rotations.multiply(rotations.inverse(before.rotations[:, bone]), after.rotations[:, bone])
    return np.degrees(measures.length(rotations.to_rotvec(change)))


def turn(scene, rig, frame, bone, degrees=20):
    scene.frame_set(frame)
    rig.pose.bones[bone].rotation_quaternion @= Quaternion((1, 0, 0), np.radians(degrees))
    bpy.ops.footfall.keep_pose()


def neck_of(rig):
    return read_body(rig).skeleton.names[read_body(rig).anatomy.neck[0]]


def test_fitted_motion_sways_by_default_and_bakes_alike_twice(scene, rig):
    prefer_few_keys(scene)
    first = actions.curves_digest(api.bake(scene), rig)
    assert np.ptp(heads(scene, rig)[:, 0, 0]) > 0.015
    assert actions.curves_digest(api.bake(scene), rig) == first
    scene.footfall.direction.secondary = "OFF"
    assert np.ptp(heads(scene, rig)[:, 0, 0]) < 1e-3


def test_a_button_prefers_few_keys_while_scripts_and_a_user_who_said_no_get_one_on_every_frame(scene):
    rig, finish = api.add_animal(scene), scene.footfall.finish

    def keys():
        return sum(len(curve.keyframe_points) for curve in compat.fcurves(rig.animation_data.action, rig))

    api.apply_starter_gait(scene, rig, "walk")
    dense, scene.footfall.library.starter = keys(), "WALK"
    assert not finish.reduce and finish.tolerance == pytest.approx(0.3)
    with pytest.raises(KeyboardInterrupt), preferring_few_keys(scene):
        raise KeyboardInterrupt
    assert not finish.is_property_set("reduce") and not finish.is_property_set("tolerance")
    bpy.ops.footfall.use_starter_gait()
    assert finish.reduce and keys() < dense / 3
    finish.reduce = False
    bpy.ops.footfall.use_starter_gait()
    assert keys() == dense


def test_own_poses_are_met_exactly_with_few_keys_and_sway_only_on_request(scene, tmp_path):
    keys, rig = rigs.analysed(scene, tmp_path, *GALLOP), api.add_animal(scene)
    scene.footfall.finish.foot_lock, scene.footfall.finish.reduce = False, True
    own = api.bake(scene, rigs.pose_truly(scene, rig, clips.clip(*GALLOP), keys))
    at = np.array(keys)
    baked, posed = (
        jobs.run(sample_motion(scene, rig, at, action)) for action in (own, examples.examples_action(scene))
    )
    assert np.allclose(kinematics.to_world(baked)[1], kinematics.to_world(posed)[1], atol=1e-5)
    assert np.ptp(heads(scene, rig)[:, 0, 0]) < 1e-4
    digest = actions.curves_digest(own, rig)
    bpy.ops.footfall.add_secondary_motion()
    assert np.ptp(heads(scene, rig)[:, 0, 0]) > 0.015 and actions.curves_digest(own, rig) == digest


@pytest.mark.parametrize("on_the_bake", [False, True])
def test_an_edit_eases_in_and_out_of_every_stride(scene, rig, on_the_bake):
    api.bake(scene)
    before = played(scene, rig)
    if not on_the_bake:
        examples.activate(scene, rig)
    turn(scene, rig, 20, neck_of(rig))
    api.bake(scene)
    after = played(scene, rig)
    change = turned(before, after, neck_of(rig))
    assert change[19] == pytest.approx(20, abs=0.3) and change[:14].max() > 18 and change.min() < 0.3
    assert np.abs(np.diff(change)).max() < 9
    assert max(turned(before, after, bone).max() for bone in ("hips", "thigh.L")) < 0.1


def test_an_edit_holds_for_the_whole_cycle_through_a_new_fit_until_discarded(scene, rig):
    api.bake(scene)
    before = played(scene, rig)
    turn(scene, rig, 20, "head")
    bpy.ops.footfall.toggle_pose_edit(use="WHOLE_CYCLE")
    fit(scene, rig, nod=0.2)
    api.bake(scene)
    edited = played(scene, rig)
    api.discard_pose_edit(scene, rig, 20)
    api.bake(scene)
    assert np.allclose(turned(played(scene, rig), edited, "head"), 20, atol=0.3)
    assert np.allclose(turned(before, played(scene, rig), "head"), np.degrees(0.2), atol=0.3)
    with pytest.raises(api.FootfallError, match="has no edit"):
        api.set_pose_edit(scene, rig, 20, mirror=True)


def test_a_correction_stays_as_it_is_through_a_new_fit(scene, rig):
    turn(scene, rig, 20, "head")
    api.set_pose_edit(scene, rig, 20, keep_offset=False)
    mine = examples.pose_on(rig, examples.examples_action(scene), 20)
    fit(scene, rig, nod=0.2)
    assert examples.pose_on(rig, examples.examples_action(scene), 20) == mine


def test_a_mirrored_edit_moves_the_other_leg_half_a_stride_later(scene, tmp_path):
    walk = ("walk", 70, 20.0)
    rigs.analysed(scene, tmp_path, *walk)
    rig, finish = api.add_animal(scene), scene.footfall.finish
    finish.foot_lock, scene.footfall.direction.secondary = False, "OFF"
    fit(scene, rig, walk, np.arange(24, 44, 2))
    api.bake(scene)
    before = played(scene, rig)
    turn(scene, rig, 30, "thigh.L")
    bpy.ops.footfall.mirror_to_twin()
    api.bake(scene)
    left, right = (turned(before, played(scene, rig), f"thigh.{side}") for side in "LR")
    assert left[29] == pytest.approx(20, abs=0.1) and right[29] < 0.1 and right[34:45].max() > 19


def test_sliders_change_the_bake_in_place_and_never_add_up(scene, rig, tmp_path):
    scene.footfall.finish.in_place, direction = False, scene.footfall.direction
    action = api.bake(scene)
    before = heads(scene, rig)
    direction.stride_length = 0.8
    assert rig.animation_data.action == action and slip(scene, rig) < 2e-3
    assert np.ptp(heads(scene, rig)[:, 0, 1]) == pytest.approx(0.8 * np.ptp(before[:, 0, 1]), rel=0.02)
    loop = api.finish_action(scene, rig, loop=True)
    stride = np.ptp(heads(scene, rig)[:, 0, 1])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "work.blend"))
    names = action.name, loop.name
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "work.blend"))
    scene, (action, loop) = bpy.context.scene, (bpy.data.actions[name] for name in names)
    rig = scene.footfall.rig
    bpy.ops.footfall.reset_sliders()
    assert np.ptp(heads(scene, rig)[:, 0, 1]) == pytest.approx(stride / 0.8, rel=0.02)
    actions.play(rig, action)
    assert api.direct_action(scene, rig) == action and not action.footfall_direction.draft
    assert np.allclose(heads(scene, rig), before, atol=1e-4) and actions.is_untouched_bake(action, rig, action.name)


def test_a_slider_moves_the_rig_at_once_but_leaves_edited_keys_alone(scene, rig):
    action, direction = api.bake(scene), scene.footfall.direction
    low = rig.pose.bones["head"].head.z
    direction.head_height = 0.5
    bpy.context.view_layer.update()
    assert rig.pose.bones["head"].head.z > low + 0.05
    raised = heads(scene, rig)
    compat.fcurves(action, rig)[0].keyframe_points[0].co.y += 1e-3
    digest = actions.curves_digest(action, rig)
    direction.head_height = 0.501
    assert actions.curves_digest(action, rig) == digest and "edited" in action.footfall_direction.problem
    assert api.direct_action(scene, rig) != action and actions.curves_digest(action, rig) == digest
    assert np.abs(heads(scene, rig) - raised)[..., read_body(rig).anatomy.head, :].max() < 0.03


@pytest.mark.parametrize("gait", ["walk", "trot", "canter", "gallop"])
def test_a_starter_gait_is_a_planted_loop_of_its_name(scene, gait):
    rig, scene.footfall.library.starter, scene.footfall.finish.in_place = api.add_animal(scene), gait.upper(), False
    bpy.ops.footfall.use_starter_gait()
    action = rig.animation_data.action
    assert gait_of(scene, action).name == gait and action.use_cyclic and slip(scene, rig) < 2e-3
    assert np.ptp(heads(scene, rig)[:, 0, 0]) > 0.015


def test_the_starter_gaits_fill_a_library_that_recognizes_them(scene, tmp_path):
    api.open_library(scene, tmp_path / "new.fflib")
    bpy.ops.footfall.add_starter_gaits()
    assert [clip.gait for clip in scene.footfall.library.clips] == ["walk", "trot", "canter", "gallop"]
    api.apply_starter_gait(scene, api.add_animal(scene), "trot")
    bpy.ops.footfall.recognize()
    assert scene.footfall.library.answer.startswith("Trot")
    assert main(["starter", "walk", "--rig", "x.glb", "--out", "y.glb", "--sway", "9"]) == 2
