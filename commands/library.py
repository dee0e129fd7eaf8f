"""`footfall library ...`. Blender is needed only where a rig or a Blender file is."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engine.core.errors import FootfallError
from ..engine.core.files import refuse_overwrite
from . import _finish, _rig
from ._common import Subparsers, empty_scene, run_job, show_progress, warn

if TYPE_CHECKING:
    from ..engine.io.take import Reading, Take
    from ..engine.library.store import Entry
    from ..engine.library.tasks import Query

_RIG_FILES = (".blend", ".glb", ".gltf", ".fbx")
_MOCAP = "BVH, AMC, C3D, TRC, marker CSV, or a rig file with an action"


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < 1e5:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def _speeds(text: str) -> list[float]:
    return [_positive(speed) for speed in text.split(":")]


def _span(text: str) -> tuple[int, int]:
    first, _, last = text.partition("-")
    if not (first.isdecimal() and last.isdecimal() and 0 < int(first) < int(last) < 2**31):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range such as 10-40")
    return int(first), int(last)


def add_parsers(subparsers: Subparsers) -> None:
    about = "build a motion library; search, recognise, reconstruct in 3D and change speed with it"
    commands = subparsers.add_parser("library", help=about, description=about).add_subparsers(
        metavar="COMMAND", required=True
    )
    _add_upkeep(commands)
    _add_retrieval(commands)
    _add_synthesis(commands)


def _command(commands: Subparsers, name: str, run: Any, text: str, library: bool = True) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=text, description=text)
    parser.set_defaults(run=run)
    if library:
        parser.add_argument("library", metavar="LIB", help="the library file")
    return parser


def _add_upkeep(commands: Subparsers) -> None:
    parser = _command(commands, "build", _build, "make a library from an index of clips", library=False)
    parser.add_argument("index", metavar="INDEX.csv", help="columns file,subject,gait,speed; paths start at its folder")
    parser.add_argument("--out", required=True, metavar="LIB", help="the library to write")
    _add_reading(parser, action=False)

    parser = _command(commands, "add", _add, "add clips to a library, which is made if it is missing")
    parser.add_argument("files", nargs="+", metavar="FILE", help=_MOCAP)
    parser.add_argument("--subject", required=True, help="who moves")
    parser.add_argument("--gait", required=True, help="such as walk or trot")
    parser.add_argument("--speed", type=_positive, metavar="V", help="in m/s (default: measured for each stride)")
    _add_reading(parser)

    parser = _command(commands, "remove", _remove, "remove clips")
    parser.add_argument("names", nargs="+", metavar="NAME", help="as `list` shows")
    _command(commands, "list", _list, "print the clips, with their detected roles, units and axes, as JSON")


def _add_retrieval(commands: Subparsers) -> None:
    parser = _command(
        commands, "recognize", _recognize, "print the gait of a motion, and of each of its frames, as JSON"
    )
    parser.add_argument("query", metavar="QUERY", help=f"2D tracks, {_MOCAP}")
    _add_reading(parser)

    parser = _command(commands, "search", _search, "print the stretches of the library that are like a motion, as JSON")
    parser.add_argument("query", metavar="QUERY", help=f"2D tracks, {_MOCAP}")
    parser.add_argument("--frames", type=_span, metavar="A-B", help="the query's frames (default: its middle stride)")
    parser.add_argument("--logical", action="store_true", help="also search for what is like each hit")
    features = ("motion", "position", "velocity", "acceleration")
    parser.add_argument("--feature", choices=features, default="motion", help="what is compared (default: motion)")
    parser.add_argument("--hit", type=int, default=1, metavar="N", help="the hit that --out gets (default: 1)")
    _add_reading(parser)
    _add_output(parser, required=False)


def _add_synthesis(commands: Subparsers) -> None:
    parser = _command(commands, "reconstruct", _reconstruct, "make 3D motion from 2D tracks of the head and feet")
    parser.add_argument("query", metavar="TRACKS", help="2D keypoints from DeepLabCut, SLEAP or Kinovea, or a flat CSV")
    parser.add_argument(
        "--method",
        choices=("smooth", "online", "style"),
        default="smooth",
        help="solve the whole clip (default), frame by frame, or fit one steady stride",
    )
    parser.add_argument("--height", type=_positive, metavar="M", help="of the withers (default: the library's)")
    _add_stereo(parser)
    _add_reading(parser, mocap=False, action=False)
    _add_output(parser)

    parser = _command(commands, "speed", _speed, "make the observed subject go at another speed")
    parser.add_argument("query", metavar="OBSERVED", help=f"a stride or more: 2D tracks, {_MOCAP}")
    parser.add_argument(
        "--from", dest="start", type=_positive, metavar="V", help="its speed in m/s (default: measured)"
    )
    parser.add_argument("--to", type=_speeds, required=True, metavar="V", help="the new speed; 2:5 changes smoothly")
    parser.add_argument("--seconds", type=_positive, help="the result's length (default: the observed one, at least 3)")
    parser.add_argument(
        "--style",
        choices=("auto", "blend", "residual"),
        default="auto",
        help="blend the library's subjects, or also keep what is the subject's own (default: what validates better)",
    )
    _add_stereo(parser)
    _add_reading(parser)
    _add_output(parser)


def _add_reading(parser: argparse.ArgumentParser, mocap: bool = True, action: bool = True) -> None:
    group = parser.add_argument_group("overruling what is detected")
    group.add_argument("--fps", type=_positive, metavar="F", help="frames a second")
    group.add_argument(
        "--role",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="the marker or bone for head, withers, sacrum, front_left, front_right, hind_left or hind_right",
    )
    parser.set_defaults(units=None, up=None, action=None, second=None, cameras=None)
    if mocap:
        group.add_argument("--units", choices=("m", "dm", "cm", "mm", "in", "ft"), help="the file's unit of length")
        group.add_argument("--up", type=str.upper, choices=("X", "Y", "Z", "-X", "-Y", "-Z"), help="its up axis")
    if action:
        group.add_argument("--action", metavar="NAME", help="the action of a rig file (default: the active one)")


def _add_stereo(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("two calibrated cameras")
    group.add_argument("--second", metavar="TRACKS", help="the second camera's tracks of the same frames")
    group.add_argument("--cameras", metavar="JSON", help="both cameras, as 3 x 4 matrices or as K, R and t, in metres")


def _add_output(parser: argparse.ArgumentParser, required: bool = True) -> None:
    _rig.add_options(parser, required=False)
    parser.add_argument(
        "--out",
        required=required,
        metavar="FILE",
        help=".trc, or .bvh for a skeleton; with --rig a .blend, .glb, .fbx or .bvh",
    )
    _finish.add_options(parser, footage=False)


def _reading(arguments: argparse.Namespace) -> "Reading":
    from ..engine.io.take import Reading
    from ..engine.library import roles

    return Reading(arguments.units, arguments.up, arguments.fps, roles.parse(arguments.role))


def _run(job: Any) -> Any:

    return run_job(job)


def _warn_all(notes: list[str]) -> None:
    show_progress(1.0, "")
    for note in notes:
        warn(note)


def _from_rig_file(path: str, action: str | None, reading: "Reading") -> tuple[str, "Take"]:
    scene = empty_scene()
    from ..scene.library import library

    return _run(library.read_rig_file(scene, path, action, reading))


def _store(path: str, entries: list["Entry"], anew: bool) -> None:
    from ..engine.library import store, tasks

    refuse_overwrite(path, *(entry.path for entry in entries))
    clips, files = [], []
    for entry in entries:
        if Path(entry.path).suffix.lower() in _RIG_FILES:
            name, take = _from_rig_file(entry.path, entry.action, entry.reading)
            clips.append(store.make_clip(name, entry.subject, entry.gait, entry.speed, take))
        else:
            files.append(entry)
    held = tasks.add(path, files, clips, anew, show_progress)
    _warn_all(held.notes)
    subjects, gaits = {clip.subject for clip in held.clips}, sorted({clip.gait for clip in held.clips})
    print(f"{path}: clips: {len(held.clips)}; subjects: {len(subjects)}; gaits: {', '.join(gaits)}")


def _build(arguments: argparse.Namespace) -> None:
    from ..engine.library.store import read_index

    refuse_overwrite(arguments.out, arguments.index)
    _store(arguments.out, read_index(arguments.index, _reading(arguments)), anew=True)


def _add(arguments: argparse.Namespace) -> None:
    from ..engine.library.store import Entry

    labels = (arguments.subject, arguments.gait, arguments.speed, _reading(arguments), arguments.action or "")
    _store(arguments.library, [Entry(file, *labels) for file in arguments.files], anew=False)


def _remove(arguments: argparse.Namespace) -> None:
    from ..engine.library import tasks

    print(f"{arguments.library}: clips: {len(tasks.remove(arguments.library, arguments.names).clips)}")


def _list(arguments: argparse.Namespace) -> None:
    from ..engine.library import tasks

    print(json.dumps({"clips": [asdict(clip) for clip in tasks.contents(arguments.library).clips]}, indent=1))


def _query(arguments: argparse.Namespace) -> "Query":
    from ..engine.library import tasks

    if Path(arguments.query).suffix.lower() in _RIG_FILES:
        query = tasks.Query(_from_rig_file(arguments.query, arguments.action, _reading(arguments))[1])
    else:
        query = tasks.read_query(arguments.query, _reading(arguments))
    if arguments.second or arguments.cameras:
        query = tasks.with_second_camera(query, arguments.second or "", arguments.cameras or "", _reading(arguments))
    _warn_all(query.notes)
    return query


def _ask(arguments: argparse.Namespace, task: Any, **options: Any) -> Any:
    """Run a task on the query. An error that names no file is about the query's."""
    query = _query(arguments)
    try:
        return task(arguments.library, query, progress=show_progress, **options)
    except FootfallError as error:
        if str(error).startswith(arguments.library):
            raise
        raise FootfallError(f"{arguments.query}: {error}") from error
    finally:
        show_progress(1.0, "")


def _recognize(arguments: argparse.Namespace) -> None:
    from ..engine.library import tasks

    print(json.dumps(asdict(_ask(arguments, tasks.recognize))))


def _search(arguments: argparse.Namespace) -> None:
    from ..engine.library import tasks

    if arguments.out or arguments.rig:
        _check_output(arguments)
    hits = _ask(arguments, tasks.find, frames=arguments.frames, logical=arguments.logical, feature=arguments.feature)
    if arguments.out:
        if not 1 <= arguments.hit <= len(hits):
            raise FootfallError(f"{arguments.query}: has {len(hits)} hits, so no hit {arguments.hit}. Choose another.")
        hit = hits[arguments.hit - 1]
        _write(arguments, tasks.stretch(arguments.library, hit.name, hit.first, hit.last), hit.name)
    print(json.dumps({"hits": [asdict(hit) for hit in hits]}, indent=1))


def _reconstruct(arguments: argparse.Namespace) -> None:
    from ..engine.library import tasks

    _check_output(arguments)
    found = _ask(arguments, tasks.reconstruct, method=arguments.method, height=arguments.height)
    _warn_all(found.notes)
    _write(arguments, found.take, Path(arguments.query).stem)
    view = f"azimuth {found.azimuth:.0f}, elevation {round(found.elevation)}"
    print(
        f"{arguments.out}: {len(found.take)} frames of {found.recognition.gait or 'an unknown gait'}, seen from {view}"
    )


def _speed(arguments: argparse.Namespace) -> None:
    from ..engine.library import tasks

    _check_output(arguments)
    if arguments.seconds and arguments.seconds > 600:
        raise FootfallError(f"--seconds {arguments.seconds:g} is too long. Ask for at most 600.")
    change = tasks.SpeedChange(arguments.start, tuple(arguments.to), arguments.seconds, arguments.style)
    result = _ask(arguments, tasks.change_speed, change=change)
    _warn_all(result.notes)
    speeds = " to ".join(f"{speed:g}" for speed in arguments.to)
    _write(arguments, result.take, f"{Path(arguments.query).stem} at {speeds}")
    print(f"{arguments.out}: {len(result.take)} frames at {speeds} m/s")


def _check_output(arguments: argparse.Namespace) -> None:
    allowed = (".blend", ".glb", ".fbx", ".bvh") if arguments.rig else (".trc", ".bvh")
    if Path(arguments.out or "").suffix.lower() not in allowed:
        remedy = "or leave out --rig for a .trc" if arguments.rig else "or give --rig for a .blend, .glb or .fbx"
        raise FootfallError(f"--out {arguments.out or 'is missing'}: use one of {', '.join(allowed)}, {remedy}.")
    inputs = (arguments.library, arguments.query, arguments.rig, arguments.second, arguments.cameras)
    refuse_overwrite(arguments.out, *inputs)


def _write(arguments: argparse.Namespace, take: "Take", name: str) -> None:
    if not arguments.rig:
        from ..engine.library import tasks

        tasks.write_take(arguments.out, tasks.take_on_the_spot(take) if arguments.in_place else take)
        return
    scene = empty_scene()
    from ..scene.common import document
    from ..scene.library import library
    from ..scene.rig import rig_files

    document.set_fps(scene, take.fps)
    rig = _rig.load_rig(scene, arguments)
    _finish.apply_options(scene, arguments)
    first, last = _run(library.apply_take(scene, rig, take, name)).frame_range
    scene.frame_start, scene.frame_end = round(first), round(last)
    rig_files.export(scene, rig, arguments.out)
