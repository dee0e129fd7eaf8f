"""`footfall herd`: a motion cycle from one picture of many animals."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engine.core.errors import FootfallError
from . import _finish, _rig
from ._common import Subparsers, between, empty_scene, run_job, show_progress, warn

if TYPE_CHECKING:
    from ..engine.herd.model import Herd

_VIEWPOINTS = ("side", "above", "below", "front", "behind")
_MOST_FRAMES = 240  # in a stride


def add_parsers(subparsers: Subparsers) -> None:
    about = "put the animals of one picture in order as a motion cycle"
    parser = subparsers.add_parser("herd", help=about, description=about.capitalize() + ".")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("pictures", nargs="+", metavar="PICTURE", help="a flock, herd or plate; more pictures show it from other sides")
    add("--out", required=True, metavar="DIR", help="folder for the sprites, preview.gif and cycle.json")
    animal = parser.add_mutually_exclusive_group().add_argument
    animal("--rig", metavar="FILE", help="fit this rig, and write DIR/herd.blend with its loop")
    animal("--animal", choices=("quadruped", "bird"), help="fit a generated animal; with --blend its loop is baked")
    _rig.add_details(parser)
    add("--blend", action="store_true", help="write DIR/herd.blend with the animated sprite")
    add("--flock", type=between(1, 10000, int), metavar="N", help="like --blend, with N sprites out of step")
    add("--stride-time", type=between(0.05, 10), default=0.8, metavar="SECONDS", help="default: 0.8")
    add("--fps", type=between(1, 240), default=24.0, help="frames a second (default: 24)")
    add("--size", type=between(32, 512, int), default=256, metavar="PIXELS", help="of a sprite (default: 256)")

    add = parser.add_argument_group("what the pictures show; give one value, or one for each picture").add_argument
    add("--view", type=_words(_VIEWPOINTS), metavar=",".join(_VIEWPOINTS), help="default: side, then above")
    facings = ("auto", "right", "left", "up", "down")
    add("--facing", type=_words(facings), metavar=",".join(facings), help="the way that most animals go")
    add("--cycle", type=_words(("auto", "closed", "open")), metavar="auto,closed,open", help="open: there and back")
    parser.add_argument(
        "--span", choices=("auto", "whole", "half"), default="auto", help="of a stride; a walk or trot shows half"
    )
    parser.add_argument("--seed", type=between(0, 2**31, int), default=0, help="of the search among many animals")

    group = parser.add_argument_group("corrections, by the numbers in DIR/animals.png; start with P: for picture P")
    for flag, counts, metavar, text in (
        ("--add", (4,), "X0,Y0,X1,Y1", "cut out the animal in this box; it gets the next number"),
        ("--split", (1, 5), "N[,X0,Y0,X1,Y1]", "split animal N at its waist, or along a line"),
        ("--remove", (), "N,N...", "forget these animals; the later ones get lower numbers"),
        ("--order", (), "N,N...", "use these animals in this order"),
    ):
        group.add_argument(flag, type=_numbers(counts), action="append", default=[], metavar=metavar, help=text)
    group.add_argument("--reverse", action="store_true", help="play the cycle the other way")
    _finish.add_options(parser, footage=False)


def _words(choices: tuple[str, ...]) -> Callable[[str], list[str]]:
    def words(text: str) -> list[str]:
        if not set(text.split(",")) <= set(choices):
            raise argparse.ArgumentTypeError(f"{text!r} is not among {', '.join(choices)}")
        return text.split(",")

    return words


def _numbers(counts: tuple[int, ...]) -> Callable[[str], tuple[int, list[int]]]:
    def numbers(text: str) -> tuple[int, list[int]]:
        """The picture, counted from 0, and the numbers."""
        found = re.fullmatch(r"(?:([1-9][0-9]?):)?([0-9]{1,7}(?:,[0-9]{1,7})*)", text.replace(" ", ""))
        if not found or (counts and found[2].count(",") + 1 not in counts):
            wanted = " or ".join(map(str, counts)) or "some"
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted} whole numbers with commas between")
        return int(found[1] or 1) - 1, [int(number) for number in found[2].split(",")]

    return numbers


def run(arguments: argparse.Namespace) -> None:
    from ..engine.core.files import refuse_overwrite
    from ..engine.herd import flipbook
    from ..engine.herd.model import CycleTiming
    from ..engine.reports import herd_report
    from ..engine.synthetic.animals import make_animal

    frames, blend = _checked_frames(arguments), Path(arguments.out, "herd.blend")
    refuse_overwrite(blend, arguments.rig)
    herds = tuple(_herd(arguments, number) for number in range(len(arguments.pictures)))
    scene, rig = _scene(arguments) if arguments.rig or arguments.blend or arguments.flock else (None, None)
    rigged, timings = None, (CycleTiming(0.5 if arguments.span == "half" else 1.0),)
    if rig or arguments.animal or len(herds) > 1:
        from ..engine.herd import rigging

        body = _body_of(rig) if rig else make_animal(arguments.animal or rigging.likely_kind(herds))
        rigged = rigging.fit_herds(herds, body, arguments.span, show_progress)
        timings = rigged.timings  # type: ignore[assignment]
    book = flipbook.make_flipbook(herds, timings, frames, arguments.size, show_progress)
    herd_report.write_results(arguments.out, herds, timings, book, arguments.fps, rigged.overlap if rigged else None)
    if scene:
        from ..scene.herd import herd_sprite
        from ..scene.herd import herds as scene_herds
        from ..scene.rig import rig_files

        scene_herds.keep(scene, herds, frames / arguments.fps)
        if rig and rigged:
            run_job(scene_herds.bake_rigged(scene, rig, rigged))
        sprite = herd_sprite.add_flipbook(scene, book, Path(herds[0].path).stem, arguments.flock or 1)
        sprite.hide_viewport = sprite.hide_render = bool(rig and not (arguments.blend or arguments.flock))
        scene.frame_start, scene.frame_end = 1, frames
        rig_files.export(scene, rig or sprite, blend)
    show_progress(1.0, "")
    for herd in herds:
        print(f"{Path(herd.path).name}: {herd.summary}")


def _checked_frames(arguments: argparse.Namespace) -> int:
    """The frames of a stride, once the options are known to agree."""
    count = len(arguments.pictures)
    if count > len(_VIEWPOINTS):
        raise FootfallError(f"{count} pictures were given. Give one for each side, at most {len(_VIEWPOINTS)}.")
    for name in ("view", "facing", "cycle"):
        if len(getattr(arguments, name) or "a") not in (1, count):
            raise FootfallError(f"--{name} does not match the {count} picture(s). Give one value, or one for each.")
    for name in ("add", "split", "remove", "order"):
        if any(picture >= count for picture, _ in getattr(arguments, name)):
            raise FootfallError(f"--{name} names a picture that was not given. Use a number from 1 to {count}.")
    frames = round(arguments.stride_time * arguments.fps)
    if not 4 <= frames <= _MOST_FRAMES:
        raise FootfallError(f"--stride-time and --fps make a stride of {frames} frames. Make it 4 to {_MOST_FRAMES}.")
    return frames


def _herd(arguments: argparse.Namespace, number: int) -> "Herd":
    from ..engine.herd import cutout, edits, ordering

    def chosen(values: list[Any] | None, default: str) -> Any:
        return values[number % len(values)] if values else default

    def own(corrections: list[tuple[int, list[int]]]) -> list[Any]:
        return [numbers for picture, numbers in corrections if picture == number]

    viewpoint = chosen(arguments.view, ("side", "above", "front", "below", "behind")[number])
    herd = cutout.cut_out(arguments.pictures[number], viewpoint, show_progress)
    for box in own(arguments.add):
        herd = cutout.add_snapshot(herd, tuple(box))
    for animal, *line in own(arguments.split):
        herd = cutout.split_snapshot(herd, animal - 1, tuple(line) or None)
    herd = edits.remove_snapshots(herd, [animal - 1 for animals in own(arguments.remove) for animal in animals])
    options = ordering.OrderOptions(chosen(arguments.cycle, "auto"), chosen(arguments.facing, "auto"), arguments.seed)
    herd = ordering.order_herd(herd, options, show_progress)
    for order in own(arguments.order):
        herd = edits.reorder(herd, [animal - 1 for animal in order])
    for note in herd.notes:
        warn(note)
    return edits.reverse(herd) if arguments.reverse else herd


def _scene(arguments: argparse.Namespace) -> tuple[Any, Any]:
    """A new scene, and the rig in it if one was asked for."""
    scene = empty_scene()
    from ..scene.common import document
    from ..scene.rig import animals

    rig = _rig.load_rig(scene, arguments)
    if arguments.animal:
        rig = animals.add_animal(scene, arguments.animal)
    document.set_fps(scene, arguments.fps)
    _finish.apply_options(scene, arguments)
    return scene, rig


def _body_of(rig: Any) -> Any:
    from ..scene.rig.rigs import read_body

    return read_body(rig)
