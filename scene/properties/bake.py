"""How the examples are blended."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty


class FootfallBake(bpy.types.PropertyGroup):
    method: EnumProperty(
        name="Blend",
        description="How the poses between the examples are made",
        items=(
            ("AUTO", "Automatic", "Whichever of the two reproduces the silhouettes better"),
            ("PHASE", "Stride Phase", "A smooth loop through the examples, played at the footage's pace"),
            ("RBF", "Silhouette", "Radial basis functions: each frame leans to the examples that look most like it"),
        ),
    )
    limit_weights: BoolProperty(
        name="Limit Weights", description="Keep the Silhouette blend from exaggerating the examples"
    )
    overshoot: FloatProperty(
        name="Overshoot", description="How far a weight may go below 0 or above 1", default=0.1, min=0.0, max=1.0
    )
    speed: FloatProperty(
        name="Playback",
        description="How many times faster than the footage the action plays. 4 turns quarter-speed slow motion into "
        "real time",
        default=1.0,
        min=0.01,
        max=100.0,
        soft_min=0.25,
        soft_max=16.0,
    )


CLASSES = (FootfallBake,)
SETTINGS = FootfallBake
