"""A curve object as a path to travel along."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils.geometry import interpolate_bezier

from ...engine.core.arrays import Array
from ...engine.core.errors import FootfallError
from ...engine.core.files import PathLike

_STEPS = 48  # points for each stretch between two control points


def path_points(curve: Any) -> Array:
    """World points (P, 3) along the curve's first spline; its bevel and extrusion do not count."""
    splines = curve.data.splines if curve.type == "CURVE" else []
    points = _spline_points(splines[0]) if len(splines) else np.zeros((0, 3))
    matrix = np.array(curve.matrix_world)
    points = points @ matrix[:3, :3].T + matrix[:3, 3]
    if len(points):
        points = points[np.append(True, np.linalg.norm(np.diff(points, axis=0), axis=1) > 1e-7)]
    if len(points) < 2 or np.ptp(points[:, :2], axis=0).max() < 1e-5:
        raise FootfallError(f'"{curve.name}" leads nowhere over the ground. Lengthen the curve, or clear Path.')
    return points


def append_path(scene: Any, file: PathLike, name: str) -> Any:
    """Add the curve object of that name in a .blend to the scene."""
    wanted: Any = None
    if Path(file).suffix.lower() == ".blend":
        loading: Any = bpy.data.libraries.load
        with loading(str(Path(file).resolve())) as (found, wanted):
            wanted.objects = [name] if name in found.objects else []
    if not wanted or not wanted.objects or wanted.objects[0].type != "CURVE":
        raise FootfallError(
            f'{file}: has no curve object "{name}". Draw the path in the .blend of the rig, and name it.'
        )
    scene.collection.objects.link(wanted.objects[0])
    scene.view_layers[0].update()
    return wanted.objects[0]


def _spline_points(spline: Any) -> Array:
    closed = spline.use_cyclic_u
    if spline.type == "BEZIER":
        knots = [*spline.bezier_points, *spline.bezier_points[: int(closed)]]
        pairs = zip(knots[:-1], knots[1:], strict=True)
        return np.reshape(
            [interpolate_bezier(a.co, a.handle_right, b.handle_left, b.co, _STEPS) for a, b in pairs], (-1, 3)
        )
    controls = np.reshape([point.co for point in spline.points], (-1, 4))
    if spline.type == "POLY" or len(controls) < 3:
        return np.vstack([controls, controls[: int(closed)]])[:, :3]
    return _nurbs_points(spline)


def _nurbs_points(spline: Any) -> Array:
    """Blender evaluates a bare copy, since it has many kinds of knots and no function for them."""
    data = bpy.data.curves.new("Footfall Path", "CURVE")
    holder = bpy.data.objects.new(data.name, data)
    try:
        data.dimensions = "3D"
        copy = data.splines.new("NURBS")
        copy.points.add(len(spline.points) - 1)
        for new, old in zip(copy.points, spline.points, strict=True):
            new.co = old.co
        for name in ("use_cyclic_u", "use_endpoint_u", "use_bezier_u", "order_u"):
            setattr(copy, name, getattr(spline, name))
        copy.resolution_u = _STEPS
        mesh = holder.to_mesh()
        points = np.reshape([vertex.co for vertex in mesh.vertices] if mesh else [], (-1, 3))
        return np.vstack([points, points[: int(spline.use_cyclic_u)]])
    finally:
        bpy.data.batch_remove([holder, data])
