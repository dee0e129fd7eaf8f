"""The options of the commands that write a rig for a game engine."""

import argparse
from typing import Any

from ..engine.export.presets import PRESETS
from ._common import run_job


def add_options(parser: argparse.ArgumentParser, root_motion: bool = False) -> None:
    parser.add_argument("--preset", choices=list(PRESETS), help="write the .glb or .fbx as this engine expects it")
    if root_motion:
        parser.add_argument("--no-root-motion", action="store_true", help="keep every action on the spot")


def write(scene: Any, rig: Any, actions: list[Any], arguments: argparse.Namespace) -> None:
    from ..scene.export.exporting import export_rig

    run_job(export_rig(scene, rig, arguments.out, arguments.preset, actions, not arguments.no_root_motion))
