"""Secondary motion and the sliders, and what an action keeps so that they can change it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, PointerProperty, StringProperty

from ...engine.animation.direction import SLIDERS, Direction
from . import settings

_paused: list[bool] = []


def _changed(direction: Any, _context: Any) -> None:
    rig = settings(direction.id_data).rig
    action = rig.animation_data.action if rig and rig.animation_data else None
    if action and action.footfall_direction.stored and not _paused:
        from ..animation.live import slider_moved

        slider_moved(direction.id_data, rig, action)


def _slider(field: str, description: str) -> Any:
    return FloatProperty(
        name=field.replace("_", " ").title(),
        description=description,
        default=getattr(Direction(), field),
        min=SLIDERS[field][0],
        max=SLIDERS[field][1],
        options=set(),
        update=_changed,
    )


class FootfallDirection(bpy.types.PropertyGroup):
    secondary: EnumProperty(
        name="Secondary Motion",
        description="Which actions get the sway, the foot roll and the follow-through that their footfalls imply",
        items=(
            ("AUTO", "Fitted Motion", "Motion fitted to footage, and actions to which you have added it"),
            ("ON", "Every Bake", "Also your own poses, retargeted motion and finished actions"),
            ("OFF", "Off", "None"),
        ),
        options=set(),
        update=_changed,
    )
    build: EnumProperty(
        name="Build",
        description="Which animals the secondary motion is modelled on",
        items=(
            ("AUTO", "Automatic", "Tell from the joints of the forelegs"),
            ("HOOFED", "Hoofed", "A stiff back and springy fetlocks, like a horse or a cow"),
            ("PAWED", "Pawed", "A supple back, like a dog or a cat"),
        ),
        options=set(),
        update=_changed,
    )
    weight: _slider("weight", "How far the fetlocks and the body sink under load")  # type: ignore[valid-type]
    sway: _slider("sway", "How much hips and shoulders sway, roll and yaw with the legs")  # type: ignore[valid-type]
    follow_through: _slider("follow_through", "How much tail, neck and ears trail")  # type: ignore[valid-type]
    stride_length: _slider("stride_length", "Longer or shorter strides in the same time")  # type: ignore[valid-type]
    step_height: _slider("step_height", "How high the feet are lifted")  # type: ignore[valid-type]
    head_height: _slider("head_height", "Carry the head lower or higher")  # type: ignore[valid-type]
    exaggeration: _slider("exaggeration", "Scales all that trunk, head and tail do")  # type: ignore[valid-type]


class FootfallActionDirection(bpy.types.PropertyGroup):
    """`action.footfall_direction`; see `scene/animation/direction_store.py`."""

    stored: StringProperty(options={"HIDDEN"})
    applied: StringProperty(options={"HIDDEN"})
    digest: StringProperty(options={"HIDDEN"})
    wants_secondary: BoolProperty(options={"HIDDEN"})  # as in `stored`, which is too large for a panel to read
    draft: BoolProperty(options={"HIDDEN"})
    notes: StringProperty(options={"HIDDEN"})
    problem: StringProperty(options={"HIDDEN"})


@contextmanager
def sliders_paused() -> Iterator[None]:
    """Change the settings without changing the action that plays."""
    _paused.append(True)
    try:
        yield
    finally:
        _paused.pop()


SETTINGS = FootfallDirection
CLASSES = (FootfallDirection, FootfallActionDirection)


def register() -> None:
    bpy.types.Action.footfall_direction = PointerProperty(type=FootfallActionDirection)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Action.footfall_direction  # type: ignore[attr-defined]
