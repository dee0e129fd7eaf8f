"""What the user asks of the segmentation. Frames count from 0; positions are footage pixels, y down."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Method: TypeAlias = Literal["network", "mixture", "grabcut", "key", "alpha", "masks", "sketch"]
Edges: TypeAlias = tuple[float, float, float, float]


@dataclass(frozen=True)
class Box:
    """A rectangle x0, y0, x1, y1 on one frame."""

    edges: Edges
    frame: int = 0


@dataclass(frozen=True)
class Stroke:
    """A line through `points`, `radius` pixels wide on each side.

    `keep` and `remove` correct a found silhouette; `sketch` strokes are the silhouette.
    """

    kind: Literal["keep", "remove", "sketch"]
    points: tuple[tuple[float, float], ...]
    radius: float
    frame: int = 0


@dataclass(frozen=True)
class Request:
    """How to find the silhouettes.

    `box` surrounds the animal; without it the most prominent subject is taken. `corrections` are further boxes and
    `strokes` are drawn over the footage. `subject` and `background` are samples of colour for the `mixture` method.
    `frames` (start, stop) limits the work; the other frames get empty masks. `masks` is the path of ready masks and
    overrules `method`. `key_color` is the 8-bit RGB backdrop of the `key` method, by default the colour of the
    picture's border, and `key_tolerance` its distance from 0 to 1. `model` is the path of another ONNX network.
    `careful` runs the network on every frame.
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
