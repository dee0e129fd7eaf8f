"""Key poses and the bake, in real Blender."""

import contextlib

import bpy
import clips
import numpy as np
import pytest
import rigs
from mathutils import Quaternion
from rigs import joint_error, pose_truly

from footfall import api
from footfall.engine.core import jobs
from footfall.engine.core.curves import Curve
from footfall.engine.rig import kinematics
from footfall.scene.animation import bake
from footfall.scene.common import actions, channels, compat
from footfall.scene.footage import analysis
from footfall.scene.poses import examples, key_markers, keying
from footfall.scene.rig.controls import motion_curves

WALK = ("walk", 110, 33.0)


@pytest.fixture
def odd(scene, tmp_path):
    """The odd rig, keyed by hand on every key image, and those frames."""
    keys, rig = rigs.analysed(scene, tmp_path / "clip", "gallop"), rigs.odd_rig(scene)
    api.settings(scene).finish.foot_lock = False
    bones = rig.pose.bones
    for number, frame in enumerate(keys):
        angle = 2 * np.pi * clips.clip("gallop").phase[frame - 1]
        bpy.ops.footfall.go_to_key(frame=frame)
        turn = Quaternion((0, 0, 1), 3 + 0.5 * np.sin(angle))
        bones["quaternion"].rotation_quaternion = -turn if number % 2 else turn
        bones[rigs.ODD].rotation_euler = (0.2, 0.1 * np.cos(angle), (0.6 * np.sin(angle)) % (2 * np.pi))
        bones["axis"].rotation_axis_angle = (0.7 * np.sin(angle), 1, 0, 0)
        bones["axis"].scale.y, bones["target"].location.y = 1 + 0.2 * np.cos(angle), -0.4 + 0.2 * np.sin(angle)
        bones[rigs.ODD]['a"b'], bones[rigs.ODD]["switch"] = float(0.5 + 0.3 * np.sin(angle)), number % 2
        rig.location.z = 0.1 * np.cos(angle)
        rig.keyframe_insert("location")
        bpy.ops.footfall.keep_pose()
    return rig, keys


def evaluated(scene, rig, frame):
    scene.frame_set(frame)
    custom = rig.pose.bones[rigs.ODD]
    return [*np.ravel([rig.matrix_world @ bone.matrix for bone in rig.pose.bones]), custom['a"b'], custom["switch"]]


@pytest.mark.parametrize("method", ["PHASE", "RBF"])
def test_every_kind_of_channel_is_baked_through_the_examples_without_jumps(scene, odd, method):
    rig, keys = odd
    posed = [evaluated(scene, rig, frame) for frame in keys]
    api.settings(scene).bake.method = method
    assert bpy.ops.footfall.bake() == {"FINISHED"}
    action = rig.animation_data.action
    assert action.name == "Odd Gait" and tuple(action.frame_range) == (1, 60)
    assert np.allclose([evaluated(scene, rig, frame) for frame in keys], posed, atol=2e-4)
    assert [bone.rotation_mode for bone in rig.pose.bones][:3] == ["QUATERNION", "ZXY", "AXIS_ANGLE"]
    for fcurve in compat.fcurves(action, rig):
        values = actions.key_array(fcurve)[:, 1]
        assert set(values) == {0, 1} if "switch" in fcurve.data_path else np.abs(np.diff(values)).max() < 0.45


def test_a_new_channel_leaves_the_other_poses_alone(scene, odd):
    rig, keys = odd
    before = evaluated(scene, rig, keys[0])
    bpy.ops.footfall.go_to_key(frame=keys[1])
    rig.pose.bones["quaternion"].location.x = 2
    bpy.ops.footfall.keep_pose()
    assert np.allclose(evaluated(scene, rig, keys[0]), before)
    scene.frame_set(keys[1])
    assert rig.pose.bones["quaternion"].location.x == 2


def test_a_bake_keeps_nothing_of_the_action_that_played_before(scene, odd):
    rig, keys = odd
    posed = evaluated(scene, rig, keys[1])
    other = [Curve(actions.bone_path("upper", "location"), 0, "", np.array([1.0, 60.0]), np.array([1.0, 2.0]))]
    actions.play(rig, actions.write_action("Other", rig, other))
    scene.frame_set(30)
    api.bake(scene)
    assert np.allclose(evaluated(scene, rig, keys[1]), posed, atol=2e-4) and bpy.data.actions["Other"].users


def test_save_and_reopen_loses_nothing_even_without_the_cache(scene, odd, tmp_path, monkeypatch):
    rig, keys = odd
    expected = actions.curves_digest(api.bake(scene), rig)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "work.blend"))
    monkeypatch.setenv("FOOTFALL_CACHE", str(tmp_path / "empty"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "work.blend"))
    scene = bpy.context.scene
    assert key_markers.frames(scene) == examples.keyed_frames(scene) == keys and analysis.is_current(scene)
    assert actions.curves_digest(api.bake(scene), api.settings(scene).rig) == expected
    assert sorted(action.name for action in bpy.data.actions if "Odd" in action.name) == ["Odd Gait", "Odd Poses"]


def test_keys_are_added_moved_and_removed_and_outlive_a_new_analysis(scene, odd):
    _, keys = odd
    scene.timeline_markers.new("Mine", frame=keys[0])
    scene.frame_set(keys[0])
    bpy.ops.footfall.remove_key()
    scene.frame_set(59)
    bpy.ops.footfall.add_key()
    scene.frame_set(60)
    bpy.ops.footfall.move_key()
    api.settings(scene).silhouette.use_range, api.settings(scene).silhouette.frame_end = True, 55
    assert not analysis.is_current(scene) and bpy.ops.footfall.analyze() == {"FINISHED"}
    assert key_markers.frames(scene) == [*keys[1:], 60] and examples.keyed_frames(scene) == keys[1:]
    assert "Mine" in scene.timeline_markers


def test_buttons_say_why_they_are_disabled(scene, tmp_path):
    for step, reason in (
        (lambda: None, "(?i)import"),
        (lambda: api.load_footage(scene, rigs.write_masks(tmp_path, clips.clip("gallop").masks)), "Find Key Images"),
        (lambda: api.analyze(scene, masks=tmp_path), "Choose a rig"),
        (lambda: rigs.odd_rig(scene), "two key images"),
        (lambda: setattr(api.settings(scene), "version", 99), "newer Footfall"),
    ):
        step()
        with pytest.raises(RuntimeError, match=reason):
            bpy.ops.footfall.bake()


def test_four_poses_and_their_mirrors_give_the_walk(scene, tmp_path):
    rigs.analysed(scene, tmp_path, *WALK)
    rig, truth = api.add_animal(scene), clips.clip(*WALK)
    api.settings(scene).finish.foot_lock = False
    twins = np.array(analysis.cycle_of(scene).main.twins) + 1
    mine = pose_truly(scene, rig, truth, sorted(twins[:, 0]))
    before = actions.curves_digest(mine, rig)
    examples.use(scene, rig, mine)
    assert bpy.ops.footfall.mirror_to_twin() == {"FINISHED"}
    assert examples.keyed_frames(scene) == sorted(twins.ravel()) and actions.curves_digest(mine, rig) == before
    assert examples.posed_frames(scene, rig) == sorted(twins[:, 0])
    api.bake(scene)
    assert joint_error(scene, rig, truth) < 0.6


def test_poses_are_reused_on_another_clip(scene, tmp_path):
    keys, other = rigs.analysed(scene, tmp_path / "a", "gallop"), ("gallop", 50, 12.2, False, 1)
    rig = api.add_animal(scene)
    api.settings(scene).finish.foot_lock = False
    api.bake(scene, pose_truly(scene, rig, clips.clip("gallop"), keys))
    rigs.analysed(scene, tmp_path / "b", *other)
    assert examples.keyed_frames(scene) == []
    assert bpy.ops.footfall.reuse_poses() == {"FINISHED"}
    api.bake(scene)
    assert joint_error(scene, rig, clips.clip(*other)) < 3.5


def test_fitted_poses_replace_each_other_but_not_the_artists(scene, tmp_path):
    rigs.analysed(scene, tmp_path, "gallop")
    rig, truth = api.add_animal(scene), clips.clip("gallop")

    def fit(frames):
        motion = kinematics.sample(truth.motion, np.array(frames) - 1.0)
        keying.add_fitted(scene, rig, jobs.run(motion_curves(scene, rig, motion, np.array(frames))))

    fit([5, 9, 13])
    scene.frame_set(9)
    rig.pose.bones[3].location.x = 0.25
    rig.pose.bones[3].keyframe_insert("location")
    rig.pose.bones[3].location.x = 0
    for frame in (5, 13):
        rig.pose.bones[3].keyframe_insert("location", frame=frame)
    mine = examples.pose_on(rig, examples.examples_action(scene), 9)
    assert examples.posed_frames(scene, rig) == [9]
    fit([6, 9, 20])
    assert examples.keyed_frames(scene) == [6, 9, 20] and examples.posed_frames(scene, rig) == [9]
    assert examples.pose_on(rig, examples.examples_action(scene), 9).items() >= mine.items()


def test_animate_rig_cancelled_in_its_last_stage_takes_everything_back(scene, tmp_path):
    keys = rigs.analysed(scene, tmp_path, "gallop")
    rig = api.add_animal(scene)
    bpy.ops.footfall.go_to_key(frame=keys[0])
    bpy.ops.footfall.keep_pose()

    def state():
        own = sorted(actions.curves_digest(action, rig) for action in bpy.data.actions)
        return own, rig.animation_data.action.name, channels.present_pose(rig)[0], api.settings(scene).fit.result

    before, job, answer = state(), bake.animate_rig(scene), None
    while len(examples.keyed_frames(scene)) == 1:
        request = job.send(answer)
        answer = request.run(lambda *_: None) if isinstance(request, jobs.Call) else None
    job.close()
    assert state() == before and examples.keyed_frames(scene) == [keys[0]]


def calls_of(job):
    names, answer = [], None
    with contextlib.suppress(StopIteration):
        while True:
            request, answer = job.send(answer), None
            if isinstance(request, jobs.Call):
                names.append(request.function.__name__)
                answer = request.run(lambda *_: None)
    return names


def test_another_file_reuses_the_analysis_until_a_setting_changes(scene, tmp_path, monkeypatch):
    monkeypatch.setenv("FOOTFALL_CACHE", str(tmp_path / "cache"))
    keys = rigs.analysed(scene, tmp_path / "clip", "gallop")
    phase, own = analysis.cycle_of(scene).phase, api.settings(scene).poses
    own.analysis = ""
    assert calls_of(analysis.analyze(scene)) == []
    assert np.array_equal(analysis.cycle_of(scene).phase, phase) and key_markers.frames(scene) == keys
    own.count = len(keys) + 1
    assert calls_of(analysis.analyze(scene)) == ["analyze"]
    for file in (tmp_path / "cache" / "analyses").iterdir():
        file.write_bytes(b"PK broken")
    own.analysis = ""
    assert calls_of(analysis.analyze(scene)) == ["analyze"] and len(analysis.cycle_of(scene).keys) == own.count
