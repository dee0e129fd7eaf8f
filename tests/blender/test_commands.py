"""`analyze`, `animate` and `demo` as a user runs them."""

import csv
import json
import re
import subprocess
import sys

import bpy
import clips
import cv2
import numpy as np
import pytest
import rigs
from rigs import joint_error, pose_truly

from footfall import api
from footfall.cli import main
from footfall.commands._common import empty_scene
from footfall.engine.synthetic.clips import write_clip


def run(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """clip.mp4, its masks/, rig.blend with the actions "True" (six poses) and "One", and some files that are broken."""
    folder = tmp_path_factory.mktemp("wörk")
    truth = write_clip(folder / "clip.mp4", "gallop", 60, clips.SIZE, 30.0, 15.3)
    rigs.write_masks(folder / "masks", truth.masks)
    scene = empty_scene()
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "cube.blend"), copy=True)
    rig = api.add_animal(scene)
    for name, frames in (("True", [11, 13, 16, 18, 21, 23]), ("One", [11])):
        action = pose_truly(scene, rig, truth, frames)
        action.name, action.use_fake_user = name, True
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "rig.blend"), copy=True)
    (folder / "empty.mp4").touch()
    (folder / "text.mp4").write_text("not a video")
    (folder / "cut.mp4").write_bytes((folder / "clip.mp4").read_bytes()[:9000])
    rigs.write_masks(folder / "short", truth.masks[:3])
    return folder


@pytest.mark.slow
def test_analyze_writes_its_files_without_blender(work, tmp_path):
    script = "import sys; sys.modules['bpy'] = None; from footfall.cli import main; sys.exit(main())"
    box = ",".join(map(str, clips.clip("gallop").silhouettes.boxes[0]))
    arguments = ["analyze", work / "clip.mp4", "--box", box, "--frames", "1-50", "--keys", "5", "--out", tmp_path]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)
    found = json.loads((tmp_path / "analysis.json").read_text())
    assert (found["version"], found["frames"], found["fps"], found["cyclic"]) == (1, 60, 30, True)
    assert (found["range"], found["symmetric"], len(found["key_frames"]), len(found["phase"])) == (
        [1, 50],
        False,
        5,
        60,
    )
    assert found["stride_frames"] == pytest.approx(15.3, rel=0.05)
    masks = sorted((tmp_path / "masks").iterdir())
    assert len(masks) == 60 and cv2.imread(str(masks[0])).shape[1::-1] == clips.SIZE
    assert cv2.imread(str(tmp_path / "report.png")).std() > 10


def test_footage_that_is_no_gait_is_a_finding(work, tmp_path):
    masks = rigs.write_masks(tmp_path / "still", clips.clip("gallop").masks[[0] * 30])
    assert run("analyze", masks, "--masks", masks, "--out", tmp_path) == 0
    found = json.loads((tmp_path / "analysis.json").read_text())
    assert (found["cyclic"], found["key_frames"], found["stride_frames"]) == (False, [], None)
    assert "does not move" in found["reason"]


@pytest.mark.parametrize("suffix", ["blend", "glb"])
def test_animate_bakes_the_given_poses(work, tmp_path, suffix):
    out, before = tmp_path / f"out.{suffix}", (work / "rig.blend").read_bytes()
    given = ["--masks", work / "masks", "--rig", work / "rig.blend", "--poses", "True", "--in-place", "--no-foot-lock"]
    assert run("animate", work / "clip.mp4", *given, "--out", out) == 0
    assert (work / "rig.blend").read_bytes() == before
    if suffix == "blend":
        bpy.ops.wm.open_mainfile(filepath=str(out))
        scene = bpy.context.scene
        assert joint_error(scene, api.settings(scene).rig, clips.clip("gallop")) < 1.5
    else:
        scene = empty_scene()
        scene.render.fps = 30
        assert np.ptp(api.import_rig(scene, out).animation_data.action.frame_range) == pytest.approx(59)


def test_animate_delivers_at_another_rate_and_frame(work, tmp_path):
    given = ["--masks", work / "masks", "--rig", work / "rig.blend", "--poses", "True", "--in-place", "--no-foot-lock"]
    given += ["--out-fps", "60", "--start-frame", "1001", "--out", tmp_path / "out.blend"]
    assert run("animate", work / "clip.mp4", *given) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"))
    scene = bpy.context.scene
    assert api.settings(scene).rig.animation_data.action.frame_range[:] == (1001, 1119) and scene.render.fps == 60


@pytest.mark.parametrize("source", ["feet", "footage"])
def test_a_bake_travels_as_far_as_the_animal_did(work, tmp_path, source):
    given = ["--masks", work / "masks", "--rig", work / "rig.blend", "--poses", "True", "--speed-from", source]
    assert run("animate", work / "clip.mp4", *given, "--out", tmp_path / "out.blend") == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"))
    rig, places = api.settings(bpy.context.scene).rig, []
    for frame in (1, 60):
        bpy.context.scene.frame_set(frame)
        places.append(np.mean([rig.matrix_world @ bone.head for bone in rig.pose.bones], axis=0))
    assert places[0][1] - places[1][1] == pytest.approx(np.ptp(clips.clip("gallop").travel), rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "named", "cause"),
    [
        ("analyze missing.mp4", "missing.mp4", "no such|not exist|not found"),
        ("analyze empty.mp4", "empty.mp4", "empty"),
        ("analyze text.mp4", "text.mp4", "video"),
        ("analyze cut.mp4", "cut.mp4", "cut short|truncated|incomplete"),
        ("analyze clip.mp4 --box 50,50,50,90", "box", "empty"),
        ("analyze clip.mp4 --box 1,2,3", "--box", "four numbers"),
        ("analyze clip.mp4 --keys 1", "key", "2 to 32"),
        ("analyze short --masks short", "short", "too few frames"),
        ("analyze clip.mp4 --masks masks --out .", "masks", "overwrite"),
        ("animate clip.mp4 --rig cube.blend", "cube.blend", "no armature"),
        ("animate clip.mp4 --rig rig.blend --poses Nothing", "Nothing", "no action"),
        ("animate clip.mp4 --masks masks --rig rig.blend --poses One", "One", "too few poses"),
        ("animate clip.mp4 --rig rig.blend --out rig.blend", "rig.blend", "overwrite"),
        ("animate clip.mp4 --rig rig.blend --out out.obj", "out.obj", r"\.glb"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(work, monkeypatch, capfd, arguments, named, cause):
    monkeypatch.chdir(work)
    before = set(work.rglob("*"))
    assert run(*arguments.split(), *([] if "--out" in arguments else ["--out", "out.blend"])) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert named in line and re.search(cause, line, re.IGNORECASE), line
    assert set(work.rglob("*")) == before


@pytest.mark.parametrize("name", ["horse_beach.mp4", "muybridge_horse.mp4", "muybridge_mule.mp4"])
def test_real_clips_give_their_known_stride(data, tmp_path, name):
    with open(data / "clips" / "index.csv") as index:
        row = next(row for row in csv.DictReader(index) if row["file"] == name)
    assert run("analyze", data / "clips" / name, *(["--box", row["box"]] if row["box"] else []), "--out", tmp_path) == 0
    found = json.loads((tmp_path / "analysis.json").read_text())["stride_frames"]
    assert found == (pytest.approx(float(row["stride_frames"]), rel=0.05) if row["stride_frames"] else None)
