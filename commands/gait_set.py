"""`footfall gait-set`: loops for a blend tree from clips, mocap or a rig's own actions."""

import argparse
from pathlib import Path
from typing import Any

from ..engine.core.errors import FootfallError
from ..engine.core.files import refuse_overwrite
from . import _export, _rig
from ._common import Subparsers, between, empty_scene, run_job

_MOCAP = (".bvh", ".amc")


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
    sources = [find_action(rig, name) for name in arguments.action or ()]
    sources += [_action_from(scene, rig, path) for path in arguments.sources]
    made = run_job(make_gait_set(scene, rig, sources))
    _export.write(scene, rig, made, arguments)
    for action in made:
        print(f"{action.name}: {action[SPEED] * unit_length(scene):.2f} m/s, {action[TURN_RATE]:.0f} degrees/s")
    print(f"Wrote {len(made)} loops to {arguments.out}")


def _action_from(scene: Any, rig: Any, path: str) -> Any:
    """The gait of a clip or of a mocap file as an action of the rig, at the scene's frame rate."""
    from ..scene.animation.bake import animate_rig
    from ..scene.footage.footage import load_footage
    from ..scene.rig import retarget

    rate, scene.footfall.finish.reduce = (scene.render.fps, scene.render.fps_base), False
    if Path(path).suffix.lower() in _MOCAP:
        source = run_job(retarget.file_source(path))
    else:  # footage sets the scene to its own rate, so its gait is carried back to the set's
        run_job(load_footage(scene, path))
        source = run_job(retarget.rig_source(scene, rig, run_job(animate_rig(scene))))
        scene.render.fps, scene.render.fps_base = rate
    action = run_job(retarget.apply_source(scene, rig, source, Path(path).name))
    action.use_fake_user = True
    scene.footfall.gait_set.sources.add().action = action
    return action
