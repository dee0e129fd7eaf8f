"""Dataclasses and arrays to bytes and back, for files, .blend data and the child process.

The bytes are a NumPy .npz: one JSON tree plus the arrays that it points to. The reader is told the type to build
and the data never names one, so loading runs no code. Missing fields take their defaults.
"""

import dataclasses
import io
import json
import os
import types
import typing
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from .errors import FootfallError


def dumps(value: Any, version: int = 1, quickly: bool = False) -> bytes:
    """Encode dataclasses, arrays, tuples, lists, dicts with text keys, paths, numbers, text and None.

    `quickly` compresses less, for data that is not kept long.
    """
    arrays: dict[str, Any] = {}
    tree = json.dumps({"version": version, "value": _flatten(value, arrays)})
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1 if quickly else None) as archive:
        for name, array in {"tree": np.frombuffer(tree.encode(), np.uint8), **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)
    return buffer.getvalue()


def loads(kind: Any, data: bytes, version: int = 1, source: str = "The stored data") -> Any:
    """Decode `data` as the annotated type `kind`. `version` is the newest understood; `source` names it in errors."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            tree = json.loads(arrays["tree"].tobytes())
            if tree["version"] > version:
                raise FootfallError(f"{source} was written by a newer Footfall. Update Footfall to open it.")
            return _build(kind, tree["value"], arrays)
    except FootfallError:
        raise
    except Exception as error:  # damage raises a dozen kinds in zipfile, its decompressors, numpy and json
        raise FootfallError(f"{source} is damaged or is not Footfall data. Make it again.") from error


def _flatten(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            raise TypeError("object arrays cannot be stored")
        name = f"a{len(arrays)}"
        arrays[name] = value
        return name
    if dataclasses.is_dataclass(value):
        return {field.name: _flatten(getattr(value, field.name), arrays) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: _flatten(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_flatten(item, arrays) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def _build(kind: Any, node: Any, arrays: Any) -> Any:
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):  # `X | None`; any other union is read as its first member
        return None if node is None and type(None) in arguments else _build(arguments[0], node, arrays)
    if origin is np.ndarray:
        return arrays[node]
    if isinstance(origin, type) and dataclasses.is_dataclass(origin):
        hints = typing.get_type_hints(origin)
        return origin(**{name: _build(hints[name], item, arrays) for name, item in dict(node).items() if name in hints})
    if origin is dict:
        return {key: _build(arguments[1], item, arrays) for key, item in dict(node).items()}
    if origin is tuple and arguments[-1] is not Ellipsis:
        return tuple(_build(item_kind, item, arrays) for item_kind, item in zip(arguments, node, strict=True))
    if origin in (tuple, list, Sequence):
        return (list if origin is list else tuple)(_build(arguments[0], item, arrays) for item in node)
    if origin is typing.Literal:
        return arguments[arguments.index(node)]
    if origin in (Any, type(None), None):
        return node
    if isinstance(origin, type):
        return origin(node)
    raise TypeError(f"{kind} cannot be stored")
