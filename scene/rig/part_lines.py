"""The rig's bones as lines in the world, each with the part that it belongs to, for drawing and picking."""

from collections.abc import Iterator
from typing import Any

from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector
from mathutils.geometry import intersect_point_line

_PICK_RADIUS = 25  # pixels


def part_lines(entry: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each of the entry's `bones` with its two ends, as the rig is posed now."""
    bones, matrix = entry.rig.pose.bones, entry.rig.matrix_world
    for shown in entry.bones:
        if bone := bones.get(shown.name):
            yield shown, matrix @ bone.head, matrix @ (bone.matrix @ Vector(shown.end))


def bone_at(entry: Any, region: Any, view: Any, x: float, y: float) -> str:
    """The name of the bone whose line is nearest to a pixel of the region; "" if none is near."""
    point, found = Vector((x, y)), [(float(_PICK_RADIUS), "")]
    for shown, *ends in part_lines(entry):
        a, b = (location_3d_to_region_2d(region, view, end) for end in ends)
        if a is not None and b is not None:
            along = min(max(intersect_point_line(point, a, b)[1], 0.05), 0.95) if (a - b).length else 0.0
            found.append(((a.lerp(b, along) - point).length, shown.name))
    return min(found)[1]
