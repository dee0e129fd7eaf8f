"""`scene.footfall.silhouette`: how the silhouettes are found, and what the user drew over the footage."""

from typing import Any

import bpy

from ...engine.vision.model_file import find_model
from ..common import compat
from . import footage, settings

METHODS = (
    ("network", "Automatic", "A small neural network, helped by the clip's colours and motion", 0),
    ("mixture", "Colours", "The colours of the animal and the background, as Gaussian mixtures. Needs no model", 1),
    ("grabcut", "GrabCut", "GrabCut, started on each frame from the one before. Needs no model", 2),
    ("key", "Colour Key", "Everything that differs from a backdrop of one colour, such as a green screen", 3),
    ("alpha", "Transparency", "The footage's own alpha channel", 4),
    ("masks", "Mask Files", "Ready masks, one a frame, as a video or a picture sequence", 5),
    ("blender", "Blender Mask", "A mask drawn in Blender's Movie Clip or Image Editor", 6),
    ("sketch", "Sketch", "Rough strokes for spine, legs and head that you draw over the footage", 7),
)
# Of boxes and strokes over the footage.
COLORS = {
    "animal": (1.0, 0.8, 0.1, 1.0),
    "subject": (0.2, 1.0, 0.3, 1.0),
    "background": (1.0, 0.2, 0.2, 1.0),
    "keep": (0.2, 1.0, 0.3, 0.7),
    "remove": (1.0, 0.2, 0.2, 0.7),
    "sketch": (1.0, 1.0, 1.0, 0.9),
}


def _redraw(self: Any, context: Any) -> None:
    if context.area:
        context.area.tag_redraw()


class SilhouetteSettings(bpy.types.PropertyGroup):
    method: bpy.props.EnumProperty(
        name="Method", description="How the animal is told from its background", items=METHODS, options=set()
    )
    careful: bpy.props.BoolProperty(
        name="Careful",
        description="Run the network on every frame: several times slower, and better on fast, faint legs",
        options=set(),
    )
    quick: bpy.props.BoolProperty(
        name="Quick",
        description="Follow the animal with Footfall's own network alone: several times faster, and all that a fit "
        "needs, but the outlines are rounder. Animate Rig switches it on unless silhouettes have been found already",
        options=set(),
    )
    masks: bpy.props.StringProperty(
        name="Masks",
        description="A video of masks, a folder of them, or one picture of their sequence",
        subtype="FILE_PATH",
        options=compat.RELATIVE_PATH_OPTIONS,
    )
    mask: bpy.props.PointerProperty(name="Mask", description="The mask that outlines the animal", type=bpy.types.Mask)
    use_key_color: bpy.props.BoolProperty(
        name="Choose Colour",
        description="Give the backdrop's colour. Otherwise the picture's border gives it",
        options=set(),
    )
    key_color: bpy.props.FloatVectorProperty(
        name="Backdrop",
        description="The colour to leave out",
        subtype="COLOR_GAMMA",
        default=(0.0, 1.0, 0.0),
        min=0.0,
        max=1.0,
        options=set(),
    )
    key_tolerance: bpy.props.FloatProperty(
        name="Tolerance",
        description="How far a colour may be from the backdrop's and still be left out",
        subtype="FACTOR",
        default=0.25,
        min=0.001,
        max=1.0,
        options=set(),
    )
    use_range: bpy.props.BoolProperty(
        name="Limit Frames", description="Work on a part of the footage only", options=set()
    )
    frame_start: bpy.props.IntProperty(
        name="First", description="First frame to work on", default=1, min=1, options=set()
    )
    frame_end: bpy.props.IntProperty(
        name="Last", description="Last frame to work on", default=250, min=1, options=set()
    )
    brush: bpy.props.IntProperty(
        name="Brush",
        description="Width of new strokes on the screen",
        subtype="PIXEL",
        default=12,
        min=2,
        max=200,
        options=set(),
    )
    show: bpy.props.BoolProperty(
        name="Show Silhouette",
        description="Draw the silhouette, boxes and strokes over the footage",
        default=True,
        options=set(),
        update=_redraw,
    )
    model: bpy.props.StringProperty(
        name="Model", description="An ONNX model for this scene, in place of the preference"
    )
    drawings: bpy.props.StringProperty(name="Drawings", description="The boxes and strokes on each clip")
    mask_stamp: bpy.props.StringProperty(name="Mask Stamp", description="Identifies the Blender mask as last read")


class FootfallPreferences(bpy.types.AddonPreferences):
    bl_idname = __name__.rsplit(".", 3)[0]
    layout: Any

    model: bpy.props.StringProperty(
        name="Segmentation Model",
        description="Another ONNX model of U²-Net's kind: a 320 x 320 RGB picture in, a mask out. "
        "Leave empty for the standard model",
        subtype="FILE_PATH",
    )

    def draw(self, context: Any) -> None:
        self.layout.prop(self, "model")
        if find_model() is None:
            self.layout.operator("footfall.fetch_model", icon="IMPORT")


SETTINGS = SilhouetteSettings
CLASSES = (SilhouetteSettings, FootfallPreferences)


def chosen_model(scene: Any) -> str:
    """The path of the user's own model, or "" for the standard one."""
    context: Any = bpy.context
    addon = context.preferences.addons.get(FootfallPreferences.bl_idname)
    path = settings(scene).silhouette.model or (addon.preferences.model if addon and addon.preferences else "")
    return path and bpy.path.abspath(path)


def problem(scene: Any) -> str | None:
    """Why silhouettes cannot be found yet, or None."""
    own = settings(scene).silhouette
    if own.method == "masks" and not own.masks:
        return footage.problem(scene) or "Choose the mask files first"
    if own.method == "blender" and not own.mask:
        return footage.problem(scene) or "Choose a mask first"
    return footage.problem(scene)
