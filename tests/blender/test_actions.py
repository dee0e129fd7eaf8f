import bpy
import numpy as np
import pytest

from footfall.engine.core.curves import Curve
from footfall.scene.common import actions, compat


@pytest.fixture
def owner(scene):
    empty = bpy.data.objects.new("Thing", None)
    scene.collection.objects.link(empty)
    return empty


def rise(height):
    return [Curve("location", 2, "Object", np.array([1.0, 11.0]), np.array([0.0, height]))]


def test_a_bake_plays_and_replaces_an_unedited_bake(scene, owner):
    actions.bake(owner, "Gait", rise(1))
    actions.bake(owner, "Gait", rise(4))
    scene.frame_set(6)
    assert owner.location.z == pytest.approx(2)
    assert [action.name for action in bpy.data.actions] == ["Gait"]


@pytest.mark.parametrize("edit", ["key", "rename", "nla", "modifier"])
def test_an_edited_bake_is_kept(owner, edit):
    first = actions.bake(owner, "Gait", rise(1))
    if edit == "key":
        compat.fcurves(first, owner)[0].keyframe_points[1].co.y = 3
    elif edit == "rename":
        first.name = "Mine"
    elif edit == "nla":
        owner.animation_data.nla_tracks.new().strips.new("Strip", 1, first)
    else:
        compat.fcurves(first, owner)[0].modifiers.new("NOISE")
    second = actions.bake(owner, "Gait", rise(2))
    assert set(bpy.data.actions) == {first, second} and first.users > 0
