"""The zips on other versions of Blender. FOOTFALL_BPY lists Pythons that have only a bpy module, as PATH does."""

import json
import os
import runpy
import subprocess

import pytest
from installed import MODULE, ROOT

pytestmark = pytest.mark.application

# The bpy module may hang or crash as Python shuts down, so each script leaves by itself.
VERSION = "import bpy, os; print('version', list(bpy.app.version), flush=True); os._exit(0)"
INSTALL = """
import bpy, os, sys
bpy.ops.preferences.addon_enable(module="bl_pkg")
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
"""
BAKE = f"""
from {MODULE} import api
from {MODULE}.engine.io.pictures import write_picture
from {MODULE}.engine.synthetic.clips import make_clip
from {MODULE}.scene.common import actions, compat
from {MODULE}.engine.vision import inference, part_network
import av, c3d, cv2, h5py, numpy, onnxruntime, scipy
assert all(module.__file__.startswith(os.getcwd()) for module in (av, c3d, cv2, h5py, onnxruntime, scipy))
assert inference.by_onnx_runtime(part_network.WEIGHTS.read_bytes())(numpy.ones((1, 5, 64, 64), "f4")).std() > 0.1
for frame, mask in enumerate(make_clip("gallop", 26, (256, 160), 30.0, 10.0).masks):
    write_picture(f"clip/{{frame}}.png", cv2.merge([mask.astype("u1") * 255] * 4))
scene = bpy.context.scene
bpy.ops.footfall.import_footage(filepath=os.path.abspath("clip"))
bpy.ops.footfall.add_animal(kind="QUADRUPED")
bpy.ops.footfall.animate_rig()
rig = api.settings(scene).rig
curves = compat.fcurves(rig.animation_data.action, rig)
print("moving", sum(actions.key_array(curve)[:, 1].std() > 0.02 for curve in curves), flush=True)
os._exit(0)
"""


@pytest.mark.parametrize("python", os.environ.get("FOOTFALL_BPY", "").split(os.pathsep))
def test_the_zip_installs_and_bakes(tmp_path, python):
    if not python:
        pytest.skip("needs other versions of Blender: set FOOTFALL_BPY to Pythons that have their bpy")
    own = {"BLENDER_USER_RESOURCES": str(tmp_path), "FOOTFALL_CACHE": str(tmp_path / "cache"), "PYTHONPATH": ""}

    def answer(word, code, *arguments):
        command = [python, "-c", code, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | own, capture_output=True, text=True, timeout=900)
        lines = [line for line in done.stdout.splitlines() if line.startswith(f"{word} ")]
        assert lines, done.stdout + done.stderr
        return json.loads(lines[-1].removeprefix(word))

    builder = runpy.run_path(str(ROOT / "scripts" / "build_extension.py"))
    platform, version = builder["own_platform"](), "{}.{}.0".format(*answer("version", VERSION))
    (edition,) = (edition for edition in builder["editions"](platform) if edition.oldest <= version < edition.refused)
    assert answer("moving", INSTALL + BAKE, builder["build"](platform, tmp_path, edition)) > 10
