"""The options with which commands are given a rig."""

import argparse
from typing import Any


def add_options(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--rig", required=required, metavar="FILE", help="the rig: .blend, .glb, .gltf, .fbx, .bvh or .asf"
    )
    add_details(parser)


def add_details(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--armature", metavar="NAME", help="which armature to take from a file that holds several")
    parser.add_argument(
        "--anatomy", metavar="JSON", help="corrections to the rig's parts, as `footfall anatomy` prints them"
    )


def load_rig(scene: Any, arguments: argparse.Namespace, retime: bool = False) -> Any:
    """Import the rig and make it the scene's. None if no rig was asked for."""
    from ..engine.rig.description import read_description
    from ..scene.properties import settings
    from ..scene.rig.anatomy import set_anatomy
    from ..scene.rig.rig_files import import_rig

    if arguments.rig is None:
        return None
    settings(scene).rig = rig = import_rig(scene, arguments.rig, arguments.armature, retime)
    if arguments.anatomy:
        set_anatomy(scene, rig, read_description(arguments.anatomy) or {}, arguments.anatomy)
    return rig


def load_at_rate(scene: Any, arguments: argparse.Namespace) -> Any:
    """`load_rig` in a scene at `--fps`, or else at the rate of a .blend, or 30. The rig's actions keep their speed."""
    from ..scene.common.document import set_fps
    from ..scene.rig.retarget import blend_fps

    set_fps(scene, arguments.fps or 30)
    rig = load_rig(scene, arguments, retime=arguments.fps is not None)
    if arguments.fps is None and (own := blend_fps(arguments.rig)):
        set_fps(scene, own)
    return rig
