"""`footfall starter`: a generated gait on a rig."""

import argparse

from ..engine.core.files import refuse_overwrite
from . import _export, _finish, _rig
from ._common import Subparsers, between, empty_scene, run_job


def add_parsers(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("starter", help="put a generated gait on a four-legged rig")
    parser.add_argument("gait", choices=("walk", "trot", "canter", "gallop"))
    _rig.add_options(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help=".blend, .glb, .fbx or .bvh")
    parser.add_argument(
        "--fps", type=between(1, 1000, what="a frame rate"), help="frame rate (default: that of a .blend rig, else 30)"
    )
    _finish.add_options(parser, footage=False)
    _export.add_options(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    scene = empty_scene()
    from ..scene.common.document import set_fps
    from ..scene.export.exporting import check_output, export
    from ..scene.library.starter_gaits import apply_starter_gait
    from ..scene.rig.retarget import blend_fps

    check_output(arguments.out, arguments.preset)
    refuse_overwrite(arguments.out, arguments.rig)
    rig = _rig.load_rig(scene, arguments)
    set_fps(scene, arguments.fps or blend_fps(arguments.rig) or 30)
    _finish.apply_options(scene, arguments)
    action = run_job(apply_starter_gait(scene, rig, arguments.gait))
    scene.frame_start, scene.frame_end = (round(frame) for frame in action.frame_range)
    export(scene, rig, arguments.out, arguments.preset)
    print(f'Wrote "{action.name}" to {arguments.out}')
