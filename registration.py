"""Registers what the modules of scene.properties, operators and panels declare.

Each lists its Blender classes in `CLASSES` and may have `register` and `unregister` for handlers and menus.
They import the rest of the add-on late, so that enabling it loads neither scipy nor OpenCV.
"""

import atexit
import importlib
import pkgutil
import typing
from contextlib import ExitStack
from types import ModuleType

import bpy

from . import operators, panels
from .engine.core.files import cache_in
from .scene import properties
from .scene.common import icons

_undo = ExitStack()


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
            _undo.callback(bpy.utils.unregister_class, cls)
        if hasattr(module, "register"):
            module.register()
            _undo.callback(module.unregister)


def _run_command(argv: list[str]) -> int:
    from .cli import main

    return main(argv)


def register() -> None:
    if __package__.startswith("bl_ext."):  # Blender deletes this folder when the extension is uninstalled
        _undo.enter_context(cache_in(bpy.utils.extension_path_user(__package__, path="cache")))
    _undo.callback(icons.release)
    _register(_modules(properties))
    properties.attach(_modules(properties))
    _undo.callback(properties.detach)
    _register(_modules(operators, panels))
    _undo.callback(bpy.utils.unregister_cli_command, bpy.utils.register_cli_command("footfall", _run_command))


def unregister() -> None:
    _undo.close()


def _release_bpy_module() -> None:
    """The bpy module hangs or crashes at exit if anything still refers to it.

    Registered classes do, and so do the caches of `typing`, which scipy keeps alive to the end.
    """
    unregister()
    for clear_cache in getattr(typing, "_cleanups", ()):
        clear_cache()


if not bpy.app.binary_path:
    atexit.register(_release_bpy_module)
