"""`footfall anatomy`: what a rig's bones are taken for."""

import argparse
import json

from . import _rig
from ._common import Subparsers, empty_scene, run_job


def add_parsers(subparsers: Subparsers) -> None:
    summary = "print a rig's torso, neck, head, tail and limbs as JSON, to edit and give back with --anatomy"
    parser = subparsers.add_parser("anatomy", help=summary, description=summary)
    parser.add_argument("rig", metavar="RIG", help="the rig: .blend, .glb, .gltf, .fbx, .bvh or .asf")
    _rig.add_details(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    rig = _rig.load_rig(empty_scene(), arguments)
    from ..scene.rig.anatomy import get_anatomy
    from ..scene.rig.rigs import check_reading

    fields = []
    for field, value in get_anatomy(rig).items():  # one chain or limb a line is easiest to edit
        rows = ",\n".join(f"    {json.dumps(row)}" for row in value) if field in ("limbs", "pairs") else ""
        fields.append(f'  "{field}": ' + (f"[\n{rows}\n  ]" if rows else json.dumps(value)))
    print("{", ",\n".join(fields), "}", sep="\n")
    run_job(check_reading(rig))
