"""How every bake is finished, and the contacts that an action carries."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty

from . import rig_problem, settings


class FootfallFinish(bpy.types.PropertyGroup):
    foot_lock: BoolProperty(
        name="Foot Lock", description="Keep planted feet still, and all feet above the ground", default=True
    )
    in_place: BoolProperty(
        name="In Place",
        description="Stay on the spot, as on a treadmill. Turn off to travel over the ground",
        default=True,
    )
    speed_from: EnumProperty(
        name="Speed",
        description="What decides how fast the animal travels",
        items=(
            ("FEET", "Feet", "The speed at which the planted feet stand still"),
            ("FOOTAGE", "Footage", "The speed measured against the background, for a bake from footage"),
        ),
    )
    path: PointerProperty(
        name="Path",
        description="A curve to travel along, from its start. A loop repeats until the curve ends",
        type=bpy.types.Object,
        poll=lambda _, candidate: candidate.type == "CURVE",
    )
    loop: BoolProperty(
        name="Loop Every Bake", description="Make each bake one seamless stride instead of the whole clip"
    )
    loop_from: EnumProperty(
        name="Stride",
        description="Which stride becomes the loop",
        items=(
            ("AVERAGE", "Average", "The average of the clip's typical strides"),
            ("CHOSEN", "Chosen", "The one stride around a frame that you choose"),
        ),
    )
    loop_frame: IntProperty(name="At Frame", description="A frame inside the stride to loop", default=1)
    symmetric: BoolProperty(name="Symmetric", description="Make the left and right sides of the loop move alike")
    asset: BoolProperty(name="Mark as Asset", description="List the loop in the Asset Browser")
    reduce: BoolProperty(
        name="Reduce Keys",
        description="Write few Bezier keys on the main controls, instead of a key on every frame",
    )
    tolerance: FloatProperty(
        name="Tolerance",
        description="How far a joint may move when keys are dropped, as a share of the animal's height",
        subtype="PERCENTAGE",
        default=0.3,
        min=0.01,
        max=10.0,
        soft_max=2.0,
        precision=2,
    )


_FEW_KEYS = {"reduce": True, "tolerance": 1.0}


def prefer_few_keys(scene: Any) -> list[str]:
    """The sidebar's default, unless Reduce Keys was ever set. Returns the properties that it has set.

    The properties' own defaults stay as they are for scripts and stored scenes.
    """
    finish = settings(scene).finish
    unset = [] if finish.is_property_set("reduce") else [name for name in _FEW_KEYS if not finish.is_property_set(name)]
    for name in unset:
        setattr(finish, name, _FEW_KEYS[name])
    return unset


@contextmanager
def preferring_few_keys(scene: Any) -> Iterator[None]:
    """`prefer_few_keys`, taken back if the work fails or is cancelled."""
    changed = prefer_few_keys(scene)
    try:
        yield
    except BaseException:
        with suppress(ReferenceError):
            for name in changed:
                settings(scene).finish.property_unset(name)
        raise


def _mark_edited(contact: Any, _context: Any) -> None:
    contact.id_data.footfall_contacts.edited = True


class FootfallContact(bpy.types.PropertyGroup):
    first: IntProperty(name="Down", description="The first frame with the foot on the ground", update=_mark_edited)
    last: IntProperty(name="Up", description="The last frame with the foot on the ground", update=_mark_edited)


class FootfallFoot(bpy.types.PropertyGroup):
    contacts: CollectionProperty(type=FootfallContact)
    active: IntProperty(name="Contact", description="One stretch of frames with this foot on the ground")


class FootfallContacts(bpy.types.PropertyGroup):
    """`action.footfall_contacts`: when each foot is down, between the scene frames `first` and `last`."""

    feet: CollectionProperty(type=FootfallFoot)
    active: IntProperty(name="Foot", description="The foot whose contacts are listed below")
    first: IntProperty(name="First Frame", description="Where the search for contacts began")
    last: IntProperty(name="Last Frame", description="Where the search for contacts ended")
    period: IntProperty(name="Period", description="After how many frames the action repeats; 0 if it does not")
    edited: BoolProperty(name="Edited", description="The contacts were changed by hand, so finishing keeps them")


def playing(scene: Any) -> Any:
    """The active action of the scene's rig, or None."""
    rig = settings(scene).rig
    return rig.animation_data.action if rig and rig.animation_data else None


def action_problem(scene: Any) -> str | None:
    return rig_problem(scene) or (None if playing(scene) else "The rig plays no action. Bake or choose one first")


def contacts_problem(scene: Any) -> str | None:
    if problem := action_problem(scene):
        return problem
    return "The action is linked from another file. Make it local first" if playing(scene).library else None


def active_foot(scene: Any) -> Any:
    """The foot whose contacts are being edited, or None."""
    stored = playing(scene).footfall_contacts if playing(scene) else None
    return stored.feet[stored.active] if stored and 0 <= stored.active < len(stored.feet) else None


SETTINGS = FootfallFinish
CLASSES = (FootfallFinish, FootfallContact, FootfallFoot, FootfallContacts)


def register() -> None:
    bpy.types.Action.footfall_contacts = PointerProperty(type=FootfallContacts)  # type: ignore[attr-defined]


def unregister() -> None:
    del bpy.types.Action.footfall_contacts  # type: ignore[attr-defined]
