"""The Fit panel."""

import math
from typing import Any

import bpy

from ..scene.properties import settings, version_problem
from .base import ORDER, FootfallPanel, paragraph

_MOST_DOUBTS = 3  # the Fit panel lists every part


def _result(scene: Any) -> Any:
    if version_problem(scene) or not settings(scene).fit.result:
        return None
    from ..scene.fit.fit_result import result_of

    return result_of(scene)


def overlap_on(result: Any, frame: int) -> str:
    """How well the fit covers a footage frame, counted from 0."""
    overlap = result.iou[frame] if result.on(frame) else math.nan
    return f"Frame {frame + 1}: " + (f"{overlap:.0%} overlap" if math.isfinite(overlap) else "not fitted")


def draw_verdict(layout: Any, context: Any) -> None:
    """A tick for a fit that holds up; else each doubt with its remedy and a button to its frame."""
    result = _result(context.scene)
    if result is None or (verdict := result.verdict) is None:
        return
    paragraph(layout, context, verdict.summary, "ERROR" if verdict.doubts else "CHECKMARK")
    for doubt in verdict.doubts[:_MOST_DOUBTS]:
        box = layout.box()
        paragraph(box, context, f"{doubt.part} {doubt.problem}. {doubt.remedy}")
        box.operator("footfall.show_doubt", text=f"Frame {doubt.frame + 1}", icon="VIEWZOOM").frame = doubt.frame + 1
    if not result.tracked and result.main.points is not None:
        layout.prop(settings(context.scene).fit, "follow")
    if verdict.doubts:
        layout.operator("footfall.pin_joint", text="Drag a Point", icon="PINNED")


class FOOTFALL_PT_fit(FootfallPanel):
    bl_label = "Fit"
    bl_order = ORDER.index("fit")
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, own, result = self.layout, settings(context.scene).fit, _result(context.scene)
        column = layout.column(align=True)
        column.operator("footfall.auto_pose", icon="ARMATURE_DATA")
        column.operator("footfall.track", icon="TRACKING")
        if result is None:
            paragraph(layout, context, "Auto-Pose fits a gait. Track follows any other motion.")
            return
        layout.label(text="Swap Near and Far Legs")
        row = layout.row(align=True)
        for pair, text, swapped in (("FORE", "Front", own.swap_fore), ("HIND", "Hind", own.swap_hind)):
            row.operator("footfall.swap_legs", text=text, depress=swapped).pair = pair
        if result.verdict:
            paragraph(layout, context, result.verdict.sides_text)
            column = layout.column(align=True)
            for finding in result.verdict.findings:
                error = "" if finding.error is None else f": {finding.error:.0%} off"
                column.label(text=finding.part + error, icon="ERROR" if finding.problem else "BLANK1")
        layout.prop(own, "show")
        column = layout.column(align=True)
        column.label(text=f"Rig on silhouette: {result.mean_iou:.0%}")
        column.label(text=overlap_on(result, context.scene.frame_current - 1))
        layout.operator("footfall.worst_fit", icon="VIEWZOOM")


class _FitSubpanel(FootfallPanel):
    bl_parent_id = "FOOTFALL_PT_fit"
    bl_options = {"DEFAULT_CLOSED"}


class FOOTFALL_UL_corrections(bpy.types.UIList):
    def draw_item(self, context: Any, layout: Any, data: Any, item: Any, _icon: Any, _owner: Any, _name: Any) -> None:  # type: ignore[override]
        icon = "PINNED" if item.kind == "PIN" else "SELECT_SET"
        layout.label(text=f"{item.frame}: {item.name}", icon=icon, translate=False)


class FOOTFALL_MT_assign_outline(bpy.types.Menu):
    """Say which limb a stretch of the outline belongs to on this frame"""

    bl_label = "Assign Outline"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for part in getattr(_result(context.scene), "parts", ()):
            layout.operator("footfall.assign_outline", text=part).part = part


class FOOTFALL_PT_fit_corrections(_FitSubpanel):
    bl_label = "Corrections"

    def draw(self, context: Any) -> None:
        layout, own, result = self.layout, settings(context.scene).fit, _result(context.scene)
        column = layout.column(align=True)
        column.operator("footfall.pin_joint", icon="PINNED")
        row = column.row(align=True)
        row.enabled = result is not None
        row.menu("FOOTFALL_MT_assign_outline", icon="SELECT_SET")
        column.operator("footfall.correct_pose", icon="KEY_HLT")
        if len(own.corrections):
            row = layout.row()
            row.template_list("FOOTFALL_UL_corrections", "", own, "corrections", own, "active_correction", rows=3)
            row.operator("footfall.remove_correction", text="", icon="REMOVE")
        paragraph(layout, context, "Correct any frame, then fit again.")


class FOOTFALL_PT_fit_view(_FitSubpanel):
    bl_label = "View"

    def draw(self, context: Any) -> None:
        layout, own, result = self.layout, settings(context.scene).fit, _result(context.scene)
        found = f": {'right' if result.main.faces_right else 'left'}" if result and own.facing == "AUTO" else ""
        layout.label(text=f"Facing{found}")
        layout.row().prop(own, "facing", expand=True)
        for name in ("angle", "elevation"):
            row = layout.split(factor=0.7, align=True)
            value = row.row(align=True)
            value.enabled = not getattr(own, f"find_{name}")
            value.prop(own, name)
            row.prop(own, f"find_{name}", toggle=True)
        layout.label(text="Track Through")
        layout.prop(own, "camera", text="")


class FOOTFALL_PT_fit_proportions(_FitSubpanel):
    bl_label = "Proportions"

    def draw(self, context: Any) -> None:
        proportions = settings(context.scene).fit.proportions
        if not len(proportions):
            paragraph(self.layout, context, "They are listed after the first fit.")
        column = self.layout.column(align=True)
        for proportion in proportions:
            row = column.row(align=True)
            row.prop(proportion, "factor", text=proportion.name.title().replace("Fore ", "Front "))
            row.prop(proportion, "held", text="", icon="LOCKED" if proportion.held else "UNLOCKED")


class FOOTFALL_PT_fit_bones(_FitSubpanel):
    bl_label = "Bones"

    def draw(self, context: Any) -> None:
        layout, rules = self.layout, settings(context.scene).fit.bones
        layout.label(text="Selected Bones")
        row = layout.row(align=True)
        for rule, text in (("LOCKED", "Lock"), ("TOGETHER", "Link"), ("FREE", "Free")):
            row.operator("footfall.set_fit_bones", text=text).rule = rule
        for group in sorted({rule.group for rule in rules}):
            names = ", ".join(rule.name for rule in rules if rule.group == group)
            paragraph(layout, context, names, "LINKED" if group else "LOCKED")
        if len(rules):
            layout.operator("footfall.set_fit_bones", text="Free All").rule = "CLEAR"


class FOOTFALL_PT_fit_keypoints(_FitSubpanel):
    bl_label = "Keypoints"

    def draw(self, context: Any) -> None:
        layout, own = self.layout, settings(context.scene).fit
        row = layout.row(align=True)
        row.operator("footfall.load_keypoints", icon="FILEBROWSER")
        if own.keypoints_name:
            row.operator("footfall.clear_keypoints", text="", icon="X")
            paragraph(layout, context, own.keypoints_name, "FILE_TEXT")
        layout.label(text="Tracking Markers")
        layout.prop(own, "markers", text="")


CLASSES = (
    FOOTFALL_UL_corrections,
    FOOTFALL_MT_assign_outline,
    FOOTFALL_PT_fit,
    FOOTFALL_PT_fit_corrections,
    FOOTFALL_PT_fit_view,
    FOOTFALL_PT_fit_proportions,
    FOOTFALL_PT_fit_bones,
    FOOTFALL_PT_fit_keypoints,
)
