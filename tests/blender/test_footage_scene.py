import os
import shutil
import sys

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from films import HEIGHT, WIDTH, number_on, write_cards, write_sequence, write_turned, write_with_extra
from mathutils import Vector
from scipy.spatial.transform import Rotation

from footfall.engine.core.jobs import run
from footfall.engine.geometry.view import View
from footfall.engine.io.footage.reader import read_picture
from footfall.engine.io.tracks import Tracks
from footfall.scene.common import stored
from footfall.scene.footage import camera
from footfall.scene.footage.current import footage_of
from footfall.scene.footage.footage import load_footage
from footfall.scene.footage.tracking_markers import tracks_of
from footfall.scene.properties.footage import problem

SOURCES = {
    "plain": lambda folder: write_cards(folder / "a.mp4"),
    "turned": lambda folder: write_turned(folder / "a.mp4", (0, 1, 1, 0), 6),
    "variable": lambda folder: write_cards(folder / "a.mp4", 6, milliseconds=[0, 300, 340, 380, 400, 460]),
    "live": lambda folder: write_cards(folder / "a.webm", 6, codec="libvpx-vp9", muxing={"live": "1"}),
    "cover": lambda folder: write_with_extra(folder / "a.mkv", "cover"),
    "long sound": lambda folder: write_with_extra(folder / "a.mkv", "sound"),
    "numbered": lambda folder: write_sequence(folder / "é", [f"v2_{number:03d}.png" for number in range(7, 13)]),
    "unpadded": lambda folder: write_sequence(folder / "é", [f"{number}.png" for number in range(7, 13)]),
    "from zero": lambda folder: write_sequence(folder / "é", [f"{number:03d}.jpg" for number in range(6)]),
    "gaps": lambda folder: write_sequence(folder / "é", [f"{number}.png" for number in (1, 2, 3, 5, 6, 7)]),
}


def shown_by_blender(scene, frame, folder):
    """The background's picture on a frame, as Blender itself decodes it for a render."""
    entry = camera.background_of(scene)
    scene.world = bpy.data.worlds.new("Screen")
    if bpy.app.version < (5, 0):
        scene.world.use_nodes = True
    tree = scene.world.node_tree
    texture, place = tree.nodes.new("ShaderNodeTexImage"), tree.nodes.new("ShaderNodeTexCoord")
    tree.links.new(place.outputs["Window"], texture.inputs["Vector"])
    tree.links.new(texture.outputs["Color"], tree.nodes["Background"].inputs["Color"])
    texture.image = entry.image
    for name in ("frame_start", "frame_offset", "frame_duration"):
        setattr(texture.image_user, name, getattr(entry.image_user, name))
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.world.cycles.sampling_method, scene.view_settings.view_transform = "NONE", "Standard"
    scene.render.filepath = str(folder / "render.png")
    scene.frame_set(frame)
    bpy.ops.render.render(write_still=True)
    return read_picture(scene.render.filepath)


@pytest.mark.parametrize("source", SOURCES)
def test_scene_frame_n_shows_footage_frame_n(scene, tmp_path, source):
    footage = run(load_footage(scene, SOURCES[source](tmp_path)))
    assert footage.plain == (source in ("plain", "long sound", "numbered", "unpadded", "from zero"))
    assert (scene.frame_start, scene.frame_end) == (1, len(footage))
    for frame in (1, len(footage)):
        assert number_on(shown_by_blender(scene, frame, tmp_path)) == frame - 1


def test_the_camera_projects_as_the_view_does(scene, tmp_path):
    run(load_footage(scene, write_cards(tmp_path / "a.mp4", 5)))
    random = np.random.default_rng(0)
    for axes in Rotation.from_rotvec(random.normal(size=(2, 3))).as_matrix():
        view, points = View(axes, random.uniform(0, 90, (5, 2)), random.uniform(10, 30, 5)), random.normal(size=(4, 3))
        camera.follow(scene, view)
        for frame in range(5):
            scene.frame_set(frame + 1)
            seen = np.array([world_to_camera_view(scene, camera.footage_camera(scene), Vector(p)) for p in points])
            assert np.allclose(seen[:, :2] * (WIDTH, -HEIGHT) + (0, HEIGHT), view.project(points, frame), atol=0.01)
            assert (seen[:, 2] > scene.camera.data.clip_start).all()
    assert len(bpy.data.actions) == 2 and np.array_equal(camera.view_of(scene).scales, view.scales)


def test_the_users_camera_is_left_alone(scene, tmp_path):
    bpy.ops.object.camera_add(location=(1, 2, 3))
    own = scene.camera = bpy.context.object
    for name in ("a.mp4", "b.mp4"):
        bpy.ops.footfall.import_footage(filepath=write_cards(tmp_path / name))
    assert scene.camera == own and own.location[:] == (1, 2, 3) and not own.data.background_images
    assert len(scene.objects) == 2 and [image.name for image in bpy.data.images] == ["b.mp4"]


@pytest.mark.parametrize("height", [0, 1])
def test_only_an_untouched_cube_is_hidden(scene, tmp_path, height):
    bpy.ops.mesh.primitive_cube_add(location=(0, 0, height))
    bpy.ops.footfall.import_footage(filepath=write_cards(tmp_path / "a.mp4"))
    assert scene.objects["Cube"].visible_get() == bool(height)


def test_bad_footage_changes_nothing(scene, tmp_path):
    (tmp_path / "a.mp4").write_text("words")
    with pytest.raises(RuntimeError, match="not a video"):
        bpy.ops.footfall.import_footage(filepath=str(tmp_path / "a.mp4"))
    assert not scene.objects and scene.frame_end == 250 and footage_of(scene) is None and "Import" in problem(scene)


def test_the_rate_can_be_overruled(scene, tmp_path):
    bpy.ops.footfall.import_footage(filepath=write_cards(tmp_path / "a.mp4"), fps=50)
    assert scene.render.fps == 50 and footage_of(scene).times[5] == pytest.approx(0.1)
    scene.footfall.footage.fps = 12.5
    assert scene.render.fps / scene.render.fps_base == pytest.approx(12.5) == 1 / footage_of(scene).times[1]


@pytest.mark.parametrize("source", ["plain", "gaps"])
def test_moved_footage_is_relinked(scene, tmp_path, source):
    (tmp_path / "old").mkdir()
    bpy.ops.footfall.import_footage(filepath=SOURCES[source](tmp_path / "old"), fps=10)
    count = len(footage_of(scene))
    camera.follow(scene, View(np.eye(3), np.zeros((count, 2)), np.arange(count) + 1.0))
    (tmp_path / "old").rename(tmp_path / "new")
    assert "Relink" in problem(scene)
    with pytest.raises(RuntimeError, match="other footage"):
        bpy.ops.footfall.relink_footage(filepath=write_cards(tmp_path / "other.mp4", 3))
    bpy.ops.footfall.relink_footage(filepath=str(tmp_path / "new"))
    assert problem(scene) is None and camera.is_showing(scene)
    assert footage_of(scene).fps == 10 and camera.view_of(scene).scales[2] == 3


def test_a_project_moves_together_with_its_footage(scene, tmp_path):
    SOURCES["numbered"](tmp_path / "old")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "old" / "shot.blend"))
    bpy.ops.footfall.import_footage(filepath="//é/v2_009.png")
    bpy.ops.wm.save_mainfile()
    (tmp_path / "old").rename(tmp_path / "new")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "new" / "shot.blend"))
    scene = bpy.context.scene
    assert problem(scene) is None and all(map(os.path.exists, footage_of(scene).files)) and camera.is_showing(scene)


def test_show_footage_rebuilds_what_was_lost(scene, tmp_path, private_cache):
    bpy.ops.footfall.import_footage(filepath=SOURCES["turned"](tmp_path))
    for lose in (
        lambda: shutil.rmtree(private_cache / "previews"),
        lambda: bpy.data.objects.remove(camera.footage_camera(scene)),
        lambda: setattr(scene.render, "resolution_x", 500),
    ):
        lose()
        assert not camera.is_showing(scene)
        bpy.ops.footfall.show_footage()
        assert camera.is_showing(scene)


def test_a_linked_copy_of_the_scene_gets_its_own_camera(scene, tmp_path):
    run(load_footage(scene, write_cards(tmp_path / "a.mp4")))
    other = scene.copy()
    run(load_footage(other, write_cards(tmp_path / "b.mp4")))
    assert [camera.background_of(each).image.name for each in (scene, other)] == ["a.mp4", "b.mp4"]


def test_tracking_markers(scene, tmp_path):
    clip = bpy.data.movieclips.load(write_cards(tmp_path / "a.mp4"))
    track = clip.tracking.tracks.new(name="hoof", frame=2)
    track.markers[0].co, track.weight = (0.25, 0.75), 0.5
    track.markers.insert_frame(3, co=(0.5, 0.5)).mute = True
    track.markers.insert_frame(4, co=(1, 0))
    tracks = tracks_of(clip)
    assert (tracks.names, tracks.first, tracks.confidence[:, 0].tolist()) == (("hoof",), 1, [0, 0.5, 0, 0.5])
    assert tracks.points[1::2, 0].tolist() == [[24, 16], [96, 64]] and np.isnan(tracks.points[::2]).all()


def test_a_button_says_that_a_library_is_missing(scene, tmp_path, monkeypatch):
    bpy.ops.footfall.import_footage(filepath=write_cards(tmp_path / "a.mp4"))
    (tmp_path / "a.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(RuntimeError, match="^Error: h5py cannot be loaded"):
        bpy.ops.footfall.load_keypoints(filepath=str(tmp_path / "a.h5"))


def test_keypoints_are_placed_by_the_footage_and_their_doubts_are_reported(scene, tmp_path, capfd):
    bpy.ops.footfall.import_footage(filepath=write_cards(tmp_path / "a.mp4"))
    (tmp_path / "a.csv").write_text("time (s),nose_x,nose_y\n0.2,0.5,0.5\n0.4,0.25,0.5")
    bpy.ops.footfall.load_keypoints(filepath=str(tmp_path / "a.csv"))
    tracks = stored.unpack(Tracks, scene.footfall.fit.keypoints)
    assert tracks.points[[5, 10], 0].tolist() == [[WIDTH / 2, HEIGHT / 2], [WIDTH / 4, HEIGHT / 2]]
    assert "fractions of the picture" in capfd.readouterr().out
