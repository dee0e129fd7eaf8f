"""Correcting a fit on one frame: pinning a joint, assigning outline to a limb, or posing the rig."""

from typing import Any

from bpy.props import FloatVectorProperty, IntProperty, StringProperty

from ..scene.common import viewport
from ..scene.properties import fit as fit_settings
from ..scene.properties import settings
from .base import FootfallOperator, redraw, release_mouse, take_mouse


class Dragging(FootfallOperator):
    """One drag over the footage, in footage pixels. The overlay draws the drag of `current`."""

    bl_options = {"UNDO"}
    current: "Dragging | None" = None
    hint = ""
    start: tuple[float, float] | None = None
    end = (0.0, 0.0)

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return fit_settings.result_problem(context.scene)

    def pressed(self, context: Any) -> None:
        """The drag has begun at `start`."""

    def released(self) -> None:
        """Set the operator's properties from `start` and `end`."""
        raise NotImplementedError

    def invoke(self, context: Any, event: Any) -> Any:
        from ..scene.footage.camera import look_through

        if not context.area or context.area.type != "VIEW_3D":
            return self.execute(context)
        if context.space_data.region_3d.view_perspective != "CAMERA":
            look_through(context.scene, [context.area])
        viewport.pause(context.scene)
        settings(context.scene).fit.show, Dragging.current = True, self
        return take_mouse(self, context, "CROSSHAIR", f"{self.hint}. Esc cancels")

    def modal(self, context: Any, event: Any) -> Any:
        from ..scene.footage.camera import region_to_pixels

        if event.type in ("ESC", "RIGHTMOUSE") or not context.area or self.problem(context):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type not in ("LEFTMOUSE", "MOUSEMOVE"):
            return {"PASS_THROUGH"} if "WHEEL" in event.type or event.type == "MIDDLEMOUSE" else {"RUNNING_MODAL"}
        region = next(region for region in context.area.regions if region.type == "WINDOW")
        self.end = tuple(region_to_pixels(context, (event.mouse_x - region.x, event.mouse_y - region.y)).tolist())
        if event.type == "LEFTMOUSE" and event.value == "PRESS":
            self.start = self.end
            self.pressed(context)
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE" and self.start:
            self.cancel(context)
            self.released()
            return self.execute(context)
        if self.start:
            redraw(context)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        Dragging.current = None
        release_mouse(context)


class FOOTFALL_OT_pin_joint(Dragging):
    """Drag a found point, or a joint of the fit, to where it belongs on this frame. The next fit keeps it there"""

    bl_idname = "footfall.pin_joint"
    bl_label = "Pin Joint"
    hint = "Drag a dot to where that joint belongs"

    joint: StringProperty(
        name="Joint", description="A bone, for its head; a limb, for its tip; or a point such as Nose"
    )
    pixel: FloatVectorProperty(name="Pixel", description="Right and down from the footage's top left corner", size=2)

    def pressed(self, context: Any) -> None:
        from ..scene.fit.fit_result import nearest_joint

        self.joint = nearest_joint(context.scene, self.end)

    def released(self) -> None:
        self.pixel = self.end

    def perform(self, context: Any) -> str:
        from ..scene.fit.fit_result import correct_fit

        correct_fit(context.scene, self.joint, self.pixel[:])
        return f"Pinned {self.joint}. Press Animate Rig to use it"


class FOOTFALL_OT_assign_outline(Dragging):
    """Drag a box around the stretch of the animal's outline that belongs to this part on this frame"""

    bl_idname = "footfall.assign_outline"
    bl_label = "Assign Outline"
    hint = "Drag a box around that part's outline"

    part: StringProperty(name="Part", description="A limb such as Front Left, the Tail, or a bone of one")
    box: FloatVectorProperty(name="Box", description="Two corners, in footage pixels", size=4)

    def released(self) -> None:
        self.box = (*(self.start or self.end), *self.end)

    def perform(self, context: Any) -> str:
        from ..scene.fit.fit_result import correct_fit

        correct_fit(context.scene, self.part, self.box[:])
        return f"Assigned outline to {self.part}. Press Auto-Pose or Track to use it"


class FOOTFALL_OT_correct_pose(FootfallOperator):
    """Keep the rig as you have posed it on this frame. The next fit spreads the correction forward and backward"""

    bl_idname = "footfall.correct_pose"
    bl_label = "Keep as Correction"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return fit_settings.result_problem(context.scene)

    def perform(self, context: Any) -> str:
        from ..scene.poses.edits import offset_frames, set_pose_edit
        from ..scene.poses.keying import keep_pose

        scene, rig = context.scene, settings(context.scene).rig
        keep_pose(scene, rig)
        if scene.frame_current in offset_frames(scene, rig):
            set_pose_edit(scene, rig, scene.frame_current, keep_offset=False)
        return "Kept the pose. Press Auto-Pose or Track to spread it"


class FOOTFALL_OT_remove_correction(FootfallOperator):
    """Remove the highlighted pin or stretch of outline"""

    bl_idname = "footfall.remove_correction"
    bl_label = "Remove Correction"
    bl_options = {"UNDO"}

    @classmethod
    def problem(cls, context: Any) -> str | None:
        own = settings(context.scene).fit
        return None if 0 <= own.active_correction < len(own.corrections) else "Highlight a correction in the list"

    def perform(self, context: Any) -> None:
        own = settings(context.scene).fit
        own.corrections.remove(own.active_correction)
        own.active_correction = max(0, own.active_correction - 1)


class FOOTFALL_OT_worst_fit(FootfallOperator):
    """Go to the frame on which the rig overlaps the silhouette least"""

    bl_idname = "footfall.worst_fit"
    bl_label = "Worst Frame"

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return fit_settings.result_problem(context.scene)

    def perform(self, context: Any) -> None:
        import numpy as np

        from ..scene.fit.fit_result import require_result

        viewport.pause(context.scene)
        settings(context.scene).fit.show = True
        context.scene.frame_set(int(np.nanargmin(require_result(context.scene).iou)) + 1)


class FOOTFALL_OT_show_doubt(FootfallOperator):
    """Go to the frame that shows this best, with the fit and the found points drawn over the footage"""

    bl_idname = "footfall.show_doubt"
    bl_label = "Show Doubt"

    frame: IntProperty(name="Frame", description="The scene frame to look at", default=1, options={"SKIP_SAVE"})

    @classmethod
    def problem(cls, context: Any) -> str | None:
        return fit_settings.result_problem(context.scene)

    def perform(self, context: Any) -> None:
        viewport.pause(context.scene)
        settings(context.scene).fit.show = True
        context.scene.frame_set(self.frame)


CLASSES = (
    FOOTFALL_OT_pin_joint,
    FOOTFALL_OT_assign_outline,
    FOOTFALL_OT_correct_pose,
    FOOTFALL_OT_remove_correction,
    FOOTFALL_OT_worst_fit,
    FOOTFALL_OT_show_doubt,
)
