"""Auto-Pose, Track and their settings, in real Blender."""

import argparse
import time

import bpy
import clips
import numpy as np
import pytest
import rigs

from footfall import api
from footfall.commands import _fit
from footfall.engine.core import jobs
from footfall.engine.core.child import Child
from footfall.engine.core.errors import FootfallError
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.clips import write_clip
from footfall.engine.vision.landmarks import LANDMARKS
from footfall.engine.vision.request import Click
from footfall.scene.animation import bake
from footfall.scene.common import channels, compat
from footfall.scene.common.running import Running
from footfall.scene.fit import fit, fit_inputs, fit_result
from footfall.scene.fit.fit_result import nearest_joint, result_of
from footfall.scene.footage import camera
from footfall.scene.footage.analysis import analysis_of
from footfall.scene.footage.silhouettes import request_of
from footfall.scene.poses import examples, key_markers
from footfall.scene.properties import settings
from footfall.scene.rig.animals import add_animal
from footfall.scene.rig.sampling import sample_motion


@pytest.fixture
def rig(scene, tmp_path):
    rigs.analysed(scene, tmp_path / "clip", "gallop")
    settings(scene).rig = add_animal(scene, "quadruped")
    settings(scene).fit.facing = "RIGHT"
    return settings(scene).rig


def heads(scene, rig, frames):
    return kinematics.to_world(jobs.run(sample_motion(scene, rig, np.array(frames))))[1]


def apply(scene, *words):
    parser = argparse.ArgumentParser(exit_on_error=False)
    _fit.add_options(parser)
    arguments = parser.parse_args(words, argparse.Namespace(footage="clip", masks=None))
    _fit.apply_options(scene, arguments)
    return arguments


def test_auto_pose_keys_the_stride_swaps_legs_and_keeps_the_artists_pose(scene, rig, tmp_path):
    assert not bpy.ops.footfall.swap_legs.poll() and fit.fitted_tracks(scene) is None
    rest = [bone.head_local.copy() for bone in rig.data.bones]
    assert bpy.ops.footfall.auto_pose() == {"FINISHED"}
    keyed, tracks = examples.keyed_frames(scene), fit.fitted_tracks(scene)
    phases = np.sort(clips.clip("gallop").phase[np.array(keyed) - 1] % 1)
    assert set(key_markers.frames(scene)) <= set(keyed) and np.diff(phases, append=phases[0] + 1).max() < 0.125
    assert examples.posed_frames(scene, rig) == [] and rest == [bone.head_local for bone in rig.data.bones]
    before = heads(scene, rig, keyed)
    seen = camera.view_of(scene).project(before, np.array(keyed) - 1)
    assert np.abs(seen - tracks.points[np.array(keyed) - 1, : len(rest)]).mean() < 1.5
    assert abs(settings(scene).fit.proportions["leg length"].factor - 1) < 0.1

    assert bpy.ops.footfall.swap_legs(pair="HIND") == {"FINISHED"} and settings(scene).fit.swap_hind
    moved = np.abs(heads(scene, rig, keyed) - before).max(axis=(0, 2)) > 1e-3
    left, right = (tracks.names.index(f"shin.{side}") for side in "LR")
    assert np.allclose(heads(scene, rig, keyed)[:, left, 1:], before[:, right, 1:], atol=1e-4)
    assert moved[left] and not moved[tracks.names.index("forearm.L")]

    scene.frame_set(keyed[1])
    rig.pose.bones["head"].rotation_quaternion = (0.96, 0, 0, 0.28)  # sideways, which no silhouette shows
    bpy.ops.footfall.correct_pose()
    posed = examples.pose_on(rig, examples.examples_action(scene), keyed[1])
    x, y = tracks.points[keyed[1] - 1, tracks.names.index("Front Left")]
    bpy.ops.footfall.pin_joint(joint=fit_result.nearest_joint(scene, (x, y)), pixel=(x, y))
    assert [(item.frame, item.name) for item in settings(scene).fit.corrections] == [(keyed[1], "Front Left")]
    bpy.ops.footfall.auto_pose()
    assert examples.posed_frames(scene, rig) == [keyed[1]]
    assert examples.pose_on(rig, examples.examples_action(scene), keyed[1]) == pytest.approx(posed)
    scene.frame_set(examples.keyed_frames(scene)[-1])
    assert abs(rig.pose.bones["head"].rotation_quaternion.z) > 0.2

    _fit.report(scene, apply(scene, "--fit-sheet", str(tmp_path / "fit.png")))
    assert (tmp_path / "fit.png").stat().st_size > 10_000


def test_track_puts_the_rig_where_a_moving_scene_camera_sees_the_animal(scene, rig):
    from bpy_extras.object_utils import world_to_camera_view
    from mathutils import Vector

    lens = bpy.data.objects.new("Solved", bpy.data.cameras.new("Solved"))
    scene.collection.objects.link(lens)
    lens.data.lens, lens.rotation_euler = 100, (np.pi / 2, 0, 0.4)
    for frame, place in ((1, (0, -12, 1)), (60, (3, -11, 1))):
        lens.location = place
        lens.keyframe_insert("location", frame=frame)
    apply(scene, "--camera", "Solved", "--facing", "right")
    assert bpy.ops.footfall.track() == {"FINISHED"} and rig.animation_data.action.name.endswith("Track")
    clip, frames = clips.clip("gallop"), [1, 30, 60]
    for frame, points in zip(frames, heads(scene, rig, frames), strict=True):
        scene.frame_set(frame)
        seen = np.array([world_to_camera_view(scene, lens, Vector(point))[:2] for point in points])
        pixels = dict(zip(fit.fitted_tracks(scene).names, (seen * (1, -1) + (0, 1)) * clips.SIZE, strict=False))
        true = clip.view.project(kinematics.to_world(clip.motion)[1][frame - 1], frame - 1)
        for name in ("hips", "head", "thigh.L"):
            assert np.abs(pixels[name] - true[clip.body.skeleton.names.index(name)]).max() < 2.5


def test_the_command_line_reaches_every_setting_and_explains_mistakes(scene, rig, tmp_path):
    (tmp_path / "near.csv").write_text("frame,nose_x,nose_y\n0,100,50\n")
    (tmp_path / "far.csv").write_text("frame,nose_x,nose_y\n0,1000,500\n")
    apply(
        scene,
        *("--view-angle", "30", "--swap-fore", "--proportion", "neck-length=1.2", "--lock", "head"),
        *("--together", "neck_1,neck_2", "--pin", "3,10,20,Front Left", "--assign", "4,9,9,1,1,Tail"),
        *("--keypoints", str(tmp_path / "near.csv")),
    )
    options, guides = fit_inputs.options_of(scene), jobs.run(fit_inputs.guides_of(scene, rig))
    assert options.angle == pytest.approx(np.pi / 6) and options.elevation is None and options.swap_fore
    assert options.proportions == pytest.approx({"neck length": 1.2})
    assert (options.locked, options.together) == (("head",), (("neck_1", "neck_2"),))
    assert (guides.pins[0].frame, guides.stretches[0].box) == (2, (1, 1, 9, 9))
    assert guides.keypoints.points.shape == (60, 1, 2)
    for words, message in (
        (("--camera", "Nobody"), "no camera"),
        (("--lock", "hed"), 'no bone "hed"'),
        (("--together", "head"), "Too few bones"),
        (("--pin", "61,1,1,head"), "from 1 to 60"),
        (("--keypoints", str(tmp_path / "far.csv")), "no keypoint lies"),
    ):
        with pytest.raises(FootfallError, match=message):
            apply(scene, *words)
    for words in (("--pin", "1,2,head"), ("--view-angle", "nan"), ("--proportion", "size")):
        with pytest.raises(argparse.ArgumentError):
            apply(scene, *words)

    apply(scene, "--pin", "1,5,5,Fin")
    with pytest.raises(FootfallError, match="Front Left"):
        jobs.run(fit.auto_pose(scene))
    assert examples.keyed_frames(scene) == [] and fit_result.result_of(scene) is None


def test_animate_rig_goes_the_quick_way_gives_a_verdict_and_follows_the_footage_by_the_slider(scene, tmp_path):
    write_clip(tmp_path / "walk.mp4", "walk", 40, (320, 180), stride_frames=18)
    api.load_footage(scene, tmp_path / "walk.mp4")
    rig, own = api.add_animal(scene), api.settings(scene)
    own.direction.secondary, own.finish.foot_lock = "OFF", False
    api.animate_rig(scene)
    verdict = api.fit_verdict(scene)
    assert own.silhouette.quick and analysis_of(scene).deferred and not verdict.doubts and len(verdict.findings) == 5

    found = result_of(scene).main
    for own.fit.follow, wanted in ((0.0, found.motion), (1.0, found.followed)):
        api.bake(scene)
        played = kinematics.to_world(jobs.run(sample_motion(scene, rig, found.frames + 1)))[1]
        gaps = [np.abs(played - kinematics.to_world(motion)[1]).mean() for motion in (found.motion, found.followed)]
        assert gaps[wanted is found.followed] < 0.6 * gaps[wanted is found.motion]

    scene.frame_set(12)
    for landmark, name in ((LANDMARKS.index("nose"), "Nose"), (0, "Front Right")):
        assert nearest_joint(scene, found.points[11, landmark, :2]) == name
        assert bpy.ops.footfall.pin_joint(joint=name, pixel=found.points[11, landmark, :2] - (0, 8)) == {"FINISHED"}
    api.auto_pose(scene)
    pin, again = found.points[11, 0, :2] - (0, 8), result_of(scene)
    before, after = (np.linalg.norm(fit.overlay.tips[11, 1] - pin) for fit in (found, again.main))
    assert before > 6 and after < 2.5
    assert not again.verdict.doubts  # the fore feet pass each other here, and the pin must not exchange them

    own.finish.speed_from = "FOOTAGE"
    api.bake(scene)
    assert analysis_of(scene).travel[-1, 0] > 1


def test_a_pick_replaces_the_boxes_and_is_cleared_with_its_frame(scene, tmp_path):
    write_clip(tmp_path / "walk.mp4", "walk", 8, (224, 128))
    api.load_footage(scene, tmp_path / "walk.mp4")
    api.add_box(scene, (10, 10, 90, 90), 1)
    scene.frame_set(3)
    assert bpy.ops.footfall.pick_animal(pixel=(110, 60)) == {"FINISHED"}
    assert (request_of(scene).box, request_of(scene).click) == (None, Click((110, 60), 2))
    with pytest.raises(api.FootfallError, match="outside the 224 x 128 picture"):
        api.pick_animal(scene, (500, 60))
    bpy.ops.footfall.clear_drawing()
    assert request_of(scene).click is None


@pytest.mark.slow
@pytest.mark.parametrize("track", [False, True])
def test_a_draft_plays_while_the_child_fits_and_leaves_nothing_when_it_is_stopped(scene, tmp_path, track):
    write_clip(tmp_path / "clip.mp4", "gallop", 44, (384, 216))
    api.load_footage(scene, str(tmp_path / "clip.mp4"))
    rig = api.add_animal(scene)
    look = rig.pose.bones[api.get_anatomy(rig)["head"]].constraints.new("DAMPED_TRACK")
    look.target, look.influence = bpy.data.objects.new("Look", None), 0.75
    scene.collection.objects.link(look.target)
    before = channels.present_pose(rig)[0], set(bpy.data.actions)
    running, shown = Running(bake.animate_rig(scene, track), "Animate Rig"), []
    running.show_rough = lambda: shown.append(result_of(scene))
    try:
        while not shown:
            assert not running.advance()
            if running.take_draft:  # on any machine, the fit is to last until its draft has been used
                running.child.done = lambda: running.child.draft() is None and Child.done(running.child)
            time.sleep(0.002)
        curves = compat.fcurves(rig.animation_data.action, rig)
        assert shown == [None] and rig.animation_data.action.name.endswith("Rough")
        assert sum(np.ptp([curve.evaluate(frame) for frame in range(20, 40)]) > 0.1 for curve in curves) >= 8
        scene.frame_set(7)
        assert channels.present_pose(rig)[0] != before[0] and look.influence == 0
    finally:
        running.close()
    assert (channels.present_pose(rig)[0], set(bpy.data.actions)) == before and look.influence == 0.75
