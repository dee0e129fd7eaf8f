"""Imports run one way, also those inside functions."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLENDER = {"bpy", "bpy_extras", "mathutils", "bmesh", "gpu", "gpu_extras", "blf", "addon_utils"}
BELOW = {
    "engine": set(),
    "scene": {"engine"},
    "operators": {"scene", "engine"},
    "panels": {"operators", "scene", "engine"},
    "commands": {"scene", "engine", "register"},
}


def imports(file):
    """The dotted parts of each name that a file imports. Footfall's own start with "footfall"."""
    package = ("footfall", *file.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield from ((*base, *filter(None, (node.module or "").split(".")), alias.name) for alias in node.names)


@pytest.mark.parametrize("layer", BELOW)
def test_a_layer_imports_only_those_below_it(layer):
    found = [(file, name) for file in (ROOT / layer).rglob("*.py") for name in imports(file)]
    assert any(name[0] == "footfall" for _, name in found)
    for file, name in found:
        assert name[0] != "footfall" or name[1] in {layer, *BELOW[layer]}, f"{file} imports {'.'.join(name)}"
        assert layer != "engine" or name[0] not in BLENDER, f"{file} imports Blender"


def test_the_packages_of_the_engine_form_no_circle():
    packages = {file.parent.name for file in (ROOT / "engine").glob("*/__init__.py")}
    needs = {package: set() for package in packages}
    for file in (ROOT / "engine").glob("*/**/*.py"):
        used = {name[2] for name in imports(file) if name[:2] == ("footfall", "engine")}
        package = file.relative_to(ROOT).parts[1]
        needs[package] |= used & packages - {package}
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("io") < order.index("vision") < order.index("cycle") < order.index("fit")


def test_only_compat_asks_for_the_version_of_blender():
    files = [file for layer in BELOW for file in (ROOT / layer).rglob("*.py")]
    assert [file for file in files if "app.version" in file.read_text("utf-8")] == [
        ROOT / "scene" / "common" / "compat.py"
    ]
