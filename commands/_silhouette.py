"""The options that tell a command how to find the silhouettes."""

import argparse
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from ..engine.core.errors import FootfallError
from ..engine.vision.request import Box, Click, Method, Request, Stroke

_STROKE_RADIUS = 4.0
_NO_FRAME = -1  # stands for the first frame that is worked on
_BOX = "X0,Y0,X1,Y1[@FRAME]"


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "silhouettes",
        "Positions are pixels from the top left. Frames count from 1; without @FRAME the first of --frames is meant.",
    )
    add = group.add_argument
    add("--box", type=_box, action="append", metavar=_BOX, help="a box around the animal; further ones correct it")
    add("--pick", type=_click, metavar="X,Y[@FRAME]", help="a point on the animal, where there are several")
    add("--masks", metavar="PATH", help="ready masks, one a frame: a video or a picture sequence")
    add("--frames", type=_frames, metavar="A-B", help="work on these frames only")
    methods = [method for method in get_args(Method) if method not in ("masks", "sketch")]
    add("--segment", choices=methods, default="network", help="how the animal is told from the background")
    add("--careful", action="store_true", help="run the network on every frame: slower, and better on fast legs")
    add(
        "--quick",
        action=argparse.BooleanOptionalAction,
        help="follow with the part network alone: faster, with rounder outlines (default: where the rig is fitted)",
    )
    for kind, purpose in (("keep", "over a missed part"), ("remove", "over a wrong part")):
        add(f"--{kind}", **_stroke_option(kind), help=f"a stroke {purpose}; may be repeated")  # type: ignore[arg-type]
    add("--sketch", metavar="FILE", help="strokes that stand in for silhouettes, one X,Y,X,Y...[~RADIUS]@FRAME a line")
    add("--subject", type=_box, metavar=_BOX, help="for mixture: a rectangle inside the animal")
    add("--background", type=_box, metavar=_BOX, help="for mixture: a rectangle of background")
    add("--key-color", type=_color, metavar="RRGGBB", help="for key: the backdrop (default: the border's colour)")
    add("--key-tolerance", type=_share, default=Request.key_tolerance, metavar="0..1", help="for key: how far from it")
    add("--model", metavar="FILE", help="another ONNX model of U²-Net's kind")


def request_from(arguments: argparse.Namespace, for_fit: bool = False) -> Request:
    first = arguments.frames[0] if arguments.frames else 0

    def placed(mark: Any) -> Any:
        return replace(mark, frame=first) if mark and mark.frame == _NO_FRAME else mark

    boxes = [placed(box) for box in arguments.box or [None]]
    if arguments.pick and arguments.box:
        boxes.insert(0, None)  # the boxes then correct the tracking
    sketch = _read_sketch(arguments.sketch) if arguments.sketch else ()
    if sketch and arguments.masks:
        raise FootfallError("--sketch and --masks both give the silhouettes. Leave one of them out.")
    return Request(
        method="masks" if arguments.masks else "sketch" if sketch else arguments.segment,
        box=boxes[0],
        corrections=tuple(boxes[1:]),
        strokes=tuple(map(placed, (*sketch, *(arguments.strokes or ())))),
        subject=placed(arguments.subject),
        background=placed(arguments.background),
        frames=arguments.frames,
        masks=str(Path(arguments.masks).absolute()) if arguments.masks else "",
        key_color=arguments.key_color,
        key_tolerance=arguments.key_tolerance,
        model=str(Path(arguments.model).absolute()) if arguments.model else "",
        careful=arguments.careful,
        click=placed(arguments.pick),
        quick=for_fit if arguments.quick is None else arguments.quick,
    )


def _stroke_option(kind: str) -> dict[str, object]:
    metavar = "X,Y,X,Y...[~RADIUS][@FRAME]"
    return {"type": lambda text: _stroke(kind, text), "action": "append", "dest": "strokes", "metavar": metavar}


def _numbers(text: str) -> list[float]:
    """The numbers in `text`, or none if any is no number."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _on_frame(text: str) -> tuple[str, int]:
    """What stands before the @, and the frame after it counted from 0."""
    rest, at, frame = text.partition("@")
    if at and not re.fullmatch(r"0*[1-9][0-9]{0,8}", frame.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} needs a frame number from 1 up after the @")
    return rest, int(frame) - 1 if at else _NO_FRAME


def _box(text: str) -> Box:
    rest, frame = _on_frame(text)
    if len(numbers := _numbers(rest)) != 4:
        raise argparse.ArgumentTypeError(f"{text!r} is not four numbers X0,Y0,X1,Y1")
    x0, y0, x1, y1 = numbers
    return Box((x0, y0, x1, y1), frame)


def _click(text: str) -> Click:
    rest, frame = _on_frame(text)
    if len(numbers := _numbers(rest)) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers X,Y")
    return Click((numbers[0], numbers[1]), frame)


def _stroke(kind: str, text: str) -> Stroke:
    rest, frame = _on_frame(text)
    line, tilde, width = rest.partition("~")
    numbers, radius = _numbers(line), _numbers(width) if tilde else [_STROKE_RADIUS]
    if not numbers or len(numbers) % 2 or len(radius) != 1 or radius[0] <= 0:
        raise argparse.ArgumentTypeError(f"{text[:60]!r} is not a stroke such as 40,80,45,120~4@12")
    points = tuple(zip(numbers[::2], numbers[1::2], strict=True))
    return Stroke(kind, points, radius[0], frame)  # type: ignore[arg-type]


def _read_sketch(path: str) -> tuple[Stroke, ...]:
    from ..engine.core.text import read_text

    strokes = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        try:
            if written := line.partition("#")[0].strip():
                strokes.append(_stroke("sketch", written))
        except argparse.ArgumentTypeError as error:
            raise FootfallError(f"{path}, line {number}: {error}. Correct the line.") from error
    if not strokes:
        raise FootfallError(f"{path}: holds no strokes. Write one X,Y,X,Y...@FRAME a line.")
    return tuple(strokes)


def _frames(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range of frames such as 10-80, counted from 1")
    return int(match[1]) - 1, int(match[2])


def _color(text: str) -> tuple[int, int, int]:
    if not re.fullmatch(r"#?[0-9a-fA-F]{6}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a colour such as 00ff00")
    red, green, blue = bytes.fromhex(text.lstrip("#"))
    return red, green, blue


def _share(text: str) -> float:
    numbers = _numbers(text)
    if len(numbers) != 1 or not 0 < numbers[0] <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0 and up to 1")
    return numbers[0]
