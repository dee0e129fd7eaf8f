import inspect

import av
import cv2
import numpy as np
import pytest

from footfall.engine.core.errors import FootfallError
from footfall.engine.geometry import raster
from footfall.engine.io.gif import write_gif
from footfall.engine.rig import kinematics
from footfall.engine.synthetic.animals import GAITS, coat, gait_motion, make_animal, stride_length
from footfall.engine.synthetic.clips import make_clip, write_clip


def read_video(path):
    capture = cv2.VideoCapture(str(path))
    return [capture.retrieve()[1] for _ in iter(capture.grab, False)]


@pytest.mark.parametrize("kind", ["quadruped", "bird"])
def test_animal_is_symmetric_and_stands_on_the_ground(kind):
    body = make_animal(kind)
    assert np.allclose(body.skeleton.heads[body.anatomy.mirror] * (-1, 1, 1), body.skeleton.heads)
    assert body.skin.vertices[:, 2].min() == pytest.approx(0)
    assert np.allclose(body.skin.weights.sum(axis=1), 1)
    assert len(coat(kind)) == len(body.skin.triangles)
    assert body.skeleton.heads[body.anatomy.head, 1] < 0


@pytest.mark.parametrize("gait", ["walk", "trot", "gallop"])
def test_planted_feet_move_with_the_ground_and_joints_fold_the_right_way(gait):
    body, phase = make_animal(), np.arange(200) / 200
    turns, heads = kinematics.to_world(gait_motion(body, gait, phase))
    for leg in body.anatomy.legs:
        toe = kinematics.carry(body.skeleton, turns, heads, np.array(leg.bones[-1:]), leg.tip[None])[:, 0]
        planted = toe[:, 2] < 5e-4
        assert planted.mean() > 0.24 and toe[:, 2].min() > -1e-6
        speeds = np.diff(toe[:, 1])[planted[1:] & planted[:-1]] * 200
        assert np.allclose(speeds, stride_length(gait), rtol=0.02)
        links = np.diff(heads[:, leg.bones[leg.swing : leg.foot + 1]], axis=1)
        upper, lower = np.cross(links[:, :-1], links[:, 1:])[..., 0].T  # positive: the joint points forward
        assert (upper < 0).all() and (lower > 0).all() if leg.row == 0 else (upper > 0).all() and (lower < 0).all()


@pytest.mark.parametrize("gait", GAITS)
def test_gaits_loop_without_a_jump(gait):
    body = make_animal(GAITS[gait].kind)
    heads = kinematics.to_world(gait_motion(body, gait, np.arange(-2, 403) / 400))[1]
    assert np.allclose(heads[2], heads[402])
    assert np.abs(np.diff(heads, axis=0)).max() < 0.025


def test_a_horse_cannot_fly():
    with pytest.raises(FootfallError, match="walk, trot, canter, gallop"):
        gait_motion(make_animal(), "flap", np.zeros(1))


def test_silhouette_is_the_union_of_overlapping_triangles():
    corners = np.random.default_rng(0).uniform(-10, 50, (12, 3, 2))
    centres = np.stack(np.meshgrid(np.arange(40), np.arange(30)), axis=-1)[:, :, None, None] + 0.5
    edges, reach = np.roll(corners, -1, axis=1) - corners, centres - corners
    sides = edges[..., 0] * reach[..., 1] - edges[..., 1] * reach[..., 0]
    inside = ((sides > 0).all(axis=-1) | (sides < 0).all(axis=-1)).any(axis=-1)
    assert np.array_equal(raster.silhouette(corners.reshape(-1, 2), np.arange(36).reshape(-1, 3), (40, 30)), inside)
    assert not raster.silhouette(corners.reshape(-1, 2) + 99, np.arange(36).reshape(-1, 3), (40, 30)).any()


def test_shaded_shows_the_nearer_of_two_crossing_triangles():
    points = np.array([[0, 0, 0], [20, 0, 20], [10, 20, 10], [0, 0, 20], [20, 0, 0], [10, 20, 10]], float)
    picture = raster.shaded(points, np.arange(6).reshape(2, 3), (24, 24), np.array([[200, 0, 0], [0, 0, 200]]))
    assert picture[3, 15, :3].argmax() == 0 and picture[3, 5, :3].argmax() == 2 and picture[22, 2, 3] == 0


def test_clip_background_pans_by_the_true_travel(tmp_path):
    clip = write_clip(tmp_path / "walk.avi", "walk", frames=4, size=(320, 180))
    frames = read_video(tmp_path / "walk.avi")
    assert clip.masks.shape == (4, 180, 320) and len(frames) == 4
    meadow = [frame[172:, :, 1].astype(np.float32) for frame in frames]
    found = 40 - cv2.matchTemplate(meadow[3], meadow[0][:, 40:-40], cv2.TM_SQDIFF).argmin()
    expected = clip.travel[3] * clip.view.scales[0] - (clip.view.origins[3, 0] - clip.view.origins[0, 0])
    assert found == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("size", [(1, 1), (16, 16), (150, 120)])
def test_gif_reads_back(tmp_path, size):
    random = np.random.default_rng(1)
    frames = random.integers(0, 256, (200, 3), np.uint8)[random.integers(0, 200, (3, *size))]
    frames[2, : size[0] // 2] = frames[1, : size[0] // 2]
    write_gif(tmp_path / "noise.gif", frames, 12)
    assert np.abs(np.array(read_video(tmp_path / "noise.gif"), int) - frames).max() <= 4


@pytest.mark.parametrize(("fps", "count", "kept"), [(12, 12, 12), (30, 30, 30), (120, 120, 50)])
def test_a_gif_keeps_the_pace_and_loops(tmp_path, fps, count, kept):
    write_gif(tmp_path / "a.gif", [np.full((8, 8, 3), 2 * frame, np.uint8) for frame in range(count)], fps)
    with av.open(tmp_path / "a.gif") as container:
        seconds = [packet.duration * packet.time_base for packet in container.demux() if packet.size]
    assert (len(seconds), sum(seconds)) == (kept, 1) and b"NETSCAPE2.0" in (tmp_path / "a.gif").read_bytes()


def test_a_written_clip_takes_the_arguments_and_defaults_of_its_truth():
    made, written = (list(inspect.signature(function).parameters.values()) for function in (make_clip, write_clip))
    assert written[1:-1] == made
