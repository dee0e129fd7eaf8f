"""`footfall export`: a rig and its actions as a file for a game engine."""

import argparse
from typing import Any

from ..engine.core.files import refuse_overwrite
from . import _export, _rig
from ._common import Subparsers, between, empty_scene


def add_parsers(subparsers: Subparsers) -> None:
    summary = "write a rig with its actions for a game engine"
    parser = subparsers.add_parser("export", help=summary, description=summary)
    parser.add_argument("rig", metavar="RIG", help="the rig: .blend, .glb, .gltf, .fbx or .bvh")
    _rig.add_details(parser)
    parser.add_argument(
        "--action", action="append", metavar="NAME", help="an action to write; repeat it (default: all)"
    )
    parser.add_argument("--out", required=True, metavar="FILE", help=".glb or .fbx")
    parser.add_argument("--fps", type=between(1, 1000, what="a frame rate"), help="default: that of a .blend, else 30")
    _export.add_options(parser, root_motion=True)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    scene: Any = empty_scene()
    from ..scene.export.exporting import check_output
    from ..scene.rig.own_actions import find_action, rig_actions

    check_output(arguments.out, arguments.preset)
    refuse_overwrite(arguments.out, arguments.rig, arguments.anatomy)
    rig = _rig.load_at_rate(scene, arguments)
    actions = [find_action(rig, name) for name in arguments.action or ()] or rig_actions(rig)
    _export.write(scene, rig, actions, arguments)
    print(f"Wrote {len(actions)} action{'s' * (len(actions) != 1)} to {arguments.out}")
