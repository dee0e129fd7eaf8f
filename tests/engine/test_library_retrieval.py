import functools
from dataclasses import replace

import numpy as np
import pytest
from library_samples import filmed, library, markers, newcomer, shape_error, skeletal

from footfall.engine.core.arrays import values_at
from footfall.engine.core.errors import FootfallError
from footfall.engine.geometry import rotations
from footfall.engine.io.footage.reader import open_footage
from footfall.engine.io.take import ENDS, FEET, Reading
from footfall.engine.library import lifting, search, tasks
from footfall.engine.library.following import Marks, follow
from footfall.engine.library.graph import Graph
from footfall.engine.library.matching import Movements
from footfall.engine.library.model import Library, LibraryClip
from footfall.engine.library.observations import swapped, unswapped
from footfall.engine.library.poses import Index, poses_of
from footfall.engine.library.recognition import recognize_take
from footfall.engine.library.root_frame import root_frame_of, turned
from footfall.engine.library.store import make_clip, read_clips, read_index
from footfall.engine.library.takes import mirrored, take_of
from footfall.engine.rig import kinematics
from footfall.engine.rig.kinematics import to_world
from footfall.engine.synthetic.animals import gait_motion, make_animal
from footfall.engine.synthetic.clips import write_clip


@functools.cache
def movements():
    return Movements(poses_of(library()))


def test_graph_paths_equal_brute_force():
    random, clips = np.random.default_rng(1), np.repeat([0, 1], 7)
    rows = np.array([random.permutation(14)[:9] for _ in range(5)])
    costs = random.random(rows.shape)

    @functools.cache
    def best(frame, row):
        if frame < 0 or row not in rows[frame]:
            return np.inf
        own = costs[frame][rows[frame] == row][0]
        steps = [(back, row - step) for back, step in ((1, 1), (1, 2), (2, 1)) if clips[row - step] == clips[row]]
        return own if frame == 0 else min([best(frame - back, r) + back * own for back, r in steps] + [np.inf])

    graph = Graph(rows, costs, clips)
    expected = np.array([best(4, row) / 5 for row in graph.rows[-1]])
    assert np.isfinite(expected).any()
    assert np.allclose(graph.windows(5)[-1], expected)
    assert np.allclose(graph.whole_paths()[2], np.sort(expected[np.isfinite(expected)]))


@pytest.mark.parametrize("feature", ["motion", "position", "velocity", "acceleration"])
def test_search_finds_the_same_gait_wherever_the_query_heads(feature):
    index, query = Index(poses_of(library()), feature), newcomer("trot")
    features = index.describe(replace(query, points=turned(query.points, 2.0) + (5, -3, 1)))[20:40]
    hits = search.numerical(index, features)
    assert {library().clips[hit.clip].gait for hit in hits[:9]} == {"trot"}
    assert all(20 <= hit.stop - hit.start <= 36 for hit in hits[:9])


def test_logical_search_reaches_what_is_only_like_a_hit():
    swings = np.linspace(0.3, 1.3, 11)
    clips = tuple(LibraryClip("", "", "trot", None, markers("trot", swing=swing, seconds=2.0)) for swing in swings)
    index = Index(poses_of(Library((*clips, library().clips[0]))))
    hits = search.logical(index, index.describe(clips[0].take)[10:31])
    assert {hit.clip for hit in hits} == set(range(11))
    assert min(hit.steps for hit in hits if hit.clip == 10) > 0


def test_recognition_follows_a_change_of_gait_and_admits_the_unknown():
    index, parts = Index(poses_of(library())), [newcomer(gait) for gait in ("walk", "trot", "gallop")]
    found = recognize_take(index, replace(parts[0], points=np.concatenate([part.points for part in parts]))).per_frame
    assert [set(found[start + 25 : start + 75]) for start in (0, 100, 200)] == [{"walk"}, {"trot"}, {None}]
    assert recognize_take(index, replace(parts[0], points=parts[0].points[[0] * 40])).gait is None
    assert recognize_take(Index(poses_of(library(("walk",)))), parts[1]).gait is None


def test_one_looping_stride_is_a_library():
    loop = skeletal("trot", seconds=0.725)
    assert recognize_take(Index(poses_of(Library((make_clip("", "a", "trot", None, loop),)))), newcomer("trot")).gait


@pytest.mark.parametrize(("gait", "azimuth", "elevation"), [("walk", 270, 0), ("trot", 135, 25), ("trot", 20, 40)])
def test_reconstruction_finds_the_view_at_any_scale(gait, azimuth, elevation):
    truth = newcomer(gait)
    found = lifting.reconstruct(movements(), filmed(truth, azimuth, elevation, scale=0.02 * (azimuth + 1) ** 2))
    assert found.recognition.gait == gait
    assert abs(found.azimuth - azimuth) < 5
    assert abs(found.elevation - elevation) < 5
    assert shape_error(found.take, truth) < 0.03
    travelled = np.ptp(found.take.at("withers")[:, 0, 0])
    assert travelled == pytest.approx(2.5 * root_frame_of(truth).speed.mean(), rel=0.15)


@pytest.mark.parametrize("method", ["smooth", "online", "style"])
def test_reconstruction_copes_with_noise_gaps_swaps_and_a_shaking_zoom(method):
    truth, random = newcomer("trot"), np.random.default_rng(0)
    seen, frames = filmed(truth), np.arange(len(truth))
    points = swapped(seen.points, [1, 2], (frames > 30) & (frames < 42)) + random.normal(0, 2, seen.points.shape)
    points = points * np.linspace(1, 1.3, len(points))[:, None, None] + random.normal(0, 20, (len(points), 1, 2))
    points[random.random(points.shape[:2]) < 0.1] = points[60:64] = np.nan
    points[80, 3] += 200
    found = lifting.reconstruct(movements(), replace(seen, points=points), method)
    assert len(found.take) == len(truth)
    assert shape_error(found.take, truth) < 0.05


def test_a_missing_frame_rate_is_found_from_the_pace():
    slow = markers("trot", pace=1 / 3, seconds=6.0)
    assert lifting.reconstruct(movements(), replace(filmed(slow), fps=None)).take.fps == 120


def test_a_turning_animal_is_followed():
    truth = newcomer("trot", seconds=6.0)
    turning = replace(truth, points=turned(truth.points, np.radians(np.linspace(-55, 55, len(truth)))))
    assert shape_error(lifting.reconstruct(movements(), filmed(turning)).take, truth) < 0.08


def test_swaps_are_undone_and_doubled_feet_dropped_but_crossings_stay():
    points = filmed(newcomer("walk")).points
    assert np.array_equal(unswapped(points, ENDS), points)
    widest = int(np.abs(points[10:-20, 1, 0] - points[10:-20, 2, 0]).argmax()) + 10
    spoiled = swapped(points, [3, 4], np.isin(np.arange(len(points)), [7, *range(50, 66)]))
    spoiled[widest : widest + 3, 1] = spoiled[widest : widest + 3, 2]
    expected = points.copy()
    expected[widest : widest + 3, 1] = np.nan
    assert np.array_equal(unswapped(spoiled, ENDS), expected, equal_nan=True)


def test_a_skeletal_library_gives_a_skeleton():
    clips = (
        LibraryClip("", "a", gait, None, skeletal(gait, swing)) for gait in ("walk", "trot") for swing in (0.9, 1.05)
    )
    truth = skeletal("trot", 0.96, 1.08, 2.5, 0.3)
    found = lifting.reconstruct(Movements(poses_of(Library(tuple(clips)))), filmed(truth)).take
    miss = to_world(found.motion)[1] - to_world(truth.motion)[1]
    assert np.linalg.norm(miss - miss.mean(axis=1, keepdims=True), axis=-1).mean() < 0.03
    assert miss[-1, :, 1].mean() < -2  # it travels the way that the rest pose faces


@pytest.mark.parametrize("make", [markers, skeletal])
def test_a_gallop_serves_for_the_other_lead(tmp_path, make):
    take = make("gallop")
    other = mirrored(take)
    assert np.allclose(np.abs(other.at("front_left")), np.abs(take.at("front_right")), atol=1e-5)
    if other.motion:
        assert np.allclose(take_of(other.body, other.motion, "").points, other.points, atol=1e-4)
    tasks.add(str(tmp_path / "lib"), [], [LibraryClip("", "a", "gallop", None, take)])
    assert tasks.find(str(tmp_path / "lib"), tasks.Query(other))[0].distance > 0.2
    assert tasks.recognize(str(tmp_path / "lib"), tasks.Query(other)).gait == "gallop"


def test_two_cameras_give_size_and_path():
    truth = newcomer("trot", size=0.5)
    path = np.outer(np.arange(len(truth)) / truth.fps, (0, -1.2, 0))
    world = (truth.at(*ENDS) + path[:, None])[..., [0, 2, 1]] * (1, 1, -1)  # Y up
    lens, views = np.array([[900.0, 0, 640], [0, 900, 360], [0, 0, 1]]), []
    for angle in (np.pi / 2, 0.9):
        turn = np.array([[np.cos(angle), 0, -np.sin(angle)], [0, -1, 0], [-np.sin(angle), 0, -np.cos(angle)]])
        views.append(lens @ np.column_stack([turn, (0, 0.5, 12) - turn @ (0, 0, 1.5)]))
    pixels = [(flat := world @ view[:, :3].T + view[:, 3])[..., :2] / flat[..., 2:] for view in views]
    pixels[1][20:30, 2] = np.nan
    first, second = (replace(filmed(truth), points=points) for points in pixels)
    found = lifting.reconstruct(movements(), first, stereo=lifting.Stereo(second, np.array(views))).take
    assert shape_error(found, truth) < 0.015
    assert np.ptp(found.at("withers")[:, 0, 0]) == pytest.approx(np.ptp(path[:, 1]), rel=0.03)
    with pytest.raises(FootfallError, match="same 100 frames"):
        stereo = lifting.Stereo(replace(second, points=second.points[:50]), np.array(views))
        lifting.reconstruct(movements(), first, stereo=stereo)


def test_marked_points_are_followed_between_the_marks(tmp_path):
    clip = write_clip(tmp_path / "walk.mp4", "walk", 17, (480, 270))
    truth = clip.view.project(take_of(clip.body, clip.motion, "").at(*ENDS), np.arange(17))
    frames = np.array([1, 8, 16])
    tracks = follow(open_footage(str(tmp_path / "walk.mp4")), Marks(ENDS, frames, truth[frames]))
    straight = values_at(truth[frames], np.interp(np.arange(1, 17), frames, [0, 1, 2]))
    assert tracks.first == 1
    assert np.abs(tracks.points[1:] - truth[1:]).mean() < 0.5 * np.abs(straight - truth[1:]).mean()


def test_real_tracks_of_a_trot_and_a_gallop(data):
    entries = read_index(data / "mocap" / "horses" / "index.csv")[::6]
    horses = Movements(poses_of(Library(tuple(read_clips(entries, [])))))
    for name, gait in (("dlc_horse_3613", "trot"), ("horse_beach.vitpose", None)):
        found = lifting.reconstruct(horses, tasks.read_query(f"{data}/tracks/{name}.csv", Reading()).observations)
        assert (found.recognition.gait, round(found.azimuth)) == (gait, 270)
        assert np.ptp(found.take.at(*FEET)[..., 1]) < 0.8


def test_a_mirrored_take_is_true_when_one_leg_rests_turned():
    body = make_animal()
    turned = kinematics.rest_motion(body.skeleton)
    turned.rotations[0, body.anatomy.legs[0].bones[1]] = rotations.from_rotvec(0.4 * body.anatomy.left)
    uneven = kinematics.resting_in(body, turned)
    turns, heads = kinematics.to_world(gait_motion(body, "walk", np.arange(12) / 12, 30))
    turns = rotations.multiply(turns, rotations.inverse(kinematics.to_world(turned)[0]))
    other = mirrored(take_of(uneven, kinematics.from_world(uneven.skeleton, 30, turns, heads), ""))
    assert np.abs(take_of(other.body, other.motion, "").points - other.points).max() < 0.01 * body.anatomy.height
