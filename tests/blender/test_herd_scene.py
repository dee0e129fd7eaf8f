import json

import bpy
import numpy as np
import pytest
from herd_pictures import cells, write

from footfall.cli import main
from footfall.engine.herd.flipbook import Flipbook
from footfall.scene.common import compat
from footfall.scene.herd import herd_sprite
from footfall.scene.herd.herd_store import active_herd


@pytest.fixture
def flock(tmp_path):
    return write(tmp_path / "flock.png", cells("flap", np.array([3, 0, 5, 1, 4, 2]) / 10))


def cards(sprite):
    """The corners (N, 4, 3) and the middles (N, 2) on the sheet of the sprite's cards."""
    mesh = sprite.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    corners = np.array([mesh.vertices[loop.vertex_index].co for loop in mesh.loops]).reshape(-1, 4, 3)
    return corners, np.array([item.vector for item in mesh.attributes[herd_sprite.UV].data]).reshape(-1, 4, 2).mean(1)


def test_buttons_edit_the_herd_and_it_is_saved(scene, flock, tmp_path):
    assert not bpy.ops.footfall.herd_sprite.poll()
    bpy.ops.footfall.herd_load(filepath=flock)
    order, box = active_herd(scene).ordering.order, active_herd(scene).snapshots[1].box
    bpy.ops.footfall.herd_change(change="REVERSE")
    bpy.ops.footfall.herd_change(change="CHOOSE", animal=order[1] + 1)
    bpy.ops.footfall.herd_change(change="LATER")
    assert active_herd(scene).ordering.order == (*order[:1:-1], order[0], order[1])

    bpy.ops.footfall.herd_change(change="REMOVE", animal=2)
    assert len(active_herd(scene).snapshots) == 5 and not bpy.ops.footfall.herd_bake.poll()
    with pytest.raises(RuntimeError, match="no animal 9"):
        bpy.ops.footfall.herd_change(change="SPLIT", animal=9)
    bpy.ops.footfall.herd_add(box=box)
    scene.footfall.herd.pictures[0].closure = "CLOSED"
    bpy.ops.footfall.herd_order()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "herd.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "herd.blend"))
    assert len(active_herd(bpy.context.scene).snapshots) == 6

    bpy.ops.footfall.herd_export(directory=str(tmp_path / "out"))
    assert json.loads((tmp_path / "out" / "cycle.json").read_text())["closed"]
    bpy.context.scene.footfall.herd.count = 7
    bpy.ops.footfall.herd_sprite()
    corners, shown = cards(bpy.data.objects["flock Flock"])
    assert len(np.unique(corners.mean(axis=1), axis=0)) == 7 and len(np.unique(shown.round(3), axis=0)) > 3
    assert np.ptp(corners[..., 0], axis=1).max() < 1e-5  # with no camera they show their side
    bpy.ops.footfall.herd_unload()
    assert not bpy.context.scene.footfall.herd.pictures


def test_too_few_animals_are_kept_for_editing(scene, tmp_path):
    bpy.ops.footfall.herd_load(filepath=write(tmp_path / "two.png", cells("flap", [0, 0.5])))
    assert len(active_herd(scene).snapshots) == 2
    with pytest.raises(RuntimeError, match="too few animals"):
        bpy.ops.footfall.herd_order()
    with pytest.raises(RuntimeError, match="missing.png"):
        bpy.ops.footfall.herd_load(filepath=str(tmp_path / "missing.png"))
    assert len(scene.footfall.herd.pictures) == 1


def test_sprite_turns_to_the_camera_and_shows_the_nearest_side_in_time(scene):
    side, above = [[0, -1, 0], [0, 0, 1], [-1, 0, 0]], [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    book = Flipbook(np.full((2, 4, 8, 8, 4), 255, np.uint8), np.array([side, above], float), 8.0, 0.0)
    scene.render.fps, scene.footfall.herd.stride_time = 24, 1 / 3
    sprite = herd_sprite.add_flipbook(scene, book, "test")
    scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(scene.camera)
    for place, frame, cell in (((9, 2, 3), 1, 0), ((-9, 1, 0), 3, 1), ((1, 2, 9), 7, 7), ((0, -9, 0), 9, 0)):
        scene.camera.location = place
        scene.frame_set(frame)
        (corners,), (shown,) = cards(sprite)
        assert np.allclose(corners @ place, 0, atol=1e-3)
        assert np.allclose(shown * 3, (cell % 3 + 0.5, 2.5 - cell // 3), atol=1e-4)
    assert sprite.animation_data is None and bpy.data.images["test Sprite"].size[:] == (24, 24)


def test_command_bakes_a_flapping_loop_on_a_rig(scene, flock, tmp_path):
    bpy.ops.footfall.add_animal(kind="BIRD")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "bird.blend"), copy=True)
    options = ["--rig", str(tmp_path / "bird.blend"), "--stride-time", "0.5", "--size", "64", "--flock", "3"]
    assert main(["herd", flock, "--out", str(tmp_path), *options]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "herd.blend"))
    rig, heights = bpy.data.objects["Bird"], []
    assert all(curve.modifiers for curve in compat.fcurves(rig.animation_data.action, rig))
    for frame in range(1, 25):
        bpy.context.scene.frame_set(frame)
        heights.append(rig.pose.bones["wing_hand.L"].tail.z - rig.pose.bones["chest"].head.z)
    assert np.allclose(heights[:12], heights[12:], atol=1e-3) and min(heights) < -0.2 and max(heights) > 0.4
    assert len(cards(bpy.data.objects["flock Flock"])[0]) == 3


def test_bake_without_a_rig_adds_an_animal(scene, flock):
    bpy.ops.footfall.herd_load(filepath=flock)
    bpy.ops.footfall.herd_bake()
    assert scene.footfall.rig.name == "Bird" and scene.footfall.rig.animation_data.action.name == "flock Loop"
