"""argv in, exit code out: serves `footfall` and `blender --command footfall`."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from typing import NoReturn

from . import commands
from .engine.errors import FootfallError, describe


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
    try:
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


if __name__ == "__main__":
    raise SystemExit(main())
