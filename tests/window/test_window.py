"""The main job by mouse in a real window, from the installed zip."""

import os
import shutil
from pathlib import Path

import pytest
from installed import install
from window import launch

from footfall.engine.synthetic.clips import write_clip

pytestmark = pytest.mark.application


def test_clicking_through_the_main_job(tmp_path_factory, tmp_path):
    installed = install(tmp_path_factory)
    if not shutil.which("Xvfb"):
        pytest.skip("needs a virtual screen: install Xvfb")
    if data := os.environ.get("FOOTFALL_DATA"):
        clip, box, rig = Path(data, "clips/horse_beach.mp4").resolve(), (2, 35, 235, 205), Path(data, "rigs/horse.glb")
        clip, rig = shutil.copy(clip, tmp_path), shutil.copy(rig, tmp_path)
    else:
        clip, rig = tmp_path / "clip.mp4", ""
        box = write_clip(clip, "gallop", 50, (384, 216)).silhouettes.boxes[0]
    given = {"FOOTFALL_CLIP": str(clip), "FOOTFALL_BOX": ",".join(map(str, box)), "FOOTFALL_RIG": rig}
    script = Path(__file__).parent / "main_job.py"
    outcome, output = launch.play(installed.blender, script, tmp_path, installed.environment | given, (1000, 1100))
    assert outcome == "ok", f"{outcome}\n{output}"
    assert "Traceback" not in output and "unknown operator" not in output and "property not found" not in output, output


def test_clicking_a_bone_and_seeing_the_loop(tmp_path_factory, tmp_path):
    installed = install(tmp_path_factory)
    if not shutil.which("Xvfb"):
        pytest.skip("needs a virtual screen: install Xvfb")
    script = Path(__file__).parent / "rig_parts.py"
    outcome, output = launch.play(installed.blender, script, tmp_path, installed.environment, (1000, 700))
    assert outcome == "ok" and "Traceback" not in output, f"{outcome}\n{output}"


def test_animating_in_a_scene_that_is_in_use(tmp_path_factory, tmp_path):
    installed = install(tmp_path_factory)
    if not shutil.which("Xvfb"):
        pytest.skip("needs a virtual screen: install Xvfb")
    write_clip(tmp_path / "clip.mp4", "gallop", 44, (384, 216))
    given, script = {"FOOTFALL_CLIP": str(tmp_path / "clip.mp4")}, Path(__file__).parent / "in_a_shot.py"
    outcome, output = launch.play(installed.blender, script, tmp_path, installed.environment | given, (900, 800))
    assert outcome == "ok" and "Traceback" not in output, f"{outcome}\n{output}"
