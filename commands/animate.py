"""`footfall animate`: footage and a rig in, a baked action out."""

import argparse
import importlib
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ..engine.core.errors import FootfallError
from ..engine.core.files import refuse_overwrite
from . import _analysis, _export, _finish, _fit, _rig, _silhouette
from ._common import Subparsers, between, empty_scene, run_job

if TYPE_CHECKING:
    from ._second_process import SecondProcess

_LAST_START = 1_000_000  # Blender's timeline ends soon after


def add_parsers(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("animate", help="bake the footage's gait onto a rig")
    _analysis.add_options(parser)
    _rig.add_options(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help=".blend, .glb, .fbx or .bvh")
    parser.add_argument("--preview", metavar="GIF", help="also write the rig over the footage; best with --in-place")
    add = parser.add_argument_group("poses and blend").add_argument
    add("--poses", metavar="ACTION", help="an action in the rig's file whose keyed frames are the examples")
    add("--mirror", action="store_true", help="also give each pose's twin, half a stride on, the mirrored pose")
    add(
        "--whole-cycle",
        type=int,
        action="append",
        default=[],
        metavar="FRAME",
        help="the edit of fitted poses on this frame holds for the whole cycle",
    )
    add("--reuse", action="store_true", help="the poses were baked for another clip of this gait; carry them over")
    add(
        "--method",
        choices=("auto", "phase", "rbf", "track"),
        default="auto",
        help="the blend, or frame-by-frame fitting",
    )
    add("--limit-weights", type=float, metavar="OVERSHOOT", help="for rbf: how far weights may leave 0 to 1")
    add("--playback", type=float, default=1.0, metavar="FACTOR", help="play so many times faster than the footage")
    add = parser.add_argument_group("delivery").add_argument
    add("--out-fps", type=between(1, 1000), metavar="RATE", help="the action's frame rate (default: the footage's)")
    add("--start-frame", type=int, metavar="FRAME", help="the action's first frame (default: as in the footage)")
    _fit.add_options(parser)
    _finish.add_options(parser)
    _export.add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from ._second_process import SecondProcess

    _check(arguments)
    with closing(SecondProcess()) as second:
        _animate(arguments, second)


def _animate(arguments: argparse.Namespace, second: "SecondProcess") -> None:
    scene, rig, poses = _set_up(arguments, second)
    from ..scene.animation import bake, preview
    from ..scene.export import exporting
    from ..scene.footage import analysis
    from ..scene.poses import edits, examples, posing

    cycle = run_job(analysis.analyze(scene))
    if poses and arguments.reuse:
        run_job(posing.reuse_poses(scene, rig, poses))
    elif poses:
        examples.use(scene, rig, poses)
    for frame in arguments.whole_cycle:
        edits.set_pose_edit(scene, rig, frame, whole_cycle=True)
    if arguments.mirror:
        posing.mirror_to_twins(scene, rig)
    if arguments.method in ("phase", "rbf") and not cycle.cyclic:
        raise FootfallError(f"{arguments.footage}: {cycle.reason}")
    tracked = arguments.method == "track" or not cycle.cyclic
    if not tracked and arguments.speed_from == "feet":
        second.close()
    action = second.run(bake.bake(scene) if poses and not tracked else bake.animate_rig(scene, tracked))
    second.close()
    _fit.report(scene, arguments)
    if arguments.preview:
        run_job(preview.write_preview(scene, rig, arguments.preview))
    if arguments.out_fps or arguments.start_frame is not None:
        action = _deliver(scene, rig, arguments.out_fps, arguments.start_frame)
    exporting.export(scene, rig, arguments.out, arguments.preset)
    print(f'{cycle.reason}\nWrote "{action.name}" to {arguments.out}')


def _set_up(arguments: argparse.Namespace, second: "SecondProcess") -> tuple[Any, Any, Any]:
    """The scene with its settings and analysis, the rig, and the action with the given poses or None."""
    options, request = _analysis.cycle_options(arguments), _silhouette.request_from(arguments, not arguments.poses)
    scene = empty_scene()
    from ..engine.io.footage.held import can_hold
    from ..scene.footage import footage, silhouettes

    run_job(footage.load_footage(scene, arguments.footage, arguments.fps))
    silhouettes.apply_request(scene, request)
    with second.alongside(silhouettes.find_silhouettes(scene)):
        from ..scene.export import exporting
        from ..scene.footage import analysis, current
        from ..scene.rig import rig_files

        exporting.check_output(arguments.out, arguments.preset)
        rig = _rig.load_rig(scene, arguments)
        poses = rig_files.find_action(rig, arguments.poses) if arguments.poses else None
        _apply_blend(scene, arguments)
        _fit.apply_options(scene, arguments)
        _finish.apply_options(scene, arguments)
        analysis.apply_options(scene, options)
        importlib.import_module("..scene.fit.fit", __package__)  # most of SciPy loads now, while there is time
    clip = current.require_footage(scene)
    if not can_hold(clip, len(range(*request.frames or (len(clip),)))):
        second.close()  # it has no frames to offer, and holds much memory after a long clip
    second.preload("fit.track")
    (run_job if request.quick else second.run)(analysis.analyze(scene))  # only the camera's motion needs frames
    return scene, rig, poses


def _deliver(scene: Any, rig: Any, fps: float | None, start: int | None) -> Any:
    from ..scene.animation.delivery import deliver
    from ..scene.common.document import scene_fps, set_fps

    own_fps = scene_fps(scene)
    action = deliver(rig, own_fps, fps or own_fps, scene.frame_start if start is None else start)
    set_fps(scene, fps or own_fps)
    scene.frame_start, scene.frame_end = (round(frame) for frame in action.frame_range)
    scene.frame_set(scene.frame_start)
    return action


def _check(arguments: argparse.Namespace) -> None:
    for output in filter(None, (arguments.out, arguments.preview)):
        refuse_overwrite(output, arguments.footage, arguments.rig, arguments.masks)
    if (arguments.mirror or arguments.reuse or arguments.whole_cycle) and not arguments.poses:
        raise FootfallError("--whole-cycle, --mirror and --reuse work on given poses. Name their action with --poses.")
    if not 0 <= (arguments.start_frame or 0) <= _LAST_START:
        raise FootfallError(f"--start-frame {arguments.start_frame} cannot be used. Give 0 to {_LAST_START}.")
    if not 0.01 <= arguments.playback <= 100:
        raise FootfallError(f"--playback {arguments.playback:g} cannot be used. Give 0.01 to 100.")
    if not 0 <= (arguments.limit_weights or 0) <= 1:
        raise FootfallError(f"--limit-weights {arguments.limit_weights:g} cannot be used. Give 0 to 1.")


def _apply_blend(scene: Any, arguments: argparse.Namespace) -> None:
    from ..scene.properties import settings

    blend = settings(scene).bake
    blend.method = "AUTO" if arguments.method == "track" else arguments.method.upper()
    blend.speed, blend.limit_weights = arguments.playback, arguments.limit_weights is not None
    if blend.limit_weights:
        blend.overshoot = arguments.limit_weights
