"""The analysis of the footage, and where its example poses are kept."""

from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty, PointerProperty, StringProperty

from . import settings


def _claim_for_rig(keys: Any, _context: Any) -> None:
    keys.posed_rig = settings(keys.id_data).rig


class FootfallPoses(bpy.types.PropertyGroup):
    count: IntProperty(
        name="Key Images",
        description="How many key images to ask for. 0 means four for a gallop and eight for a walk or trot",
        min=0,
        max=32,
    )
    symmetric: EnumProperty(
        name="Gait",
        description="Whether the silhouette repeats twice in a stride",
        items=(
            ("AUTO", "Automatic", "Tell from the silhouettes"),
            ("YES", "Walk, Trot, Pace", "Left and right do the same, half a stride apart"),
            ("NO", "Gallop, Bound", "The silhouette repeats once a stride"),
        ),
    )
    components: IntProperty(
        name="Components",
        description="How many principal components choose the key images and drive the Silhouette blend",
        default=2,
        min=1,
        max=8,
    )
    plot: EnumProperty(
        name="Picture",
        description="Which picture of the analysis to show",
        items=(
            ("LOOP", "Cycle", "The frames in the space of two principal components; a gait draws a loop"),
            ("SPECTRUM", "Spectrum", "How strongly each frequency is present in those components"),
            ("EIGEN", "Eigen-images", "What the first three components do to the mean silhouette"),
            ("WEIGHTS", "Weights", "How much each pose counted on each frame of the last bake"),
        ),
    )
    examples: PointerProperty(
        name="Poses",
        description="The action whose keyframes are the example poses",
        type=bpy.types.Action,
        update=_claim_for_rig,
    )
    earlier: PointerProperty(
        name="From", description="The poses of another clip of the same gait", type=bpy.types.Action
    )
    posed_rig: PointerProperty(type=bpy.types.Object, options={"HIDDEN"})
    framed_rig: PointerProperty(type=bpy.types.Object, options={"HIDDEN"})
    analysis: StringProperty(options={"HIDDEN"})
    analysed_clip: StringProperty(options={"HIDDEN"})
    analysed_masks: StringProperty(options={"HIDDEN"})
    analysed_options: StringProperty(options={"HIDDEN"})
    weights_plot: StringProperty(options={"HIDDEN"})


CLASSES = (FootfallPoses,)
SETTINGS = FootfallPoses
