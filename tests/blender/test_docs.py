"""The manual is true: its examples run, its commands parse, its links lead somewhere, its lists are complete."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import bpy
import herd_pictures
import library_samples
import numpy as np
import pytest
from rigs import joint_error

from footfall import api
from footfall.cli import build_parser, main
from footfall.commands._common import empty_scene
from footfall.engine import api as engine_api
from footfall.engine.io.markers import write_trc
from footfall.engine.synthetic.clips import make_clip

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line.partition(" >")[0], comments=True)[1:] for line in lines if line.startswith("footfall ")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The inputs that the examples name, and the result of their first command, run as a program."""
    folder = tmp_path_factory.mktemp("docs")
    rows = ["file,subject,gait,speed"]
    for clip in library_samples.library().clips:
        write_trc(folder / f"{clip.name}.trc", clip.take)
        rows.append(f"{clip.name}.trc,{clip.subject},{clip.gait},")
    (folder / "index.csv").write_text("\n".join(rows))
    library_samples.write_tracks(folder / "tracks.csv", library_samples.filmed(library_samples.newcomer("walk")))
    herd_pictures.write(folder / "herd.png", herd_pictures.cells("gallop", np.arange(8) / 8))
    first = commands(ROOT / "docs" / "commands.md")[0]
    subprocess.run([sys.executable, "-m", "footfall", *first], cwd=folder, check=True, timeout=600)
    return folder


def test_the_demo_recovers_the_gait_that_it_filmed(folder):
    assert (folder / "demo" / "preview.gif").read_bytes().startswith(b"GIF89a")
    empty_scene()
    bpy.ops.wm.open_mainfile(filepath=str(folder / "demo" / "demo.blend"))
    scene = bpy.context.scene
    rig, truth = api.settings(scene).rig, make_clip("gallop", 60, (512, 288))
    error = joint_error(scene, rig, truth)
    rig.animation_data.action = None
    assert error < 0.3 * joint_error(scene, rig, truth)  # against one of its own poses, held
    assert not api.fit_verdict(scene).doubts


def test_the_example_commands_run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    for arguments in commands(ROOT / "docs" / "commands.md")[1:]:
        assert main(arguments) == 0, arguments
        assert "--out" not in arguments or Path(arguments[arguments.index("--out") + 1]).exists()


def test_the_python_examples_run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    examples = [code for page in PAGES for code in blocks(page, "python")]
    assert len(examples) >= 2
    for number, code in enumerate(examples):
        empty_scene()
        (folder / f"example{number}.py").write_text(code)
        runpy.run_path(str(folder / f"example{number}.py"))
    assert (folder / "posed.glb").exists()


def test_the_headless_example_runs_and_ends(folder):
    arguments = ["demo/demo.mp4", "demo/demo.blend", "headless.glb", "Horse Poses"]
    subprocess.run(
        [sys.executable, ROOT / "scripts/headless_example.py", *arguments], cwd=folder, check=True, timeout=600
    )
    assert api.import_rig(empty_scene(), folder / "headless.glb").animation_data.action.name.startswith("Horse Gait")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_parse_and_links_resolve(page):
    for arguments in commands(page):
        if "--help" not in arguments:
            build_parser().parse_args(arguments)
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_public_surface_is_listed(scene):
    listed = set(re.findall(r"`(?:api\.)?(\w+)", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert {*api.__all__, *engine_api.__all__, *dir(bpy.ops.footfall)} - listed == set()
