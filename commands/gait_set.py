"""`footfall gait-set`: loops for a blend tree from clips, mocap or a rig's own actions."""

import argparse
import os
from pathlib import Path
from typing import Any

from ..engine.core.errors import FootfallError
from ..engine.core.files import refuse_overwrite
from . import _export, _rig
from ._common import Subparsers, between, empty_scene, run_job


def add_parsers(subparsers: Subparsers) -> None:
    summary = "make slower, faster and turning loops of each gait, for a game's blend tree"
    parser = subparsers.add_parser("gait-set", help=summary, description=summary)
    add = parser.add_argument
    add("sources", nargs="*", metavar="SOURCE", help="a clip, or a .bvh or .amc file, for each gait")
    _rig.add_options(parser)
    add("--action", action="append", metavar="NAME", help="a gait among the rig's own actions; repeat it for more")
    add("--out", required=True, metavar="FILE", help=".glb, .fbx or .blend")
    add("--fps", type=between(1, 1000, what="a frame rate"), help="default: that of a .blend rig, else 30")
    add("--slower", type=between(0.4, 1), default=0.75, metavar="FACTOR", help="1 for none (default: 0.75)")
    add("--faster", type=between(1, 1.6), default=1.25, metavar="FACTOR", help="1 for none (default: 1.25)")
    add("--turn-rate", type=between(0, 360), metavar="DEGREES", help="a second; 0 for no turns (default: by the gait)")
    add("--one-lead", action="store_true", help="leave out the other lead of a canter or gallop")
    _export.add_options(parser, root_motion=True)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    scene: Any = empty_scene()
    from ..scene.common.document import unit_length
    from ..scene.export.exporting import check_output
    from ..scene.export.gait_set import make_gait_set
    from ..scene.export.pace import SPEED, TURN_RATE
    from ..scene.rig.own_actions import find_action

    check_output(arguments.out, arguments.preset)
    refuse_overwrite(arguments.out, arguments.rig, arguments.anatomy, *arguments.sources)
    if Path(arguments.out).suffix.lower() == ".bvh":
        raise FootfallError(f"{arguments.out}: a BVH holds one motion. Use .glb, .fbx or .blend for a set.")
    if not arguments.sources and not arguments.action:
        raise FootfallError("No gait is given. Name a clip or a mocap file, or one of the rig's actions with --action.")
    if missing := [path for path in arguments.sources if not Path(path).exists()]:
        raise FootfallError(f"{missing[0]}: no such file. Name a clip or a mocap file.")
    rig, own = _rig.load_at_rate(scene, arguments), scene.footfall.gait_set
    own.slower, own.faster, own.other_lead = arguments.slower, arguments.faster, not arguments.one_lead
    own.turns, own.turn_rate = arguments.turn_rate != 0, arguments.turn_rate or 0
    for name in arguments.action or ():
        own.sources.add().action = find_action(rig, name)
    for path in arguments.sources:
        own.sources.add().path = os.path.abspath(path)
    made = run_job(make_gait_set(scene, rig))
    _export.write(scene, rig, made, arguments)
    for action in made:
        print(f"{action.name}: {action[SPEED] * unit_length(scene):.2f} m/s, {action[TURN_RATE]:.0f} degrees/s")
    print(f"Wrote {len(made)} loops to {arguments.out}")
