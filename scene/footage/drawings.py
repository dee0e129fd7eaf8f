"""The boxes and strokes that the user drew over the footage. Each clip has its own; frames count from 1."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ...engine.core.files import base_name
from ...engine.io.footage.model import Footage
from ...engine.vision import cache
from ...engine.vision.request import Box, Click, Stroke, StrokeKind, checked_box, checked_click, checked_stroke
from ..common import stored
from ..properties import settings
from .current import footage_of, require_footage


@dataclass(frozen=True)
class Drawing:
    """The drawn parts of a `Request`, and the `stamp` that finds them again when the footage is renamed."""

    box: Box | None = None
    corrections: tuple[Box, ...] = ()
    strokes: tuple[Stroke, ...] = ()
    subject: Box | None = None
    background: Box | None = None
    stamp: str = ""
    click: Click | None = None

    @property
    def frames(self) -> set[int]:
        """The frames, counted from 0, that have anything on them."""
        marks = (self.box, self.click, self.subject, self.background, *self.corrections, *self.strokes)
        return {mark.frame for mark in marks if mark}


def stamp_of(scene: Any, footage: Footage) -> str:
    """The footage's stamp; while its files are missing, the one noted with its drawing."""
    with contextlib.suppress(OSError):
        return cache.footage_stamp(footage)
    return _all(scene).get(_name(footage), Drawing()).stamp


def drawing_of(scene: Any) -> Drawing:
    footage, drawings = footage_of(scene), _all(scene)
    if footage is None or not drawings:
        return Drawing()
    if _name(footage) in drawings:
        return drawings[_name(footage)]
    stamp = stamp_of(scene, footage)
    return next((drawing for drawing in drawings.values() if drawing.stamp == stamp), Drawing())


def set_drawing(scene: Any, drawing: Drawing) -> None:
    footage = require_footage(scene)
    drawing = replace(drawing, stamp=stamp_of(scene, footage))
    others = {name: other for name, other in _all(scene).items() if other.stamp != drawing.stamp}
    settings(scene).silhouette.drawings = stored.pack(scene, {**others, _name(footage): drawing})


def set_box(scene: Any, box: Sequence[float], frame: int = 1) -> None:
    """Put the box x0, y0, x1, y1, in footage pixels from the top left, around the animal on `frame`."""
    set_drawing(scene, replace(drawing_of(scene), box=_box(scene, box, frame)))


def add_box(scene: Any, box: Sequence[float], frame: int) -> None:
    """Like `set_box`, but if the animal has a box on another frame, this one corrects the frames around it."""
    drawing, new = drawing_of(scene), _box(scene, box, frame)
    kept = tuple(other for other in drawing.corrections if other.frame != new.frame)
    first = drawing.box or drawing.click
    if first is None or first.frame == new.frame:
        set_drawing(scene, replace(drawing, box=new, click=None, corrections=kept))
    else:
        set_drawing(scene, replace(drawing, corrections=(*kept, new)))


def pick_animal(scene: Any, pixel: Sequence[float], frame: int = 1) -> None:
    """Follow the animal at the pixel x, y of `frame`. The boxes, which were around another, are dropped."""
    x, y = pixel
    click = checked_click(Click((x, y), frame - 1), require_footage(scene))
    set_drawing(scene, replace(drawing_of(scene), box=None, corrections=(), click=click))


def set_sample(scene: Any, kind: Literal["subject", "background"], box: Sequence[float], frame: int) -> None:
    """Mark a rectangle as all animal or all background, for the `mixture` method."""
    drawing, new = drawing_of(scene), _box(scene, box, frame)
    set_drawing(scene, replace(drawing, subject=new) if kind == "subject" else replace(drawing, background=new))


def add_stroke(
    scene: Any, kind: StrokeKind, points: Iterable[Sequence[float]], frame: int, radius: float = 4.0
) -> None:
    """Draw a `keep`, `remove` or `sketch` stroke through `points`, in footage pixels."""
    stroke = Stroke(kind, tuple((round(float(x), 1), round(float(y), 1)) for x, y in points), radius, frame - 1)
    drawing = drawing_of(scene)
    set_drawing(scene, replace(drawing, strokes=(*drawing.strokes, checked_stroke(stroke, require_footage(scene)))))


def clear_drawing(scene: Any, frame: int | None = None) -> None:
    """Remove the boxes and strokes of one frame, or of all."""

    def stays(mark: Box | Click | Stroke | None) -> bool:
        return mark is not None and frame is not None and mark.frame != frame - 1

    drawing = drawing_of(scene)
    boxes = [box for box in (drawing.box, *drawing.corrections) if box and stays(box)]
    subject, background = (sample if stays(sample) else None for sample in (drawing.subject, drawing.background))
    strokes = tuple(filter(stays, drawing.strokes))
    click = drawing.click if stays(drawing.click) else None
    first = boxes.pop(0) if boxes and not click else None
    set_drawing(scene, Drawing(first, tuple(boxes), strokes, subject, background, click=click))


def _box(scene: Any, edges: Any, frame: int) -> Box:
    return checked_box(Box(tuple(edges), frame - 1), require_footage(scene))


def _all(scene: Any) -> dict[str, Drawing]:
    return stored.unpack(dict[str, Drawing], settings(scene).silhouette.drawings) or {}


def _name(footage: Footage) -> str:
    """A clip that is exported again, or moved, keeps its drawing."""
    return f"{base_name(footage.path)} {footage.size[0]}x{footage.size[1]} {len(footage)}"
