"""Footage beside a shot: the shot stays as it is, and gets the same motion at its own rate."""

import bpy
import numpy as np
import pytest

from footfall import api
from footfall.engine.core.curves import Curve
from footfall.engine.core.errors import FootfallError
from footfall.engine.synthetic.clips import write_clip
from footfall.scene.common import actions, compat
from footfall.scene.footage import shot as shots
from footfall.scene.rig.selection import selected_rig


def state(scene):
    render = scene.render
    size = render.resolution_x, render.resolution_y
    return scene.frame_start, scene.frame_end, render.fps, size, scene.camera, set(scene.objects.keys())


@pytest.fixture
def shot(scene, tmp_path):
    assert not shots.is_in_use(scene)
    scene.frame_end, scene.frame_start, scene.render.fps = 1120, 1001, 60
    scene.render.resolution_x, scene.render.resolution_y = 2048, 858
    api.add_animal(scene)
    write_clip(tmp_path / "clip.mp4", "gallop", 6, (96, 64))
    return scene


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
def test_the_shot_keeps_its_settings_and_gets_the_motion_in_time(shot, tmp_path, interpolation):
    before, rig = state(shot), shot.footfall.rig
    assert shots.is_in_use(shot)
    scene = api.load_footage_beside(shot, tmp_path / "clip.mp4", 25)
    assert scene.footfall.rig == rig and {rig, *rig.children} <= set(scene.objects) and scene.frame_end == 6
    frames = np.arange(1.0, 27, 5)
    curve = Curve(actions.bone_path(rig.pose.bones[0].name, "location"), 0, "", frames, np.sin(frames), interpolation)
    source = actions.bake(rig, "Gait", [curve])
    for start in (None, 1040):  # the second replaces the first
        sent = api.send_to_shot(scene, start)
        first = start or 1001
        assert sent.frame_range[:] == pytest.approx((first, first + 60)) and rig.animation_data.action == sent
        old, new = (next(iter(compat.fcurves(action, rig))) for action in (source, sent))
        expected = [old.evaluate(1 + n * 25 / 60) for n in range(61)]
        assert [new.evaluate(first + n) for n in range(61)] == pytest.approx(expected, abs=2e-3)
    assert state(shot) == before and sorted(bpy.data.actions.keys()) == ["Gait", "Gait Shot"]
    bpy.ops.footfall.open_footage_scene(scene_name=scene.name)
    assert rig.animation_data.action == source


def test_bad_footage_leaves_no_scene_behind(shot, tmp_path):
    before = state(shot)
    with pytest.raises(FootfallError):
        api.load_footage_beside(shot, tmp_path / "none.mp4")
    assert len(bpy.data.scenes) == 1 and state(shot) == before


def test_a_script_imports_into_its_own_scene_unless_it_asks(shot, tmp_path):
    bpy.ops.footfall.import_footage(filepath=str(tmp_path / "clip.mp4"), keep_shot=True)
    assert shot.frame_start == 1001 and len(shots.footage_scenes(shot)) == 1
    bpy.ops.footfall.import_footage(filepath=str(tmp_path / "clip.mp4"))
    assert (shot.frame_start, shot.frame_end, shot.render.resolution_x) == (1, 6, 96)


def test_a_selected_mesh_stands_for_its_rig(scene):
    first, second = api.add_animal(scene), api.add_animal(scene, "bird")
    scene.view_layers[0].update()
    scene.view_layers[0].objects.active = None
    for placed in scene.objects:
        placed.select_set(placed == first.children[0])
    assert selected_rig(scene) == first
    second.select_set(True)
    assert selected_rig(scene) is None
    scene.view_layers[0].objects.active = second
    assert selected_rig(scene) == second
