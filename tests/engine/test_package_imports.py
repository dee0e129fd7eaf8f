"""Imports run one way, also those inside functions, and a class name means one thing."""

import ast
import functools
import graphlib
from collections import defaultdict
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


@functools.cache
def statements(file):
    """A file's imports and classes, wherever in it they stand."""
    found, waiting = [], [ast.parse(file.read_text("utf-8"))]
    while waiting:  # ast.walk would visit every expression too
        node = waiting.pop()
        found += [node] * isinstance(node, ast.Import | ast.ImportFrom | ast.ClassDef)
        waiting += [child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)]
    return found


@functools.cache
def imports(file):
    """The dotted parts of each name that a file imports. Footfall's own start with "footfall"."""
    package, found = ("footfall", *file.relative_to(ROOT).parts[:-1]), []
    for node in statements(file):
        if isinstance(node, ast.Import):
            found += [tuple(alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            found += [(*base, *filter(None, (node.module or "").split(".")), alias.name) for alias in node.names]
    return found


@pytest.mark.parametrize("layer", BELOW)
def test_a_layer_imports_only_those_below_it(layer):
    found = [(file, name) for file in (ROOT / layer).rglob("*.py") for name in imports(file)]
    assert any(name[0] == "footfall" for _, name in found)
    for file, name in found:
        assert name[0] != "footfall" or name[1] in {layer, *BELOW[layer]}, f"{file} imports {'.'.join(name)}"
        assert layer != "engine" or name[0] not in BLENDER, f"{file} imports Blender"


def engine_needs():
    """For each package of the engine, the others that it imports."""
    needs = {file.parent.name: set() for file in (ROOT / "engine").glob("*/__init__.py")}
    for file in (ROOT / "engine").glob("*/**/*.py"):
        package = file.relative_to(ROOT).parts[1]
        needs[package] |= {name[2] for name in imports(file) if name[:2] == ("footfall", "engine")} - {package}
    return needs


def test_the_packages_of_the_engine_form_no_circle():
    order = list(graphlib.TopologicalSorter(engine_needs()).static_order())
    assert order.index("io") < order.index("vision") < order.index("cycle") < order.index("fit")


def test_the_body_model_and_the_herds_stand_alone():
    needs = engine_needs()
    assert needs["rig"] <= {"core", "geometry"} and "synthetic" not in needs["herd"]


def test_no_modules_import_each_other():
    files = [file for layer in BELOW for file in (ROOT / layer).rglob("*.py")]
    modules = {("footfall", *file.relative_to(ROOT).with_suffix("").parts): file for file in files}
    needs = {
        module: {name if name in modules else name[:-1] for name in imports(file)} for module, file in modules.items()
    }
    assert sum(len(needed & modules.keys()) for needed in needs.values()) > len(modules)
    graphlib.TopologicalSorter(needs).prepare()


def test_the_tests_of_the_engine_need_no_blender():
    helpers = {file.stem: file for file in (ROOT / "tests" / "support").glob("*.py")}
    files = set((ROOT / "tests" / "engine").glob("*.py"))
    files |= {helpers[name[0]] for file in files for name in imports(file) if name[0] in helpers}
    for file in files:
        for name in imports(file):
            assert name[0] not in BLENDER and name[:2] not in {("footfall", "scene"), ("footfall", "api")}, file


def test_only_compat_asks_for_the_version_of_blender():
    files = [file for layer in BELOW for file in (ROOT / layer).rglob("*.py")]
    assert [file for file in files if "app.version" in file.read_text("utf-8")] == [
        ROOT / "scene" / "common" / "compat.py"
    ]


def test_no_two_classes_have_one_name():
    homes = defaultdict(list)
    for file in [*ROOT.glob("*.py"), *(file for layer in BELOW for file in (ROOT / layer).rglob("*.py"))]:
        for node in statements(file):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(file.relative_to(ROOT).as_posix())
    assert "Motion" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
