"""`scene.footfall.library`: which library is open, what is asked of it, and its last answers."""

import os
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

from ...engine.core.files import base_name
from ..common.compat import RELATIVE_PATH_OPTIONS
from . import footage, rig_problem, settings

SUFFIX = ".fflib"
MARKED = ("head", "front_left", "front_right", "hind_left", "hind_right")

STARTER_GAITS = ("walk", "trot", "canter", "gallop")


class FootfallReading(bpy.types.PropertyGroup):
    units: EnumProperty(
        name="Units",
        description="The unit of length in mocap files",
        items=[("AUTO", "Automatic", "Take it from the file, or from the subject's size")]
        + [(unit, unit, f"Lengths are in {unit}") for unit in ("m", "dm", "cm", "mm", "in", "ft")],
        options=set(),
    )
    up: EnumProperty(
        name="Up",
        description="The axis that points up in mocap files",
        items=[("AUTO", "Automatic", "Find the floor from the motion")]
        + [(axis, axis, f"{axis} points up") for axis in ("X", "Y", "Z", "-X", "-Y", "-Z")],
        options=set(),
    )
    fps: FloatProperty(
        name="Frame Rate", description="Frames a second of files. 0 detects it", min=0, max=30000, options=set()
    )
    roles: StringProperty(
        name="Roles",
        description="The markers or bones that are the head, withers, sacrum and feet, where detection is wrong. "
        "Such as: head=Nose, front_left=LF, hind_right=RH",
    )


class FootfallClip(bpy.types.PropertyGroup):
    subject: StringProperty(name="Subject", description="Who moves")
    gait: StringProperty(name="Gait", description="How it moves")
    details: StringProperty(name="Details", description="Its speed, length, and what was detected")


class FootfallHit(bpy.types.PropertyGroup):
    gait: StringProperty(name="Gait", description="The gait of the hit's clip")
    first: IntProperty(name="First", description="The hit's first frame in its clip")
    last: IntProperty(name="Last", description="The hit's last frame in its clip")
    distance: FloatProperty(name="Distance", description="0 for the same motion, about 1 for an unrelated one")


class FootfallMark(bpy.types.PropertyGroup):
    frame: IntProperty(name="Frame", description="The scene frame", min=1)
    pixel: FloatVectorProperty(name="Pixel", description="Right and down from the footage's top left corner", size=2)


def _forget_answers(self: Any, _context: Any) -> None:
    self.answer = ""
    self.hits.clear()


class FootfallLibrary(bpy.types.PropertyGroup):
    path: StringProperty(
        name="Library", description="The library file", subtype="FILE_PATH", options=RELATIVE_PATH_OPTIONS
    )
    clips: CollectionProperty(type=FootfallClip)
    active_clip: IntProperty(name="Clip", description="A clip of the library", options=set())
    reading: PointerProperty(type=FootfallReading)

    source: EnumProperty(
        name="Motion",
        description="The motion to recognize, search for, reconstruct or change",
        items=(
            ("ACTION", "Rig's Action", "An action of the rig"),
            ("FILE", "File", "Mocap, or 2D tracks from DeepLabCut, SLEAP or a spreadsheet"),
            ("MARKS", "Marked Points", "The head and feet, marked by you on a few frames of the footage"),
            ("MARKERS", "Tracking Markers", "The markers of a clip in the Movie Clip Editor"),
            ("FIT", "Fit", "The head and feet of the last fit, as they lie on the footage"),
        ),
        options=set(),
        update=_forget_answers,
    )
    action: PointerProperty(
        name="Action", description="Empty takes the one that is playing", type=bpy.types.Action, update=_forget_answers
    )
    file: StringProperty(
        name="File",
        description="Mocap or 2D tracks",
        subtype="FILE_PATH",
        options=RELATIVE_PATH_OPTIONS,
        update=_forget_answers,
    )
    markers: PointerProperty(
        name="Clip",
        description="A movie clip with markers named like Head, Front Left and Hind Right",
        type=bpy.types.MovieClip,
        update=_forget_answers,
    )
    marks: CollectionProperty(type=FootfallMark)
    marks_footage: StringProperty(name="Marked Footage", description="The footage that the marks are on")
    followed: StringProperty(name="Followed Points", description="The marks, followed through the frames between")
    answer: StringProperty(name="Answer", description="The gait that was last recognized")

    method: EnumProperty(
        name="Method",
        description="How 3D motion is made from 2D tracks",
        items=(
            ("SMOOTH", "Whole Clip", "Follow the tracks closely, and smooth over the whole clip"),
            ("ONLINE", "Frame by Frame", "Solve each frame from the two before it"),
            ("STYLE", "Steady Stride", "Fit one clean stride and repeat it in step. Best for poor tracks"),
        ),
        options=set(),
    )
    second: StringProperty(
        name="Second Tracks",
        description="The same frames from a second camera",
        subtype="FILE_PATH",
        options=RELATIVE_PATH_OPTIONS,
    )
    cameras: StringProperty(
        name="Cameras",
        description="A JSON file with both cameras' calibration",
        subtype="FILE_PATH",
        options=RELATIVE_PATH_OPTIONS,
    )

    logical: BoolProperty(name="Follow Hits", description="Also search for what is like each hit", options=set())
    feature: EnumProperty(
        name="Compare",
        description="What must be alike",
        items=(
            ("MOTION", "Motion", "Poses and their speed, with little regard for the animal's build"),
            ("POSITION", "Position", "Where the head and feet are"),
            ("VELOCITY", "Velocity", "How fast the head and feet move"),
            ("ACCELERATION", "Acceleration", "How the head and feet speed up and slow down"),
        ),
        options=set(),
    )
    hits: CollectionProperty(type=FootfallHit)
    active_hit: IntProperty(name="Hit", description="A stretch of a clip that is like the motion", options=set())
    starter: EnumProperty(
        name="Starter Gait",
        description="A generated gait for any four-legged rig",
        items=[(gait.upper(), gait.title(), f"One stride of a generated {gait}") for gait in STARTER_GAITS],
        options=set(),
    )
    preview: PointerProperty(name="Preview", description="The stick figure", type=bpy.types.Object)

    observed_speed: FloatProperty(
        name="From", description="The motion's own speed. 0 measures it", unit="VELOCITY", min=0, options=set()
    )
    speed: FloatProperty(
        name="To",
        description="The new speed. Keyframe it for a change of pace over the scene's frames",
        unit="VELOCITY",
        default=2.0,
        min=0.0,
        max=1000.0,
        soft_max=20.0,
    )
    style: EnumProperty(
        name="Style",
        description="How much of the subject's own manner is kept",
        items=(
            ("AUTO", "Automatic", "Whichever predicts the library's own subjects better"),
            ("RESIDUAL", "Keep Own", "Keep the observed stride, and change it as the library's subjects change theirs"),
            ("BLEND", "Blend", "Mix the library's subjects that are most like this one"),
        ),
        options=set(),
    )


SETTINGS = FootfallLibrary
CLASSES = (FootfallReading, FootfallClip, FootfallHit, FootfallMark, FootfallLibrary)


def location(scene: Any) -> str:
    """The library's absolute path. Until one is chosen it is the user's own, among Blender's data files."""
    chosen = settings(scene).library.path
    own = os.path.join(bpy.utils.user_resource("DATAFILES", path="footfall"), f"library{SUFFIX}")
    return os.path.abspath(bpy.path.abspath(chosen)) if chosen else own


def problem(scene: Any) -> str | None:
    own = settings(scene).library
    if os.path.isfile(location(scene)):
        return None
    return "The library has moved. Open it again" if own.clips else "Add an action or mocap to the library first"


def marks_of(scene: Any) -> list[Any]:
    """The marks, unless they were made on other footage."""
    own = settings(scene).library
    return list(own.marks) if own.marks_footage == base_name(settings(scene).footage.path) else []


def marked_frames(scene: Any) -> list[int]:
    return sorted({mark.frame for mark in marks_of(scene)})


def action_of(scene: Any) -> Any:
    rig = settings(scene).rig
    return settings(scene).library.action or (rig and rig.animation_data and rig.animation_data.action)


def marks_problem(scene: Any) -> str | None:
    return footage.problem(scene) or (None if len(marked_frames(scene)) > 1 else "Mark at least two frames")


def query_problem(scene: Any) -> str | None:
    """Why there is nothing to ask the library about, or None."""
    own = settings(scene).library
    if reason := problem(scene):
        return reason
    if own.source == "ACTION":
        return rig_problem(scene) or (None if action_of(scene) else "The rig has no action. Choose one")
    if own.source == "MARKS":
        return marks_problem(scene)
    given, remedy = {
        "FILE": (own.file, "Choose a file of mocap or 2D tracks"),
        "MARKERS": (own.markers, "Choose a movie clip with markers"),
        "FIT": (settings(scene).fit.result, "Press Auto-Pose or Track in the Fit panel first"),
    }[own.source]
    return None if given else remedy
