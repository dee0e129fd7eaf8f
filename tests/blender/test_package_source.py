import re
import runpy
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
BUILDER = runpy.run_path(str(ROOT / "scripts" / "build_extension.py"))

ENABLE_AND_DISABLE = """
import sys, bpy, footfall

def classes(kind):
    return [cls for child in type.__subclasses__(kind) for cls in (child, *classes(child))]

def state():
    events = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
    handlers = [list(event) for event in events if isinstance(event, list)]
    ours = [cls for cls in classes(bpy.types.bpy_struct) if cls.__module__.startswith("footfall")]
    draws = [getattr(getattr(menu, "draw", None), "_draw_funcs", ()) for menu in classes(bpy.types.Menu)]
    entries = [draw for listed in draws for draw in listed if draw.__module__.startswith("footfall")]
    owners = (bpy.types.Scene, bpy.types.Object, bpy.types.Armature, bpy.types.WindowManager)
    properties = [owner.bl_rna.properties.keys() for owner in owners]
    return handlers, [cls for cls in ours if "bl_rna" in vars(cls)], entries, properties

before = state()
for _ in range(2):
    footfall.register()
    assert state() != before and bpy.context.scene.footfall.footage.fps
    assert not {"scipy", "cv2", "av"} & set(sys.modules), "enabling loads a heavy package"
    footfall.unregister()
    assert state() == before, (state(), before)
"""


def test_enabling_is_light_and_disabling_leaves_nothing(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", ENABLE_AND_DISABLE], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr


def test_the_wheel_and_the_zip_hold_the_same_packages():
    folders = {file.parent.relative_to(ROOT) for file in BUILDER["source_files"]() if file.suffix == ".py"}
    assert {".".join(("footfall", *folder.parts)) for folder in folders} == set(
        PROJECT["tool"]["setuptools"]["packages"]
    )


def test_all_data_beside_the_engine_is_shipped():
    files = {file for file in (ROOT / "engine").rglob("[!.]*") if file.is_file() and file.suffix != ".pyc"}
    assert files <= set(BUILDER["source_files"]()), "add its kind to package-data in pyproject.toml"
    assert all((file.parent / "__init__.py").exists() for file in files), "the wheel takes data from packages only"


def test_the_zip_bundles_and_credits_every_dependency_but_numpy():
    bundled = {pin.partition("==")[0] for pins in BUILDER["WHEELS"].values() for pin in pins}
    assert bundled == {need.partition(">=")[0] for need in PROJECT["project"]["dependencies"]} - {"numpy"}
    assert all(name in (ROOT / "NOTICE").read_text("utf-8").lower() for name in bundled)


@pytest.mark.parametrize("platform", BUILDER["PLATFORMS"])
def test_the_built_manifests_name_their_platform_wheels_and_versions(platform):
    spans = []
    for edition in BUILDER["editions"](platform):
        manifest = tomllib.loads(BUILDER["manifest"](platform, [Path("a/b-1-cp37-abi3-any.whl")], edition))
        assert (manifest["platforms"], manifest["wheels"]) == ([platform], ["./wheels/b-1-cp311-abi3-any.whl"])
        assert manifest["version"] == PROJECT["project"]["version"] and "network" in manifest["permissions"]
        assert manifest["blender_version_min"] >= "4.3" or edition.pythons == ("3.11",)
        spans.append((manifest["blender_version_min"], manifest["blender_version_max"]))
    starts, ends = zip(*sorted(spans), strict=True)
    assert starts == ("4.2.0", *ends[:-1]), "a version has no zip, or two"


def test_a_library_inside_a_wheel_must_be_credited(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.whl", "w") as wheel:
        for name in ("av.libs/libx264-d65.so.165", "av/.dylibs/libnew.1.dylib", "cv2/other.dll", "av/codec.so"):
            wheel.writestr(name, "")
    assert BUILDER["uncredited_libraries"](tmp_path / "a.whl") == ["new", "other"]
    named = {ROOT / path for path in re.findall(r"licenses/[\w.-]+txt", (ROOT / "NOTICE").read_text("utf-8"))}
    assert named == set((ROOT / "licenses").iterdir()) <= set(BUILDER["source_files"]())


def test_bootstrap_finds_a_python_whose_path_the_code_page_lacks(tmp_path, monkeypatch):
    (tmp_path / "пёс").mkdir()
    (python := tmp_path / "пёс" / "python0.0").symlink_to(sys.executable)
    monkeypatch.setenv("PATH", str(python.parent))
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert runpy.run_path(str(ROOT / "scripts" / "bootstrap.py"))["find_python"]("0.0") == ("0.0", str(python))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system libraries")
def test_bootstrap_names_the_missing_system_library(monkeypatch, capsys):
    bootstrap = runpy.run_path(str(ROOT / "scripts" / "bootstrap.py"))
    bootstrap["LIBRARIES"]["libAbsent.so.1"] = "libabsent1"
    monkeypatch.setenv("PATH", "")  # no apt-get, so nothing is installed
    with pytest.raises(SystemExit):
        bootstrap["require_libraries"]()
    assert capsys.readouterr().err.endswith(" libabsent1\n")
