"""The zip in the real application. These take minutes, and run only with FOOTFALL_BLENDER set."""

import zipfile

import pytest
from films import write_cards
from installed import MODULE, install

pytestmark = pytest.mark.application


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return install(tmp_path_factory)


def test_blender_validates_the_zip(installed):
    assert "Success" in installed.run("--command", "extension", "validate", installed.archive)
    names = zipfile.ZipFile(installed.archive).namelist()
    assert {"NOTICE", "LICENSE", "models/u2netp.onnx"} <= set(names)
    assert not [name for name in names if name.startswith(("tests/", "scripts/", "wheels/numpy"))]


def test_the_bundle_serves_blender_and_its_child_processes(installed):
    profile = installed.environment["BLENDER_USER_RESOURCES"]
    installed.python(f"""
import sys, time
assert "{MODULE}" in sys.modules and not {{"scipy", "cv2", "av"}} & set(sys.modules)
import av, c3d, cv2, numpy, scipy.optimize
assert all(module.__file__.startswith({profile!r}) for module in (av, c3d, cv2, scipy))
assert not numpy.__file__.startswith({profile!r})
from {MODULE}.engine import child, jobs, pictures
from {MODULE}.engine.footage.reader import open_footage
from {MODULE}.engine.silhouette.model_file import find_model
assert str(find_model()).startswith({profile!r})
path = {str(installed.archive.with_name("picture.png"))!r}
pictures.write_picture(path, numpy.zeros((4, 6), "u1"))
process = child.Child(jobs.Call(open_footage, {{"path": path}}))
while not process.done():
    time.sleep(0.05)
assert process.result().size == (6, 4)
process.close()
""")


def test_the_installed_extension_bakes(installed, tmp_path):
    installed.run("--command", "footfall", "demo", "--out", tmp_path)
    installed.python(f"""
import bpy
bpy.ops.wm.open_mainfile(filepath={str(tmp_path / "demo.blend")!r})
from {MODULE}.scene import actions, compat
rig = bpy.context.scene.footfall.rig
action = rig.animation_data.action
moving = [curve for curve in compat.fcurves(action, rig) if actions.key_array(curve)[:, 1].std() > 0.02]
assert actions.bake_name(action) and len(moving) > 10, len(moving)
""")


def test_a_batch_starts_further_blenders(installed, tmp_path):
    write_cards(tmp_path / "clip.mp4")
    installed.run("--command", "footfall", "batch", tmp_path, "--out", tmp_path / "out", "--each", "--segment", "key")
    assert (tmp_path / "out" / "clip" / "analysis.json").exists()
