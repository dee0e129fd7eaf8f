"""What the user asks of the segmentation. Frames count from 0; positions are footage pixels, y down."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

from ..core.errors import FootfallError
from ..io.footage.model import Footage

Method: TypeAlias = Literal["network", "mixture", "grabcut", "key", "alpha", "masks", "sketch"]
StrokeKind: TypeAlias = Literal["keep", "remove", "sketch"]
Edges: TypeAlias = tuple[float, float, float, float]

_SMALLEST_BOX = 4  # pixels
_FARTHEST = 1e6  # pixels from the picture, of a stroke


@dataclass(frozen=True)
class Box:
    """A rectangle x0, y0, x1, y1 on one frame."""

    edges: Edges
    frame: int = 0


@dataclass(frozen=True)
class Click:
    """A pixel on the animal, on one frame."""

    pixel: tuple[float, float]
    frame: int = 0


@dataclass(frozen=True)
class Stroke:
    """A line through `points`, `radius` pixels wide on each side.

    `keep` and `remove` correct a found silhouette; `sketch` strokes are the silhouette.
    """

    kind: StrokeKind
    points: tuple[tuple[float, float], ...]
    radius: float
    frame: int = 0


@dataclass(frozen=True)
class Request:
    """How to find the silhouettes.

    `box` surrounds the animal; without it the animal under the `click` is taken, or else the most prominent one.
    `corrections` are further boxes and `strokes` are drawn over the footage. `subject` and `background` are samples of
    colour for the `mixture` method. `frames` (start, stop) limits the work; the other frames get empty masks. `masks`
    is the path of ready masks and overrules `method`. `key_color` is the 8-bit RGB backdrop of the `key` method, by
    default the colour of the picture's border, and `key_tolerance` its distance from 0 to 1. `model` is the path of
    another ONNX network. `careful` runs the network on every frame. `quick` leaves the tracking to the part network
    wherever that is sure of the animal.
    """

    method: Method = "network"
    box: Box | None = None
    corrections: tuple[Box, ...] = ()
    strokes: tuple[Stroke, ...] = ()
    subject: Box | None = None
    background: Box | None = None
    frames: tuple[int, int] | None = None
    masks: str = ""
    key_color: tuple[int, int, int] | None = None
    key_tolerance: float = 0.25
    model: str = ""
    careful: bool = False
    click: Click | None = None
    quick: bool = False


def checked(request: Request, footage: Footage) -> Request:
    """`request` with its boxes cut to the picture and with only what its method uses, so that equal work is equal."""
    method = "masks" if request.masks else request.method
    if method not in get_args(Method):
        raise FootfallError(f"There is no silhouette method {method!r}. Choose from {', '.join(get_args(Method))}.")
    start, stop = request.frames or (0, len(footage))
    if not 0 <= start < min(stop, len(footage)):
        raise FootfallError(
            f"{footage.path}: has frames 1 to {len(footage)}, so frames {start + 1} to {stop} are none of them. "
            "Choose frames inside the footage."
        )
    frames = (int(start), int(min(stop, len(footage))))
    strokes = tuple(
        checked_stroke(stroke, footage)
        for stroke in request.strokes
        if (stroke.kind == "sketch") == (method == "sketch")
    )
    used = Request(method, strokes=tuple(s for s in strokes if start <= s.frame < stop), frames=frames)
    if method == "sketch":
        if not used.strokes:
            raise FootfallError(f"{footage.path}: nothing is sketched. Draw the spine, legs and head on its frames.")
        return used
    boxes = [checked_box(box, footage) for box in (request.box, *request.corrections) if box]
    used = replace(used, box=boxes[0] if boxes else None, corrections=tuple(boxes[1:]))
    if request.click and not request.box:
        used = replace(used, box=None, corrections=tuple(boxes), click=checked_click(request.click, footage))
    if method == "masks":
        if not request.masks:
            raise FootfallError(f"{footage.path}: no masks were given. Choose a video or a picture sequence of masks.")
        return replace(used, masks=request.masks)
    if method == "alpha":
        if not footage.has_alpha:
            raise FootfallError(f"{footage.path}: has no transparent background. Choose another silhouette method.")
        return used
    if method == "key":
        return replace(used, key_color=request.key_color, key_tolerance=round(request.key_tolerance, 4))
    if method == "grabcut":
        return used
    subject, background = (box and checked_box(box, footage) for box in (request.subject, request.background))
    used = replace(used, subject=subject, background=background)
    quick = request.quick and not (request.careful or request.model)
    return used if method == "mixture" else replace(used, model=request.model, careful=request.careful, quick=quick)


def checked_box(box: Box, footage: Footage) -> Box:
    """`box` with ordered corners, cut to the picture."""
    _check_frame(box.frame, "box", footage)
    width, height = footage.size
    named = f"{footage.path}: the box {','.join(f'{edge:g}' for edge in box.edges)}"
    if len(box.edges) != 4 or not all(map(math.isfinite, box.edges)):
        raise FootfallError(f"{named} is not four numbers. Give X0,Y0,X1,Y1 in pixels.")
    (x0, x1), (y0, y1) = sorted(map(float, box.edges[::2])), sorted(map(float, box.edges[1::2]))
    if min(x1 - x0, y1 - y0) < _SMALLEST_BOX:
        raise FootfallError(f"{named} is empty. Give two opposite corners around the animal, in pixels.")
    x0, y0, x1, y1 = max(x0, 0.0), max(y0, 0.0), min(x1, float(width)), min(y1, float(height))
    if min(x1 - x0, y1 - y0) < _SMALLEST_BOX:
        raise FootfallError(f"{named} is outside the {width} x {height} picture. Put it around the animal.")
    return Box((x0, y0, x1, y1), int(box.frame))


def checked_click(click: Click, footage: Footage) -> Click:
    _check_frame(click.frame, "click", footage)
    (x, y), (width, height) = click.pixel, footage.size
    if not (0 <= x <= width and 0 <= y <= height):
        raise FootfallError(f"{footage.path}: {x:g},{y:g} is outside the {width} x {height} picture. Click the animal.")
    return Click((float(x), float(y)), int(click.frame))


def checked_stroke(stroke: Stroke, footage: Footage) -> Stroke:
    _check_frame(stroke.frame, "stroke", footage)
    named = f"{footage.path}: the {stroke.kind} stroke on frame {stroke.frame + 1}"
    if stroke.kind not in get_args(StrokeKind):
        raise FootfallError(f"{named} is of no known kind. Choose from {', '.join(get_args(StrokeKind))}.")
    width, height = footage.size
    if not 0 < stroke.radius <= max(width, height):
        raise FootfallError(f"{named} has the radius {stroke.radius:g}. Give one above 0 and within the picture.")
    points = tuple((float(x), float(y)) for x, y in stroke.points)
    near = all(abs(x) < _FARTHEST and abs(y) < _FARTHEST for x, y in points)
    if not near or not any(0 <= x <= width and 0 <= y <= height for x, y in points):
        raise FootfallError(f"{named} is outside the {width} x {height} picture. Draw it over the footage.")
    return Stroke(stroke.kind, points, float(stroke.radius), int(stroke.frame))


def _check_frame(frame: int, what: str, footage: Footage) -> None:
    if not 0 <= frame < len(footage):
        raise FootfallError(
            f"{footage.path}: the {what} is on frame {frame + 1}, but the footage has frames 1 to {len(footage)}. "
            "Put it on one of those."
        )
