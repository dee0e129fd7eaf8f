"""The options that `analyze` and `animate` share."""

import argparse

from ..engine.cycle.model import CycleOptions
from . import _silhouette


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("footage", metavar="FOOTAGE", help="a video, a GIF, a folder of pictures or one of a sequence")
    parser.add_argument("--fps", type=float, help="the footage's frame rate, where the file gives none or a wrong one")
    _silhouette.add_options(parser)
    group = parser.add_argument_group("key images")
    group.add_argument("--keys", type=int, metavar="N", help="how many poses in all (default: 4, or 8 for a walk)")
    group.add_argument(
        "--symmetric",
        action=argparse.BooleanOptionalAction,
        help="whether the silhouette repeats twice a stride, as in a walk, trot or pace (default: detect)",
    )
    group.add_argument(
        "--components", type=int, default=2, metavar="N", help="principal components to use (default: 2)"
    )


def cycle_options(arguments: argparse.Namespace) -> CycleOptions:
    return CycleOptions(arguments.keys, arguments.symmetric, arguments.components)
