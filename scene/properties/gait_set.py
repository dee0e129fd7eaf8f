"""What a gait set is made from, and which versions it has."""

from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, PointerProperty, StringProperty

from ..common.compat import RELATIVE_PATH_OPTIONS
from . import settings

MOCAP_SUFFIXES = (".bvh", ".amc")


class FootfallGaitSource(bpy.types.PropertyGroup):
    action: PointerProperty(name="Action", description="A walk, trot or run of the rig", type=bpy.types.Action)
    path: StringProperty(
        name="File",
        description="A clip or a mocap file of one gait, in place of an action",
        subtype="FILE_PATH",
        options=RELATIVE_PATH_OPTIONS,
    )


class FootfallGaitSet(bpy.types.PropertyGroup):
    sources: CollectionProperty(name="Gaits", description="What the set is made from", type=FootfallGaitSource)
    active: IntProperty(name="Gait", description="The chosen row of the list", min=0)
    slower: FloatProperty(
        name="Slower",
        description="Speed of the slow version, as a factor. 1 leaves it out",
        default=0.75,
        min=0.4,
        max=1,
    )
    faster: FloatProperty(
        name="Faster",
        description="Speed of the fast version, as a factor. 1 leaves it out",
        default=1.25,
        min=1,
        max=1.6,
    )
    turns: BoolProperty(name="Turns", description="Add versions that turn left and right", default=True)
    turn_rate: FloatProperty(
        name="Turn Rate", description="Degrees a second. At 0 each gait gets a rate that suits it", min=0, max=360
    )
    other_lead: BoolProperty(
        name="Other Lead", description="Add a canter or gallop that leads with the other leg", default=True
    )


def listed_sources(scene: Any) -> list[Any]:
    """The path or the action of each row that has one."""
    return [row.path or row.action for row in settings(scene).gait_set.sources if row.path or row.action]


def is_mocap(path: str) -> bool:
    return path.lower().endswith(MOCAP_SUFFIXES)


CLASSES = (FootfallGaitSource, FootfallGaitSet)
SETTINGS = FootfallGaitSet
