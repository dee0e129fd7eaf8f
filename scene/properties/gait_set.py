"""What a gait set is made from, and which versions it has."""

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, PointerProperty


class FootfallGaitSource(bpy.types.PropertyGroup):
    action: PointerProperty(name="Action", description="A walk, trot or run of the rig", type=bpy.types.Action)


class FootfallGaitSet(bpy.types.PropertyGroup):
    sources: CollectionProperty(name="Gaits", description="The actions to make the set from", type=FootfallGaitSource)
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


CLASSES = (FootfallGaitSource, FootfallGaitSet)
SETTINGS = FootfallGaitSet
