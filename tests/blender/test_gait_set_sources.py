"""A gait set from clips and mocap files, beside the user's own work."""

import bpy
import numpy as np
import pytest
from body_rigs import walk_onto

from footfall import api
from footfall.cli import main
from footfall.engine.core import jobs
from footfall.engine.core.errors import FootfallError
from footfall.engine.synthetic.clips import write_clip
from footfall.scene.animation.contacts import gait_of
from footfall.scene.common.actions import curves_digest
from footfall.scene.export.gait_set import make_gait_set, set_actions


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Clips at 30 frames a second whose names do not tell their gaits."""
    folder = tmp_path_factory.mktemp("gaits")
    write_clip(folder / "a.mp4", "walk", 75, (320, 180), stride_frames=30)
    write_clip(folder / "b.mp4", "trot", 60, (320, 180), stride_frames=20)
    return folder


@pytest.fixture
def rig(scene, folder):
    """In a scene at 24 frames a second with footage and an action of its own. Its sets have two loops a gait."""
    rig, own = api.add_animal(scene), scene.footfall.gait_set
    api.load_footage(scene, folder / "b.mp4", fps=24)
    walk_onto(scene, rig, "gallop", frames=16, strides=3, name="Horse Gait")
    rig.animation_data.action.use_fake_user = True
    own.slower, own.turns, own.other_lead = 1, False, False
    return rig


def values(group):
    return {
        name: values(value) if isinstance(value, bpy.types.PropertyGroup) else repr(value)
        for name in group.bl_rna.properties.keys()  # noqa: SIM118
        if name != "rna_type"
        for value in [getattr(group, name)]
    }


def users_work(scene, rig):
    loops, render = set_actions(rig), scene.render
    return (
        [sorted(getattr(bpy.data, kind).keys()) for kind in ("scenes", "objects", "armatures", "cameras", "images")],
        {action.name: curves_digest(action, rig) for action in bpy.data.actions if action not in loops},
        (render.fps, render.fps_base, render.resolution_x, scene.camera, len(scene.timeline_markers)),
        values(scene.footfall),
    )


def whole_scene(scene, rig):
    pose = np.array([bone.matrix_basis for bone in rig.pose.bones]).tolist()
    timeline = scene.frame_start, scene.frame_end, scene.frame_current
    return users_work(scene, rig), bpy.data.actions.keys(), rig.animation_data.action, pose, timeline


def test_the_button_takes_clips_and_actions_and_leaves_the_users_work_alone(scene, rig, folder):
    for _ in range(2):
        bpy.ops.footfall.add_gait_files(directory=str(folder), files=[{"name": "a.mp4"}, {"name": "b.mp4"}])
    bpy.ops.footfall.add_gait()
    assert len(scene.footfall.gait_set.sources) == 3
    before = users_work(scene, rig)
    assert bpy.ops.footfall.make_gait_set() == {"FINISHED"}
    assert users_work(scene, rig) == before
    names = {f"{gait} {speed}" for gait in ("Walk", "Trot", "Gallop") for speed in ("Medium", "Fast")}
    assert {action.name for action in set_actions(rig)} == names and rig.animation_data.action.name == "Walk Medium"
    for name, seconds in (("Walk Medium", 1), ("Trot Medium", 2 / 3)):
        assert api.find_contacts(scene, rig, bpy.data.actions[name]).name == name.split()[0].lower()
        assert gait_of(scene, bpy.data.actions[name]).stride_seconds == pytest.approx(seconds, rel=0.1)


def test_stopping_at_any_stage_leaves_the_scene_as_it_was(scene, rig, folder):
    before, sources = whole_scene(scene, rig), [rig.animation_data.action, folder / "b.mp4"]
    for stage in ("filmed_gaits", "make_set_loops", "Keying the loops", "Writing the actions"):
        job, answer = make_gait_set(scene, rig, sources), None
        while True:
            request = job.send(answer)
            is_call = isinstance(request, jobs.Call)
            if (request.function.__name__ if is_call else request.text) == stage:
                break
            answer = request.run(jobs.silent) if is_call else None
        job.close()
        assert whole_scene(scene, rig) == before


def test_a_bad_source_is_named_and_changes_nothing(scene, rig, folder, tmp_path):
    (tmp_path / "text.mp4").write_text("no video")
    (tmp_path / "text.bvh").write_text("no motion")
    write_clip(tmp_path / "short.mp4", "walk", 3, (320, 180))
    before = whole_scene(scene, rig)
    for name in ("gone.mp4", "text.mp4", "text.bvh", "short.mp4"):
        with pytest.raises(FootfallError, match=name):
            api.make_gait_set(scene, rig, [rig.animation_data.action, tmp_path / name])
        assert whole_scene(scene, rig) == before
    with pytest.raises(FootfallError, match="is no gait"):
        api.make_gait_set(scene, rig, [rig])


def test_the_command_makes_the_same_loops_as_a_script(scene, rig, folder, tmp_path, capfd):
    made = api.make_gait_set(scene, rig, folder / "b.mp4")
    lines = [f"{action.name}: {action['footfall_speed']:.2f} m/s" for action in made]
    api.export(scene, rig, horse := str(tmp_path / "horse.blend"))
    options = ["--slower", "1", "--turn-rate", "0", "--out", str(tmp_path / "set.glb")]
    assert main(["gait-set", str(folder / "b.mp4"), "--rig", horse, *options]) == 0
    printed = capfd.readouterr().out
    assert len(lines) == 2 and all(line in printed for line in lines)


def test_making_a_set_again_drops_the_unedited_loops_that_are_switched_off(scene, rig):
    gallop, own = rig.animation_data.action, scene.footfall.gait_set
    own.slower = 0.75
    walk_onto(scene, rig, frames=16, strides=3)
    api.make_gait_set(scene, rig, [gallop, rig.animation_data.action])
    bpy.data.actions["Gallop Slow"].pose_markers.new("Edited")
    own.slower = own.faster = 1
    api.make_gait_set(scene, rig, [gallop])
    kept = {"Gallop Medium", "Gallop Slow", "Walk Medium", "Walk Slow", "Walk Fast"}
    assert {action.name for action in set_actions(rig)} == kept
