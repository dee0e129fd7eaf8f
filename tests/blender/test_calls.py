"""A button sends its engine calls to a child process, which scripts never do. So their types are checked here."""

import ast
import dataclasses
import importlib
import types
import typing
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from footfall.engine.core import codec

ROOT = Path(__file__).resolve().parents[2]
_PLAIN = (np.ndarray, int, float, bool, str, bytes, Path, type(None), None, typing.Any, typing.Literal, Ellipsis)


def calls(path):
    """(function, the names of the arguments given) for each `call(...)` in a file."""
    tree, package = ast.parse(path.read_text("utf-8")), ".".join(("footfall", *path.relative_to(ROOT).parts[:-1]))
    imported = {
        name.asname or name.name: ("." * node.level + (node.module or ""), name.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "call":
            first, _, attribute = ast.unparse(node.args[0]).partition(".")
            source, name = imported[first]
            module = importlib.import_module(f"{source}.{name}" if attribute else source, package)
            yield getattr(module, attribute or name), [keyword.arg for keyword in node.keywords if keyword.arg]


def strangers(kind):
    """The types within `kind` that the codec cannot build."""
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return strangers(arguments[0])
    if dataclasses.is_dataclass(origin):
        arguments = [typing.get_type_hints(origin)[field.name] for field in dataclasses.fields(origin)]
    elif origin not in (tuple, list, dict, Sequence):
        return [] if origin in _PLAIN else [kind]
    return [stranger for argument in arguments for stranger in strangers(argument)]


def test_every_call_can_be_carried_to_the_child():
    made = [call for folder in ("scene", "operators") for path in (ROOT / folder).rglob("*.py") for call in calls(path)]
    found = {
        (function.__name__, name): odd
        for function, names in made
        for name in (*names, "return")
        if (odd := strangers(typing.get_type_hints(function)[name]))
    }
    assert len(made) > 20 and not found


def test_a_sequence_arrives_as_a_tuple():
    assert codec.loads(Sequence[int], codec.dumps([1, 2])) == (1, 2)
