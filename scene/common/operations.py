"""Calling Blender's own operators without their side effects."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import addon_utils
import bpy

from ...engine.core.errors import FootfallError

_ADD_ONS = {"gltf": "io_scene_gltf2", "fbx": "io_scene_fbx"}


@contextmanager
def quiet() -> Iterator[None]:
    """Drop all that Python and Blender print."""
    with open(os.devnull, "w", encoding="utf-8") as nowhere:
        sys.stdout.flush()
        sys.stderr.flush()
        kept = {stream: os.dup(stream) for stream in (1, 2)}
        try:
            for stream in kept:
                os.dup2(nowhere.fileno(), stream)
            # Not files: importers hand these to loggers that outlive the call, so they must never close.
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                yield
        finally:
            _flush_c_streams()
            for stream, copy in kept.items():
                os.dup2(copy, stream)
                os.close(copy)


def _flush_c_streams() -> None:
    if sys.platform != "win32":
        import ctypes

        ctypes.CDLL(None).fflush(None)


def run_file_operator(group: str, kind: str, **options: Any) -> None:
    """Run an importer or exporter with those of the options that this Blender knows. Raises RuntimeError on failure."""
    with quiet():
        if kind not in dir(getattr(bpy.ops, group)):
            addon_utils.enable(_ADD_ONS[kind])
        if kind not in dir(getattr(bpy.ops, group)):
            raise FootfallError(f"Blender's {kind.upper()} add-on is missing. Enable it in the preferences.")
        operator = getattr(getattr(bpy.ops, group), kind)
        known = operator.get_rna_type().properties.keys()
        if "FINISHED" not in operator(**{name: value for name, value in options.items() if name in known}):
            raise RuntimeError("it was cancelled")


def last_words(error: Exception) -> str:
    """The cause in an operator's error, which may be a whole traceback."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
    return (lines or [type(error).__name__])[-1].removeprefix("Error: ").rstrip(".")[:120]


def view_layer(scene: Any) -> Any:
    return bpy.context.view_layer if bpy.context.scene == scene else scene.view_layers[0]


def _set_mode(scene: Any, mode: str) -> None:
    # The window's own active object would count otherwise, even in another scene.
    active = view_layer(scene).objects.active
    with bpy.context.temp_override(active_object=active, object=active):
        bpy.ops.object.mode_set(mode=mode)  # type: ignore[arg-type]


@contextmanager
def object_mode(scene: Any) -> Iterator[None]:
    """Work in `scene` in object mode; the active object, its mode and the selection come back afterwards."""
    layer = view_layer(scene)
    active, selected = layer.objects.active, list(layer.objects.selected)
    mode = active.mode if active else "OBJECT"
    with bpy.context.temp_override(scene=scene, view_layer=layer):
        if mode != "OBJECT":
            _set_mode(scene, "OBJECT")
        try:
            yield
        finally:
            for placed in layer.objects:
                if placed:
                    placed.select_set(placed in selected)
            layer.objects.active = active
            if mode != "OBJECT":
                _set_mode(scene, mode)


@contextmanager
def editing(scene: Any, rig: Any) -> Iterator[Any]:
    """The edit bones of a rig in `scene`."""
    with object_mode(scene):
        for selected in list(view_layer(scene).objects.selected):
            selected.select_set(False)
        view_layer(scene).objects.active = rig
        _set_mode(scene, "EDIT")
        try:
            yield rig.data.edit_bones
        finally:
            _set_mode(scene, "OBJECT")
