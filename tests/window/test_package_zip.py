"""The zip in the real application. These take minutes, and run only with FOOTFALL_BLENDER set."""

import zipfile
from dataclasses import replace

import pytest
from films import write_cards
from installed import MODULE, ROOT, install

pytestmark = pytest.mark.application


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return install(tmp_path_factory)


def test_blender_validates_the_zip(installed):
    assert "Success" in installed.run("--command", "extension", "validate", installed.archive)
    names = zipfile.ZipFile(installed.archive).namelist()
    assert {"NOTICE", "LICENSE", "licenses/GPL-2.0.txt", "models/u2netp.onnx"} <= set(names)
    assert not [name for name in names if name.startswith(("tests/", "scripts/", "wheels/numpy"))]


def test_the_bundle_serves_blender_and_its_child_processes(installed):
    profile = installed.environment["BLENDER_USER_RESOURCES"]
    installed.python(f"""
import sys, time
assert "{MODULE}" in sys.modules and not {{"scipy", "cv2", "av"}} & set(sys.modules)
import av, c3d, cv2, numpy, scipy.optimize
assert all(module.__file__.startswith({profile!r}) for module in (av, c3d, cv2, scipy))
assert not numpy.__file__.startswith({profile!r})
from {MODULE}.engine.core import child, jobs
from {MODULE}.engine.io import pictures
from {MODULE}.engine.io.footage.reader import open_footage
from {MODULE}.engine.vision.model_file import find_model
assert str(find_model()).startswith({profile!r})
from {MODULE}.engine.vision import inference, part_network
assert inference.by_onnx_runtime(part_network.WEIGHTS.read_bytes())(numpy.ones((1, 5, 64, 64), "f4")).std() > 0.1
path = {str(installed.archive.with_name("picture.png"))!r}
pictures.write_picture(path, numpy.zeros((4, 6), "u1"))
process = child.Child(jobs.Call(open_footage, {{"path": path}}))
while not process.done():
    time.sleep(0.05)
assert process.result().size == (6, 4)
process.close()
""")


@pytest.fixture(scope="module")
def demo(installed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    installed.run("--command", "footfall", "demo", "--out", folder)
    return folder


def test_the_installed_extension_bakes(installed, demo):
    installed.python(f"""
import bpy
bpy.ops.wm.open_mainfile(filepath={str(demo / "demo.blend")!r})
from {MODULE}.scene.common import actions, compat
rig = bpy.context.scene.footfall.rig
action = rig.animation_data.action
moving = [curve for curve in compat.fcurves(action, rig) if actions.key_array(curve)[:, 1].std() > 0.02]
assert actions.bake_name(action) and len(moving) > 10, len(moving)
""")


def test_the_headless_example_bakes_given_poses(installed, demo):
    example, out = ROOT / "scripts" / "headless_example.py", demo / "posed.bvh"
    given = (demo / "demo.mp4", demo / "demo.blend", out, "Horse Poses")
    installed.run("--background", "--python-exit-code", "1", "--python", example, "--", *given)
    assert "Frames: 60" in out.read_text()


def test_uninstalling_leaves_nothing_behind(installed, tmp_path):
    profile = tmp_path / "profile"
    profile.mkdir()
    own = replace(
        installed, environment={**installed.environment, "BLENDER_USER_RESOURCES": str(profile), "FOOTFALL_CACHE": ""}
    )
    own.run("--command", "extension", "install-file", "--repo", "user_default", "--enable", own.archive)
    write_cards(tmp_path / "clip.mp4")
    own.python(f"""
import bpy
bpy.ops.footfall.import_footage(filepath={str(tmp_path / "clip.mp4")!r})
bpy.context.scene.footfall.silhouette.method = "key"
bpy.ops.footfall.find_silhouettes()
""")
    assert list(profile.rglob("cache/masks/*.npz"))
    own.run("--command", "extension", "remove", "footfall")
    assert not [path for path in profile.rglob("*") if "footfall" in str(path.relative_to(profile)) and path.is_file()]


def test_a_batch_starts_further_blenders(installed, tmp_path):
    write_cards(tmp_path / "clip.mp4")
    installed.run("--command", "footfall", "batch", tmp_path, "--out", tmp_path / "out", "--each", "--segment", "key")
    assert (tmp_path / "out" / "clip" / "analysis.json").exists()


def test_offline_mode_stops_a_download_and_the_bundled_model_needs_none(installed):
    said = installed.run("--offline-mode", "--command", "footfall", "fetch-model")
    assert installed.environment["BLENDER_USER_RESOURCES"] in said
    code = f"""
import bpy, contextlib, sys
from {MODULE}.cli import main
from {MODULE}.engine.vision import model_file
model_file.NAME = "absent.onnx"
with contextlib.redirect_stderr(sys.stdout):
    assert main(["fetch-model"]) == 2 and not bpy.ops.footfall.fetch_model.poll()
"""
    said = installed.run("--background", "--offline-mode", "--python-exit-code", "1", "--python-expr", code)
    assert "Blender is offline" in said
