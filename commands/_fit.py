"""The options of fitting a rig to footage."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from ..engine.core.errors import FootfallError
from ._common import between, warn


def _degrees(text: str) -> float:
    return math.radians(between(-90, 90, what="a number")(text))


def _proportion(text: str) -> tuple[str, float]:
    name, equals, factor = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=FACTOR")
    return name.strip().lower().replace("-", " "), between(0.1, 10, what="a number")(factor)


def _correction(form: str) -> Callable[[str], tuple[int, str, list[float]]]:
    """A parser for `form`, whose last field is a name that may hold commas."""

    def parse(text: str) -> tuple[int, str, list[float]]:
        *numbers, name = text.split(",", form.count(","))
        if len(numbers) != form.count(",") or not numbers[0].strip().isdecimal():
            raise argparse.ArgumentTypeError(f"{text!r} is not {form}")
        return int(numbers[0]), name, [between(-1e5, 1e5, what="a number")(number) for number in numbers[1:]]

    return parse


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fitting").add_argument
    add("--facing", choices=("auto", "left", "right"), default="auto", help="which way the animal looks")
    add("--view-angle", type=_degrees, metavar="DEGREES", help="how far its head is turned toward the camera")
    add("--view-tilt", type=_degrees, metavar="DEGREES", help="how far the camera looks down")
    add("--follow", type=between(0, 1, what="a number"), metavar="0..1", help="from one clean stride to the footage")
    add("--swap-fore", action="store_true", help="exchange the near and far fore legs")
    add("--swap-hind", action="store_true", help="exchange the near and far hind legs")
    add("--keypoints", metavar="FILE", help="2D keypoints of the footage, to guide the fit")
    add("--individual", metavar="NAME", help="which animal of the keypoint file")
    add("--markers", metavar="CLIP", help="a movie clip in the rig's .blend whose tracking markers guide the fit")
    add("--camera", metavar="OBJECT", help="track through this camera of the rig's .blend")
    add("--fit-sheet", metavar="PNG", help="also write a picture of the fit over the footage, with IoU")
    for flag, kind, form, text in (
        ("--proportion", _proportion, "NAME=FACTOR", "hold a proportion such as size or neck-length"),
        ("--lock", str, "BONE", "keep a bone at rest"),
        ("--together", str, "BONE,BONE...", "turn these bones by one angle"),
        ("--pin", None, "FRAME,X,Y,NAME", 'put a bone\'s head, or the foot of a leg such as "Front Left", on a pixel'),
        ("--assign", None, "FRAME,X0,Y0,X1,Y1,NAME", "give the outline in a box to a limb"),
    ):
        add(flag, type=kind or _correction(form), action="append", default=[], metavar=form, help=f"{text}; repeatable")


def apply_options(scene: Any, arguments: argparse.Namespace) -> None:
    """Set the scene's fit settings. Call it once the footage and the rig are loaded."""
    import bpy

    from ..engine.core.files import refuse_overwrite
    from ..scene.fit import fit_inputs

    if arguments.fit_sheet:
        if not arguments.fit_sheet.lower().endswith((".png", ".jpg")):
            raise FootfallError(f"{arguments.fit_sheet}: --fit-sheet writes a picture. Give a .png or .jpg name.")
        refuse_overwrite(arguments.fit_sheet, arguments.footage, arguments.masks)
    own = fit_inputs.for_this_clip(scene)
    own.facing, own.swap_fore, own.swap_hind = arguments.facing.upper(), arguments.swap_fore, arguments.swap_hind
    if arguments.follow is not None:
        own.follow = arguments.follow
    own.find_angle, own.angle = arguments.view_angle is None, arguments.view_angle or 0.0
    own.find_elevation, own.elevation = arguments.view_tilt is None, arguments.view_tilt or 0.0
    cameras = {item.name: item for item in scene.objects if item.type == "CAMERA"}
    own.camera = _named("--camera", "camera", cameras, arguments.camera)
    own.markers = _named("--markers", "movie clip", dict(bpy.data.movieclips.items()), arguments.markers)
    if arguments.keypoints:
        for note in fit_inputs.load_keypoints(scene, arguments.keypoints, arguments.individual).notes:
            warn(note)
    for name, factor in arguments.proportion:
        fit_inputs.hold_proportion(scene, name, factor)
    for group in arguments.together:
        fit_inputs.set_bones(scene, group.split(","), "TOGETHER")
    if arguments.lock:
        fit_inputs.set_bones(scene, arguments.lock, "LOCKED")
    for frame, name, corners in (*arguments.pin, *arguments.assign):
        fit_inputs.correct(scene, frame, name, corners)


def report(scene: Any, arguments: argparse.Namespace) -> None:
    """Print how well the rig was fitted, if it was, and write the picture that was asked for."""
    from ..scene.fit.fit import write_sheet
    from ..scene.fit.fit_result import result_of

    result = result_of(scene)
    if result:
        print(f"Fitted the rig facing {'right' if result.main.faces_right else 'left'}, mean IoU {result.mean_iou:.2f}")
    if result and result.verdict:
        print(f"{result.verdict.summary}. {result.verdict.sides_text}".strip())
    if arguments.fit_sheet and result:
        write_sheet(scene, arguments.fit_sheet)
    elif arguments.fit_sheet:
        warn(f"{arguments.fit_sheet} was not written: the poses were given, so nothing was fitted.")


def _named(flag: str, kind: str, choices: dict[str, Any], name: str | None) -> Any:
    if name is not None and name not in choices:
        known = ", ".join(f'"{choice}"' for choice in choices) or "none"
        raise FootfallError(f'{flag}: the rig\'s file has no {kind} "{name}". Name one that it has ({known}).')
    return choices.get(name or "")
