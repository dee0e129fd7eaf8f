"""The Herd panel's pictures and settings."""

from typing import Any

import bpy

from . import settings

MOST_PICTURES = 5
VIEWPOINTS = (
    ("SIDE", "Side", "The animals are seen from their left or right"),
    ("ABOVE", "Above", "The camera looks down on their backs"),
    ("BELOW", "Below", "The camera looks up at their bellies"),
    ("FRONT", "Front", "They come towards the camera"),
    ("BEHIND", "Behind", "They move away from the camera"),
)


class FootfallHerdPicture(bpy.types.PropertyGroup):
    stored: bpy.props.StringProperty(description="The animals of this picture, and their order", options={"HIDDEN"})
    viewpoint: bpy.props.EnumProperty(name="Seen From", description="Where the camera was", items=VIEWPOINTS)
    facing: bpy.props.EnumProperty(
        name="Heading",
        description="The way that most animals go in the picture. Press Put in Order after a change",
        items=(
            ("AUTO", "Automatic", "Left or right, guessed from the outlines"),
            ("RIGHT", "Right", "They go to the right"),
            ("LEFT", "Left", "They go to the left"),
            ("UP", "Up", "Seen from above or below, they go to the top of the picture"),
            ("DOWN", "Down", "Seen from above or below, they go to the bottom of the picture"),
        ),
    )
    closure: bpy.props.EnumProperty(
        name="Cycle",
        description="Whether the poses go round, or there and back. Press Put in Order after a change",
        items=(
            ("AUTO", "Automatic", "Decide from the poses"),
            ("CLOSED", "Full", "The last pose leads to the first, as in a gallop"),
            ("OPEN", "Half", "The poses play there and back, as in a wingbeat"),
        ),
    )
    chosen: bpy.props.IntProperty(name="Animal", description="The animal that the buttons change", min=1, default=1)


class FootfallHerd(bpy.types.PropertyGroup):
    pictures: bpy.props.CollectionProperty(type=FootfallHerdPicture, description="One picture for each side")
    active: bpy.props.IntProperty(name="Picture", description="The picture that is shown", min=0)
    stride_time: bpy.props.FloatProperty(
        name="Stride Time",
        description="Seconds that one stride or wingbeat takes. A picture cannot tell",
        default=0.8,
        min=0.05,
        max=10,
        subtype="TIME_ABSOLUTE",
    )
    count: bpy.props.IntProperty(
        name="Animals", description="How many sprites to scatter, out of step", default=1, min=1, max=10000
    )
    span: bpy.props.EnumProperty(
        name="Gait",
        description="A walk or trot looks the same twice a stride, so its poses show only half a stride",
        items=(
            ("AUTO", "Automatic", "Whichever fits the rig better; a lone sprite takes a whole stride"),
            ("WHOLE", "Gallop, Flap", "The poses show a whole stride"),
            ("HALF", "Walk, Trot", "The poses show half a stride"),
        ),
    )
    seed: bpy.props.IntProperty(
        name="Seed", description="Another seed may find another order among many animals", min=0
    )


def active_picture(scene: Any) -> Any:
    herd = settings(scene).herd
    return herd.pictures[min(herd.active, len(herd.pictures) - 1)] if herd.pictures else None


def problem(scene: Any) -> str | None:
    return None if settings(scene).herd.pictures else "Load a picture of a herd first"


CLASSES = (FootfallHerdPicture, FootfallHerd)
SETTINGS = FootfallHerd
