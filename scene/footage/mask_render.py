"""A Blender mask as pictures. Blender draws them itself, so animation, parenting, layers and holes all count."""

import os
from typing import Any

import bpy

from ...engine.core.jobs import Job, Step
from ..common import compat


def render_mask(scene: Any, mask: Any, size: tuple[int, int], frames: range, folder: str) -> Job[None]:
    """Write one PNG of `size` into `folder` for each of the footage `frames`, counted from 0."""
    stage: Any = bpy.data.scenes.new("Footfall Mask")
    first, last, current = mask.frame_start, mask.frame_end, scene.frame_current
    stage.sequence_editor_create()
    try:
        render = stage.render
        render.resolution_x, render.resolution_y, render.resolution_percentage = *size, 100
        render.image_settings.file_format, render.image_settings.color_mode = "PNG", "BW"
        render.use_compositing, render.dither_intensity, stage.view_settings.view_transform = False, 0, "Standard"
        mask.frame_start, mask.frame_end = 1, frames.stop + 1  # a strip shows only the mask's own range
        compat.strips(stage).new_mask("Mask", mask, 1, 1)
        for done, frame in enumerate(frames):
            scene.frame_set(frame + 1)  # the strip shows the mask as the open scene has animated it
            stage.frame_current = frame + 1
            render.filepath = os.path.join(folder, f"{frame + 1:06}.png")
            bpy.ops.render.render(write_still=True, scene=stage.name)
            yield Step(done / len(frames), "Reading the mask")
    finally:
        for strip in list(compat.strips(stage)):
            compat.strips(stage).remove(strip)
        bpy.data.scenes.remove(stage)
        mask.frame_start, mask.frame_end = first, last
        scene.frame_set(current)
