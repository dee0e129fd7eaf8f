"""`scene.footfall.fit`: what the user has decided about the fit, their corrections, and the last result."""

import math
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from . import footage, rig_problem, settings

_REST_SECONDS = 0.4


def _hold(proportion: Any, _context: Any) -> None:
    proportion.held = True


def _bake_soon(_fit: Any, _context: Any) -> None:
    """Each move of the slider puts the bake off, so that it runs once, when the slider rests."""
    if bpy.app.timers.is_registered(_bake_again):
        bpy.app.timers.unregister(_bake_again)
    if not bpy.app.background:
        bpy.app.timers.register(_bake_again, first_interval=_REST_SECONDS)


def _bake_again() -> float | None:
    from ..common import actions
    from ..common.running import Running

    if Running.current:  # perhaps the bake for the slider's last rest
        return _REST_SECONDS
    context: Any = bpy.context
    operators: Any = bpy.ops
    for window in context.window_manager.windows if hasattr(bpy.types.Scene, "footfall") else ():
        rig = settings(window.scene).rig
        action = rig and actions.active_action(rig)
        with context.temp_override(window=window):
            if action and actions.is_untouched_bake(action, rig, f"{rig.name} Gait") and operators.footfall.bake.poll():
                operators.footfall.bake("INVOKE_DEFAULT")
    return None


class FootfallProportion(bpy.types.PropertyGroup):
    factor: FloatProperty(
        name="Factor",
        description="The animal's measure over the rig's. Only the stand-in changes, never the rig",
        default=1.0,
        min=0.1,
        max=10.0,
        soft_min=0.4,
        soft_max=2.5,
        options=set(),
        update=_hold,
    )
    held: BoolProperty(name="Hold", description="Keep this value instead of finding it again", options=set())


class FootfallBoneRule(bpy.types.PropertyGroup):
    """`name` is a deforming bone."""

    group: IntProperty(name="Group", description="Bones of one group turn together; group 0 is locked", min=0)


class FootfallCorrection(bpy.types.PropertyGroup):
    """`name` is a deforming bone or a part of the body."""

    kind: EnumProperty(
        name="Kind",
        description="What the correction says",
        items=(
            ("PIN", "Pin", "Where a joint is"),
            ("OUTLINE", "Outline", "Which part a stretch of outline belongs to"),
        ),
    )
    frame: IntProperty(name="Frame", description="The scene frame", min=1)
    box: FloatVectorProperty(name="Box", description="Two corners in footage pixels; the same for a pin", size=4)


class FootfallFit(bpy.types.PropertyGroup):
    facing: EnumProperty(
        name="Facing",
        description="Which way the animal looks in the footage",
        items=(
            ("AUTO", "Auto", "Find it from the footage"),
            ("LEFT", "Left", "The animal looks to the left"),
            ("RIGHT", "Right", "The animal looks to the right"),
        ),
        options=set(),
    )
    find_angle: BoolProperty(
        name="Auto", description="Find the angle from the silhouettes", default=True, options=set()
    )
    angle: FloatProperty(
        name="Angle",
        description="How far the animal's head is turned toward the camera; 0 is a side view",
        subtype="ANGLE",
        min=-math.pi / 2,
        max=math.pi / 2,
        options=set(),
    )
    find_elevation: BoolProperty(
        name="Auto", description="Find the camera's tilt from the silhouettes", default=True, options=set()
    )
    elevation: FloatProperty(
        name="Tilt",
        description="How far the camera looks down on the animal",
        subtype="ANGLE",
        min=-math.pi / 2,
        max=math.pi / 2,
        options=set(),
    )
    proportions: CollectionProperty(type=FootfallProportion)
    bones: CollectionProperty(type=FootfallBoneRule)
    swap_fore: BoolProperty(name="Swap Front", description="The near and far front legs are exchanged", options=set())
    swap_hind: BoolProperty(name="Swap Hind", description="The near and far hind legs are exchanged", options=set())
    camera: PointerProperty(
        name="Camera",
        description="For Track: a scene camera that matches the footage, such as a solved tracking camera. "
        "Leave it empty for an orthographic view",
        type=bpy.types.Object,
        poll=lambda _, candidate: candidate.type == "CAMERA",
    )
    markers: PointerProperty(
        name="Markers", description="A movie clip whose tracking markers guide the fit", type=bpy.types.MovieClip
    )
    keypoints: StringProperty(name="Keypoint Data", description="The keypoints that were loaded from a file")
    keypoints_name: StringProperty(name="Keypoints", description="The file that the keypoints came from")
    corrections: CollectionProperty(type=FootfallCorrection)
    active_correction: IntProperty(name="Correction", description="A pin or an assigned stretch of outline")
    follow: FloatProperty(
        name="Follow Footage",
        description="From 0, the same clean stride over and over, to 1, each stride as the footage has it",
        subtype="FACTOR",
        default=0.6,
        min=0.0,
        max=1.0,
        options=set(),
        update=_bake_soon,
    )
    show: BoolProperty(name="Show Fit", description="Draw the fit over the footage", default=True, options=set())
    clip: StringProperty(name="Clip", description="The footage that the corrections, keypoints and result are for")
    result: StringProperty(name="Fit Data", description="The last fit")
    fitted_rig: PointerProperty(name="Fitted Rig", description="The rig of the last fit", type=bpy.types.Object)


SETTINGS = FootfallFit
CLASSES = (FootfallProportion, FootfallBoneRule, FootfallCorrection, FootfallFit)


def problem(scene: Any) -> str | None:
    """Why nothing can be fitted, or None."""
    return footage.problem(scene) or rig_problem(scene)


def result_problem(scene: Any) -> str | None:
    """Why there is no fit to look at or correct, or None. A fit is all in the .blend, so it needs no footage file."""
    from ..fit.fit_inputs import is_for_this_clip

    own = settings(scene).fit
    if own.result and own.fitted_rig == settings(scene).rig and is_for_this_clip(scene):
        return rig_problem(scene)
    return problem(scene) or "Press Auto-Pose or Track first"
