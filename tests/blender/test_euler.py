import bpy  # noqa: F401  (provides mathutils)
import numpy as np
import pytest
from mathutils import Euler

from footfall.engine.geometry import euler, rotations


@pytest.mark.parametrize("mode", ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"])
def test_euler_angles_are_blenders_and_come_back_without_jumps(mode):
    random = np.random.default_rng(3)
    angles = random.normal(size=(4, 3)) * 4 + np.linspace(0, 9, 400)[:, None, None] * random.normal(size=(4, 3))
    turned = euler.to_quaternions(angles, mode)
    assert np.allclose(rotations.to_matrix(turned[7, 1]), Euler(angles[7, 1], mode).to_matrix(), atol=1e-5)
    assert np.allclose(euler.from_quaternions(turned, mode, angles[50], at=50), angles, atol=1e-6)
