"""Registers what the modules of scene.properties, operators and panels declare.

Each lists its Blender classes in `CLASSES` and may have `register` and `unregister` for handlers and menus.
They import the rest of the add-on late, so that enabling it loads neither scipy nor OpenCV.
"""

import atexit
import importlib
import pkgutil
from types import ModuleType
from typing import Any

import bpy

from . import operators, panels
from .scene import previews, properties

_commands: list[Any] = []


def _modules(*packages: ModuleType) -> list[ModuleType]:
    return [
        importlib.import_module(f"{package.__name__}.{found.name}")
        for package in packages
        for found in pkgutil.iter_modules(package.__path__)
    ]


def _register(modules: list[ModuleType]) -> None:
    for module in modules:
        for cls in getattr(module, "CLASSES", ()):
            bpy.utils.register_class(cls)
        if hasattr(module, "register"):
            module.register()


def _unregister(modules: list[ModuleType]) -> None:
    for module in reversed(modules):
        if hasattr(module, "unregister"):
            module.unregister()
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)


def _run_command(argv: list[str]) -> int:
    from .cli import main

    return main(argv)


def register() -> None:
    _register(_modules(properties))
    properties.attach(_modules(properties))
    _register(_modules(operators, panels))
    _commands.append(bpy.utils.register_cli_command("footfall", _run_command))
    if not bpy.app.binary_path:  # the bpy module crashes on exit if a command is still registered
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    bpy.utils.unregister_cli_command(_commands.pop())
    _unregister(_modules(operators, panels))
    properties.detach()
    _unregister(_modules(properties))
    previews.release()
