import numpy as np
import pytest

from footfall.engine.synthetic.animals import make_animal


@pytest.mark.parametrize("kind", ["quadruped", "bird"])
def test_add_animal_makes_a_skinned_rig(scene, kind):
    import bpy

    bpy.ops.footfall.add_animal()
    bpy.ops.object.mode_set(mode="POSE")
    assert bpy.ops.footfall.add_animal(kind=kind.upper()) == {"FINISHED"}
    rig, body = scene.footfall.rig, make_animal(kind)
    assert rig == bpy.context.object and rig.mode == "OBJECT"
    assert np.allclose([rig.data.bones[name].head_local for name in body.skeleton.names], body.skeleton.heads)
    rig.pose.bones["hips"].location.x = 1
    posed = rig.children[0].evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices
    assert np.allclose([vertex.co for vertex in posed], body.skin.vertices + (1, 0, 0), atol=1e-5)
