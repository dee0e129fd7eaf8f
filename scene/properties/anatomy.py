"""Each rig's anatomy as the panel shows it. It counts instead of the found one once it has been edited."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatVectorProperty, IntProperty, StringProperty

from . import settings

LIMB_KINDS = ("LEG", "ARM", "WING")
EDIT_LISTENERS: list[Callable[[Any], None]] = []
"""Each is called with a rig's entry after the user has changed it."""


def entry_of(scene: Any, rig: Any) -> Any:
    """What the scene holds for a rig, or None."""
    return next((entry for entry in settings(scene).anatomy.rigs if entry.rig == rig), None)


def _edited(changed: Any, _: Any) -> None:
    for entry in settings(changed.id_data).anatomy.rigs:
        if entry.complete and (changed == entry or any(changed == part for part in entry.parts)):
            entry.edited = True
            for listener in EDIT_LISTENERS:
                listener(entry)


def _bone(name: str, description: str) -> Any:
    return StringProperty(name=name, description=description, update=_edited)


class FootfallAnatomyPart(bpy.types.PropertyGroup):
    kind: EnumProperty(
        name="Part",
        description="What these bones are",
        items=[
            ("TORSO", "Torso", "The spine from the hips to the shoulders"),
            ("NECK", "Neck", "The bones between the shoulders and the head"),
            ("HEAD", "Head", "The skull"),
            ("TAIL", "Tail", "The tail from its base to its tip"),
            ("LEG", "Leg", "A limb on which the animal stands"),
            ("ARM", "Arm", "A limb that stays off the ground"),
            ("WING", "Wing", "A limb that flaps"),
        ],
        default="LEG",
        update=_edited,
    )
    side: EnumProperty(
        name="Side",
        description="The side of the animal that the limb is on",
        items=[("LEFT", "Left", "The animal's own left"), ("RIGHT", "Right", "The animal's own right")],
        update=_edited,
    )
    first: _bone("First", "The bone nearest to the body; for the torso, the hips")
    upper: _bone("Upper", "The thigh or upper arm. Bones before it are shoulder blade or pelvis. Empty means the first")
    foot: _bone("Foot", "The first bone of the foot or hand. Empty means that there is none")
    last: _bone("Last", "The bone at the far end. Empty means the first")


class FootfallAnatomyPair(bpy.types.PropertyGroup):
    left: StringProperty(name="Left", description="A bone on the animal's left")
    right: StringProperty(name="Right", description="Its opposite")


class FootfallShownBone(bpy.types.PropertyGroup):
    colour: StringProperty(name="Colour", description="The part of the spine, or the side of the limb")
    pale: BoolProperty(name="Pale", description="A girdle or a foot")
    end: FloatVectorProperty(name="End", description="Where its line ends, in its own axes")


class FootfallRigAnatomy(bpy.types.PropertyGroup):
    rig: bpy.props.PointerProperty(name="Rig", description="The rig that this describes", type=bpy.types.Object)
    complete: BoolProperty(name="Complete", description="Off while Footfall fills in the parts")
    edited: BoolProperty(name="Edited", description="Use these parts instead of finding them from the rig")
    problem: StringProperty(name="Problem", description="Why the edited parts cannot be used")
    forward: FloatVectorProperty(name="Forward", description="Where the animal faces, in the rig's own axes")
    up: FloatVectorProperty(name="Up", description="Where its back faces, in the rig's own axes")
    root: _bone("Root", "The bone that carries the whole body")
    parts: CollectionProperty(name="Parts", description="Torso, neck, head, tail and limbs", type=FootfallAnatomyPart)
    pairs: CollectionProperty(name="Pairs", description="Bones that mirror each other", type=FootfallAnatomyPair)
    bones: CollectionProperty(name="Bones", description="The body's bones as they are drawn", type=FootfallShownBone)
    doubts: StringProperty(name="Doubts", description="What may be wrong with these parts")
    active: IntProperty(name="Part", description="The part whose bones are shown below", min=0)


class FootfallAnatomySettings(bpy.types.PropertyGroup):
    rigs: CollectionProperty(name="Rigs", description="The anatomy of each rig", type=FootfallRigAnatomy)
    show: BoolProperty(name="Show Parts", description="Draw the parts over the rig in colour")


CLASSES = (FootfallAnatomyPart, FootfallAnatomyPair, FootfallShownBone, FootfallRigAnatomy, FootfallAnatomySettings)
SETTINGS = FootfallAnatomySettings
