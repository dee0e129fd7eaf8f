"""The public interface as lines of text. Run as a script, it adds what is new to the record and removes nothing."""

import argparse
import dataclasses
import inspect
import re
import typing
from collections.abc import Generator
from pathlib import Path

import bpy

from footfall import api
from footfall.cli import build_parser, leave
from footfall.commands._common import empty_scene
from footfall.engine import api as engine_api

ROOT = Path(__file__).resolve().parents[2]
RECORD = ROOT / "tests" / "formats" / "public-interface.txt"


def recorded():
    return set(RECORD.read_text("utf-8").splitlines())


def present(scene):
    documented = set(re.findall(r"`(\w+)", (ROOT / "docs" / "api.md").read_text("utf-8")))
    lines = {*_properties("property scene.footfall", scene.footfall.bl_rna), *_commands("command", build_parser())}
    for prefix, module in (("api", api), ("engine.api", engine_api)):
        for name in module.__all__:
            lines.update(_callable(f"python {prefix}.{name}", getattr(module, name), documented))
    for name in dir(bpy.ops.footfall):
        lines.update(_properties(f"operator {name}", getattr(bpy.ops.footfall, name).get_rna_type()))
    return lines


def _callable(path, function, documented):
    yield path
    if isinstance(function, type) and not dataclasses.is_dataclass(function):
        return
    parameters = inspect.signature(function).parameters.values()
    for place, parameter in enumerate(parameters, 1):
        yield f"{path}({parameter.name})" + (
            "" if parameter.kind is parameter.KEYWORD_ONLY else f" is argument {place}"
        )
    required = sum(parameter.default is parameter.empty for parameter in parameters)
    # An argument may become optional, which adds a line, but none may become required, which removes one.
    yield from (f"{path} works with {count} arguments" for count in range(required, len(parameters) + 1))
    yield from _attributes(f"{path}()", typing.get_type_hints(function).get("return"), documented, depth=3)


def _attributes(path, kind, documented, depth):
    """The attributes of a result that the manual names. The classes' own names are not public."""
    if typing.get_origin(kind) is Generator:  # a job
        kind = typing.get_args(kind)[-1]
    if not depth or not dataclasses.is_dataclass(kind):
        return
    members = typing.get_type_hints(kind)
    for name, member in vars(kind).items():
        if isinstance(member, property):
            members[name] = typing.get_type_hints(member.fget).get("return")
        elif inspect.isfunction(member):
            members[name] = None
    for name in documented & members.keys():
        yield f"{path}.{name}"
        yield from _attributes(f"{path}.{name}", members[name], documented, depth - 1)


def _properties(path, owner):
    yield path
    for prop in owner.properties:
        if prop.identifier == "rna_type" or (prop.identifier == "name" and not prop.is_runtime):
            continue
        own = f"{path}.{prop.identifier}"
        yield f"{own}: {prop.type}"
        if prop.type == "ENUM":
            yield from (f"{own} = {item.identifier}" for item in prop.enum_items)
        elif prop.type in ("POINTER", "COLLECTION") and prop.fixed_type.identifier.startswith("Footfall"):
            yield from _properties(own, prop.fixed_type)


def _commands(path, parser):
    yield path
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _commands(f"{path} {name}", inner)
        elif not isinstance(action, argparse._HelpAction):
            for flag in action.option_strings or [f"<argument {positional.index(action) + 1}>"]:
                yield f"{path} {flag}" + ("" if action.nargs == 0 or action in positional else " VALUE")
                yield from (f"{path} {flag} {choice}" for choice in action.choices or ())
                if not action.required:
                    yield f"{path} {flag} is optional"


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | present(empty_scene()))) + "\n", "utf-8")
    leave(0)
