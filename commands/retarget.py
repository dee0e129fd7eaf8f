"""`footfall retarget`: a gait from one file on the rig of another."""

import argparse
from pathlib import Path
from typing import Any

from ..engine.core.errors import FootfallError, naming
from . import _export, _finish, _rig
from ._common import Subparsers, between, empty_scene, run_job


def add_parsers(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "retarget", help="put a gait on another rig", description="Put the gait of a rig or of a mocap file on a rig."
    )
    parser.add_argument("source", metavar="SOURCE", help=".blend, .glb, .gltf, .fbx, .bvh, or .amc with its .asf")
    parser.add_argument("--action", metavar="NAME", help="the source's action (default: its only or active one)")
    parser.add_argument("--source-armature", metavar="NAME", help="which armature to take from a SOURCE with several")
    _rig.add_options(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help=".blend, .glb, .fbx or .bvh")
    parser.add_argument(
        "--fps",
        type=between(1, 1000, what="a frame rate"),
        help="frame rate (default: that of a .blend rig, else the source's)",
    )
    parser.add_argument("--scale-timing", action="store_true", help="let longer legs swing more slowly")
    parser.add_argument("--mapping", metavar="FILE", help="pair the parts as this JSON file says")
    parser.add_argument("--save-mapping", metavar="FILE", help="write the pairs as JSON, even if the rigs do not match")
    _export.add_options(parser)
    _finish.add_options(parser, footage=False)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    scene: Any = empty_scene()
    from ..engine.core.files import refuse_overwrite
    from ..engine.retarget import mapping as mappings
    from ..scene.common.document import set_fps
    from ..scene.export.exporting import check_output, export
    from ..scene.rig.retarget import apply_source, blend_fps
    from ..scene.rig.rigs import read_body

    check_output(arguments.out, arguments.preset)
    for output in filter(None, (arguments.out, arguments.save_mapping)):
        refuse_overwrite(output, arguments.source, arguments.rig, arguments.mapping)
    mapping = mappings.read_mapping(arguments.mapping) if arguments.mapping else None
    source = _read_source(scene, arguments.source, arguments.action, arguments.source_armature)

    scene = empty_scene()
    set_fps(scene, arguments.fps or max(round(source.motion.fps), 1))
    rig = _rig.load_rig(scene, arguments)
    if not arguments.fps and (own := blend_fps(arguments.rig)):
        set_fps(scene, own)
    _finish.apply_options(scene, arguments)
    scene.footfall.retarget.similar_timing = arguments.scale_timing
    if arguments.save_mapping:
        automatic = mappings.match_parts(source.body.anatomy, read_body(rig).anatomy)
        mappings.write_mapping(arguments.save_mapping, mapping or automatic)
    job = apply_source(scene, rig, source, f"{source.name} on {rig.name}", mapping, Path(arguments.rig).name)
    action = run_job(job)
    scene.frame_start, scene.frame_end = (round(frame) for frame in action.frame_range)
    export(scene, rig, arguments.out, arguments.preset)
    print(f'Wrote "{action.name}", {scene.frame_end - scene.frame_start + 1} frames, to {arguments.out}')


def _read_source(scene: Any, path: str, name: str | None, armature: str | None) -> Any:
    from dataclasses import replace

    from ..engine.io.skeletal import SUFFIXES
    from ..scene.common.actions import active_action
    from ..scene.common.document import set_fps
    from ..scene.rig.retarget import blend_fps, file_source, rig_source
    from ..scene.rig.rig_files import find_action, import_rig, rig_actions

    if Path(path).suffix.lower() in SUFFIXES:
        if name not in (None, Path(path).stem):
            raise FootfallError(f"{path}: holds one motion and no actions. Leave out --action.")
        return run_job(file_source(path))
    rig = import_rig(scene, path, armature)
    if own := blend_fps(path):
        set_fps(scene, own)
    with naming(path):
        playing, offered = active_action(rig), rig_actions(rig)
        if name is None and not playing and len(offered) != 1:
            listed = ", ".join(f'"{action.name}"' for action in offered)
            raise FootfallError(
                f"has several actions. Name one of {listed} with --action."
                if offered
                else "has no action. Choose a file with a gait."
            )
        action = find_action(rig, name) if name else playing or offered[0]
        source = run_job(rig_source(scene, rig, action))
    return replace(source, label=Path(path).name)
