import argparse
import shutil

import bpy
import cv2
import numpy as np
import pytest
from silhouette_clips import SIZE, box_of, discs, matches, walk, written

from footfall.cli import main
from footfall.commands._silhouette import add_options, request_from
from footfall.engine.core.jobs import run
from footfall.engine.vision.request import Box, Request, Stroke
from footfall.scene.footage import drawings, silhouettes
from footfall.scene.footage.footage import load_footage, relink_footage


@pytest.fixture
def masks(scene, tmp_path, monkeypatch):
    """Puts a disc that vanishes on frames 5 and 6 into the scene."""
    monkeypatch.setenv("FOOTFALL_CACHE", str(tmp_path / "cache"))
    pictures, masks = discs([None if frame in (4, 5) else (50 + 6 * frame, 60) for frame in range(9)])
    run(load_footage(scene, written(tmp_path / "clip", pictures)))
    scene.footfall.silhouette.method = "mixture"
    return masks


def test_buttons_say_why_they_are_disabled(scene):
    for operator, reason in (
        ("find_silhouettes", "Import footage"),
        ("draw_box", "Import footage"),
        ("jump_doubtful", "No silhouette"),
    ):
        with pytest.raises(RuntimeError, match=reason):
            getattr(bpy.ops.footfall, operator)()
    assert bpy.ops.footfall.fetch_model.poll() == bpy.app.online_access


def test_box_find_jump_save_and_rebuild(scene, masks, tmp_path):
    with pytest.raises(RuntimeError, match="is empty"):
        bpy.ops.footfall.draw_box(box=(5, 5, 5, 5))
    bpy.ops.footfall.draw_box(box=box_of(masks).edges)
    drawings.add_stroke(scene, "keep", [(50, 60), (52, 60)], frame=1)
    assert silhouettes.cached_silhouettes(scene) is None
    bpy.ops.footfall.find_silhouettes()
    found, key = silhouettes.cached_silhouettes(scene), silhouettes.inputs_key(scene)
    assert matches(found, masks)[:4].min() > 0.85
    bpy.ops.footfall.jump_doubtful()
    assert found.doubtful[scene.frame_current - 1] and not found.doubtful[scene.frame_current - 2]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    shutil.rmtree(tmp_path / "cache")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    scene = bpy.context.scene
    assert silhouettes.inputs_key(scene) == key and silhouettes.cached_silhouettes(scene) is None
    assert np.array_equal(run(silhouettes.find_silhouettes(scene)).bits, found.bits)


def test_the_key_follows_what_matters_and_not_where_the_footage_lies(scene, masks, tmp_path):
    own = scene.footfall.silhouette
    silhouettes.set_box(scene, box_of(masks).edges)
    key = silhouettes.inputs_key(scene)
    own.key_tolerance, own.brush = 0.5, 30
    (tmp_path / "clip").rename(tmp_path / "moved")
    assert silhouettes.inputs_key(scene) == key
    run(relink_footage(scene, tmp_path / "moved"))
    assert silhouettes.inputs_key(scene) == key
    own.method, own.masks = "masks", written(tmp_path / "masks", masks)
    with_masks = silhouettes.inputs_key(scene)
    cv2.imwrite(str(tmp_path / "masks" / "3.png"), masks[0] * np.uint8(255))
    assert len({key, with_masks, silhouettes.inputs_key(scene)}) == 3


def test_each_clip_keeps_its_own_drawing(scene, masks, tmp_path):
    for frame in (2, 7, 7):
        drawings.add_box(scene, (10, 10, 50 + frame, 50), frame)
    assert drawings.drawing_of(scene).corrections == (Box((10, 10, 57, 50), 6),)
    run(load_footage(scene, written(tmp_path / "other", walk(9)[0])))
    assert not drawings.drawing_of(scene).frames
    run(load_footage(scene, tmp_path / "clip"))
    scene.frame_set(2)
    bpy.ops.footfall.clear_drawing()
    assert drawings.drawing_of(scene).box.frame == 6 and not drawings.drawing_of(scene).corrections
    bpy.ops.footfall.clear_drawing(all_frames=True)
    assert not drawings.drawing_of(scene).frames


def test_an_animated_blender_mask_is_the_silhouette(scene, masks):
    mask = bpy.data.masks.new("Roto")
    layer = mask.layers.new()
    spline = layer.splines.new()
    spline.points.add(4 - len(spline.points))
    spline.use_cyclic = True
    width, height = SIZE
    for point, (x, y) in zip(spline.points, ((40, 20), (120, 20), (120, 70), (40, 70)), strict=True):
        # A mask's unit is the picture's longer side, and its centre is at 0.5, 0.5.
        point.co = point.handle_left = point.handle_right = (x / width, 0.5 + (height / 2 - y) / width)
    for frame, alpha in ((1, 1), (6, 1), (7, 0)):
        layer.alpha = alpha
        layer.keyframe_insert("alpha", frame=frame)
    own = scene.footfall.silhouette
    own.method, own.mask = "blender", mask
    bpy.ops.footfall.find_silhouettes()
    found = silhouettes.cached_silhouettes(scene)
    assert np.abs(found.boxes[:6] - (40, 20, 120, 70)).max() <= 1
    assert not found.boxes[6:].any()
    assert len(bpy.data.scenes) == 1 and (mask.frame_end, scene.frame_current) == (100, 1)
    key = silhouettes.inputs_key(scene)
    spline.points[0].co.x -= 0.1
    bpy.ops.footfall.find_silhouettes()
    assert silhouettes.inputs_key(scene) != key and silhouettes.cached_silhouettes(scene).boxes[0, 0] < 30


def test_the_command_line_gives_the_scene_the_same_request(scene, masks):
    add_options(parser := argparse.ArgumentParser())
    words = "--frames 2-8 --box 9,9,90,90 --box 5,5,60,60@4 --remove 1,2,3,4~2@5 --keep 7,8"
    words += " --segment key --key-color 00ff33"
    request = request_from(parser.parse_args(words.split()))
    strokes = (Stroke("remove", ((1, 2), (3, 4)), 2, 4), Stroke("keep", ((7, 8),), 4, 1))
    boxes = Box((9, 9, 90, 90), 1), (Box((5, 5, 60, 60), 3),)
    assert request == Request("key", *boxes, strokes, frames=(1, 8), key_color=(0, 255, 51))
    silhouettes.apply_request(scene, request)
    assert silhouettes.request_of(scene) == request


@pytest.mark.parametrize(
    "words", ["--box 1,2,3", "--box 1,2,30,40@0", "--frames 9-2", "--keep 1,2,3", "--key-color red"]
)
def test_malformed_options_are_one_line(words, tmp_path, capsys):
    assert main(["analyze", "clip.mp4", *words.split(), "--out", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words.split()[1] in line


def test_a_sketch_file(tmp_path):
    add_options(parser := argparse.ArgumentParser())
    (path := tmp_path / "sketch.txt").write_text("# spine\n10,10, 50,12 @1\n\n10,10,12,40~2@3  # a leg\n")
    request = request_from(parser.parse_args(["--sketch", str(path)]))
    assert request.method == "sketch" and [(stroke.frame, stroke.radius) for stroke in request.strokes] == [
        (0, 4),
        (2, 2),
    ]
