"""argv in, exit code out: serves `footfall` and `blender --command footfall`."""

import argparse
import gc
import importlib
import io
import os
import pkgutil
import shutil
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from . import commands
from .engine.core.errors import FootfallError, describe
from .engine.core.libraries import explained_imports
from .engine.core.processes import ONE_BLAS_THREAD


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise FootfallError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="footfall", description="Animal gaits from footage, as editable actions on your own rig.")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        if not found.name.startswith("_"):
            importlib.import_module(f"{commands.__name__}.{found.name}").add_parsers(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0, or 2 for bad input after one line on stderr."""
    for name, value in ONE_BLAS_THREAD.items():
        os.environ.setdefault(name, value)
    try:
        with explained_imports():
            arguments = build_parser().parse_args(argv)
            return arguments.run(arguments) or 0
    except (FootfallError, OSError) as error:
        print("footfall:", *describe(error).splitlines(), file=sys.stderr)
        return 2
    except SystemExit as stop:  # --help must not close the Blender that hosts us
        return int(stop.code or 0)
    except KeyboardInterrupt:
        print("footfall: stopped.", file=sys.stderr)
        return 130


def leave(code: int) -> NoReturn:
    """End this process. The bpy module can hang or report leaks on stderr as Python shuts down, so that is skipped."""
    blender = sys.modules.get("bpy")
    if blender is None or blender.app.binary_path:
        raise SystemExit(code)
    shutil.rmtree(blender.app.tempdir, ignore_errors=True)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


def console() -> NoReturn:
    """The `footfall` program."""
    gc.set_threshold(50_000)  # loading Blender, SciPy and a rig makes many objects, and hardly any are garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows writes to a file or a pipe in a code page that lacks most of the world's letters.
            keep = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            errors = "backslashreplace" if stream.errors == "strict" or keep else stream.errors
            stream.reconfigure(encoding=stream.encoding if keep else "utf-8", errors=errors)
    try:
        code = main()
    except Exception:
        traceback.print_exc()
        code = 1
    leave(code)


if __name__ == "__main__":
    console()
