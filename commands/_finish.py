"""The finishing options of every command that bakes an action."""

import argparse
from typing import Any

from ..engine.animation.direction import SLIDERS, Direction
from ._common import between


def add_options(parser: argparse.ArgumentParser, footage: bool = True) -> None:
    """`footage` adds the options that only a bake from footage can use."""
    group = parser.add_argument_group("finishing")
    travel = group.add_mutually_exclusive_group()
    travel.add_argument("--in-place", action="store_true", help="stay on the spot instead of travelling")
    travel.add_argument("--path", metavar="CURVE", help="travel along this curve object of the rig's .blend")
    if footage:
        group.add_argument(
            "--speed-from", choices=("feet", "footage"), default="feet", help="what sets the speed (default: feet)"
        )
    group.add_argument("--no-foot-lock", action="store_true", help="leave the feet as they are")
    group.add_argument("--loop", action="store_true", help="make one seamless stride, averaged over the clip")
    group.add_argument("--loop-at", type=int, metavar="FRAME", help="loop the one stride around this frame")
    group.add_argument("--symmetric-loop", action="store_true", help="loop, with left and right moving alike")
    group.add_argument("--asset", action="store_true", help="loop, and mark the loop as an asset in a .blend")
    group.add_argument(
        "--reduce",
        type=between(0.01, 10, what="a percentage"),
        nargs="?",
        const=0.3,
        metavar="PERCENT",
        help="write few Bezier keys; joints stay within this share of the height (default: 0.3)",
    )
    group = parser.add_argument_group("direction")
    group.add_argument(
        "--secondary",
        choices=("auto", "on", "off"),
        default="auto",
        help="sway, foot roll and follow-through from the footfalls (default: auto, for fitted motion)",
    )
    group.add_argument(
        "--build", choices=("auto", "hoofed", "pawed"), default="auto", help="whose secondary motion (default: auto)"
    )
    for field, (low, high) in SLIDERS.items():
        default = getattr(Direction(), field)
        group.add_argument(
            f"--{field.replace('_', '-')}",
            type=between(low, high),
            default=default,
            metavar="AMOUNT",
            help=f"{low:g} to {high:g} (default: {default:g})",
        )


def apply_options(scene: Any, arguments: argparse.Namespace) -> None:
    """Set the scene's finish settings. Call it once the rig's file is loaded."""
    from ..scene.properties.direction import sliders_paused

    finish, direction = scene.footfall.finish, scene.footfall.direction
    with sliders_paused():  # the rig may have come with a bake of its own
        direction.secondary, direction.build = arguments.secondary.upper(), arguments.build.upper()
        for field in SLIDERS:
            setattr(direction, field, getattr(arguments, field))
    path = scene.objects.get(arguments.path) if arguments.path else None
    if arguments.path and (path is None or path.type != "CURVE"):
        from ..scene.animation.paths import append_path

        path = append_path(scene, arguments.rig, arguments.path)
    chosen = arguments.loop_at is not None
    finish.path, finish.in_place, finish.foot_lock = path, arguments.in_place, not arguments.no_foot_lock
    finish.speed_from = getattr(arguments, "speed_from", "feet").upper()
    finish.loop = arguments.loop or chosen or arguments.symmetric_loop or arguments.asset
    finish.loop_from = "CHOSEN" if chosen else "AVERAGE"
    finish.loop_frame = max(-(2**30), min(arguments.loop_at, 2**30)) if chosen else 1
    finish.symmetric, finish.asset = arguments.symmetric_loop, arguments.asset
    finish.reduce, finish.tolerance = arguments.reduce is not None, arguments.reduce or finish.tolerance
