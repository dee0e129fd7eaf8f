"""What the commands share: the terminal's progress line, warnings, and starting Blender."""

import argparse
import importlib
import shutil
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from ..engine.core import jobs
from ..engine.core.errors import FootfallError

if TYPE_CHECKING:
    import bpy


T = TypeVar("T")
Subparsers: TypeAlias = "argparse._SubParsersAction[Any]"


def between(low: float, high: float, kind: Callable[[str], float] = float, what: str = "") -> Callable[[str], float]:
    """The `type` of an option that takes a number from `low` to `high`. `what` names it in the refusal."""
    span = f"from {low:.10g} to {high:.10g}"

    def number(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            wanted = what or ("a whole number" if kind is int else "a number")
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted} {span}") from None
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not {f'{what} {span}'.lstrip()}")
        return value

    return number


def show_progress(fraction: float, text: str) -> None:
    if sys.stderr.isatty():
        line = f"{fraction:4.0%} {text}" if fraction < 1 else ""
        width = shutil.get_terminal_size().columns - 1  # padded, since Windows' old console shows escape codes as text
        print(f"\r{line:{width}.{width}}\r", end="", file=sys.stderr, flush=True)


def warn(message: str) -> None:
    print(f"footfall: warning: {message}", file=sys.stderr)


def run_job(job: jobs.Job[T]) -> T:
    """Do a job, with its progress and warnings on the terminal."""
    try:
        return jobs.run(job, show_progress, warn)
    finally:
        show_progress(1, "")


def require_blender() -> None:
    """Make sure that Blender is there and Footfall is registered in it."""
    try:
        blender = importlib.import_module("bpy")
    except ImportError as error:
        raise FootfallError(
            f"This command needs Blender ({error}). Install Footfall with the [blender] extra, "
            "or run it as `blender --command footfall`."
        ) from error
    if not hasattr(blender.types.Scene, "footfall"):
        from .. import register

        register()


def empty_scene() -> "bpy.types.Scene":
    """Start from an empty file and return its scene."""
    require_blender()
    from ..scene.common.document import new_file

    return new_file()
