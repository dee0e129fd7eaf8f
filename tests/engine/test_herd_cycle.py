import json
import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest
from herd_pictures import ABOVE, CELL, FRONT, cell_of, cells, write

from footfall.cli import main
from footfall.engine.core.errors import FootfallError
from footfall.engine.geometry import rotations
from footfall.engine.herd import cutout, edits, flipbook, rigging, sprites, views
from footfall.engine.herd.model import Snapshot, thumbnail
from footfall.engine.herd.ordering import order_herd
from footfall.engine.synthetic.animals import gait_motion, make_animal

SKY = (235, 205, 175)
STEPS = np.random.default_rng(3).permutation(12)


@pytest.fixture(scope="module")
def gallop(tmp_path_factory):
    """Twelve shuffled horses, some tilted, two facing left and one pale, and then a bird."""
    made = cells("gallop", STEPS / 12, tilt=0.06)
    made[2], made[7] = made[2][:, ::-1], made[7][:, ::-1]
    made[4][..., :3] += 50
    return write(tmp_path_factory.mktemp("herd") / "gallop.png", made + cells("flap", [0.1]), SKY)


@pytest.fixture(scope="module")
def herd(gallop):
    return order_herd(cutout.cut_out(gallop))


def test_gallop_is_closed_runs_forward_and_leaves_the_intruder_out(herd):
    ordering = herd.ordering
    assert [cell_of(snapshot.box) for snapshot in herd.snapshots] == list(range(13))
    assert ordering.closed and ordering.faces_right and ordering.outliers == (12,)
    assert (np.diff(STEPS[list(ordering.order)]) % 12).tolist() == [1] * 11


def test_size_facing_and_colour_are_evened(herd):
    assert np.flatnonzero(np.linalg.det(herd.ordering.placements[:12, :, :2]) < 0).tolist() == [2, 7]
    pictures = sprites.aligned_sprites(herd, 128).pictures
    areas = (pictures[..., 3] > 127).sum(axis=(1, 2))
    assert np.abs(np.diff(np.log(areas))).max() < 0.12
    assert np.ptp([picture[picture[..., 3] > 127][:, :3].mean() for picture in pictures]) < 6


def test_inbetweens_lie_between_their_snapshots(herd):
    first, second = sprites.loop_phases(herd)[:2]
    a, middle, b = sprites.loop_sprites(herd, np.linspace(first, second, 3), 128).pictures[..., 3] > 127
    assert 0 < (a ^ middle).sum() < (a ^ b).sum() > (b ^ middle).sum() > 0
    assert middle.sum() == pytest.approx(a.sum(), rel=0.1)


def test_flap_is_an_open_half_cycle(tmp_path):
    steps = np.random.default_rng(1).permutation(9)
    ordering = order_herd(cutout.cut_out(write(tmp_path / "flap.png", cells("flap", steps / 16)))).ordering
    assert not ordering.closed and ordering.wings and len(ordering.loop) == 2 * len(ordering.order) - 2
    assert abs(np.corrcoef(steps[list(ordering.order)], range(len(ordering.order)))[0, 1]) > 0.9


def test_plate_is_split_into_its_cells(tmp_path):
    background = np.full((2 * CELL, 4 * CELL, 3), 200, np.uint8)
    background[np.arange(2 * CELL) % CELL > 0.75 * CELL] = 130
    background[:, np.arange(4 * CELL) % CELL < 3] = background[np.arange(2 * CELL) % CELL < 3] = 10
    found = cutout.cut_out(write(tmp_path / "plate.png", cells("gallop", np.arange(8) / 8), background))
    assert found.method == "grid" and [cell_of(snapshot.box) for snapshot in found.snapshots] == list(range(8))


def test_herd_on_rough_ground_is_found_without_the_model(tmp_path, monkeypatch):
    monkeypatch.setattr(cutout, "find_model", lambda: None)
    noise = np.random.default_rng(0).normal(0, 30, (2 * CELL, 4 * CELL, 1))
    background = np.clip((90, 170, 130) + noise, 0, 255).astype(np.uint8)
    found = cutout.cut_out(write(tmp_path / "field.png", cells("gallop", np.arange(8) / 8), background))
    assert found.method == "ground" and "fetch-model" in found.notes[0]
    assert sorted(cell_of(snapshot.box) for snapshot in found.snapshots) == list(range(8))


def test_add_remove_and_split(herd, tmp_path):
    box = herd.snapshots[5].box
    again = cutout.add_snapshot(edits.remove_snapshots(herd, [5]), (box[2] + 4, box[3] + 4, box[0] - 4, box[1] - 4))
    assert again.ordering is None and len(again.snapshots) == 13 and again.snapshots[-1].box == box
    with pytest.raises(FootfallError, match="no animal was found"):
        cutout.add_snapshot(herd, (5000, 5000, 6000, 6000))

    pair = np.zeros((60, 100, 4), np.uint8)
    for centre in ((30, 30), (66, 30)):
        cv2.circle(pair, centre, 20, (9, 9, 9, 255), -1)
    joined = cutout.cut_out(write(tmp_path / "pair.png", [pair]))
    for line in (None, (48, 0, 48, 60)):
        parts = cutout.split_snapshot(joined, 0, line).snapshots
        assert sorted(part.box[0] for part in parts) == pytest.approx([9, 47], abs=2)
    with pytest.raises(FootfallError, match="cannot be split"):
        cutout.split_snapshot(joined, 0, (0, 0, 0, 60))


def test_reorder_reverse_move_and_toggle(herd):
    order = herd.ordering.order
    assert edits.reverse(herd).ordering.order == order[::-1]
    assert edits.reverse(herd).ordering.cost == pytest.approx(herd.ordering.cost)
    moved = edits.move(herd, order[1], 1).ordering
    assert moved.order[:3] == (order[0], order[2], order[1]) and moved.cost > herd.ordering.cost
    assert edits.toggle(edits.toggle(herd, order[3]), order[3]).ordering.order == order
    for bad in ([1], [1, 1, 2], [0, 13]):
        with pytest.raises(FootfallError):
            edits.reorder(herd, bad)


@pytest.mark.parametrize("shift", [0, 5, 11])
def test_quaternion_cost_finds_the_shift_whatever_the_signs(shift):
    random = np.random.default_rng(shift)
    cycle = rotations.normalized(random.normal(size=(12, 5, 4)))
    other = np.roll(cycle, shift, axis=0) * random.choice((-1, 1), (12, 5, 1))
    assert views.shift_costs(cycle, other)[shift] == pytest.approx(0, abs=1e-9)
    assert views.best_shift(cycle, other, True) == (shift, False)
    assert views.best_shift(cycle, other[::-1], True) == (11 - shift, True)


@pytest.mark.parametrize("skinned", [True, False])
def test_view_from_above_is_lined_up_even_when_it_runs_backwards(tmp_path, skinned):
    made = cells("gallop", 0.3 - np.arange(10) / 10, ABOVE)
    above = edits.reorder(order_herd(cutout.cut_out(write(tmp_path / "above.png", made), "above")), range(10))
    body = make_animal() if skinned else replace(make_animal(), skin=None)
    timing = views.line_up(above, body, gait_motion(body, "gallop", np.arange(20) / 20), 1.0)
    assert timing.backwards and timing.shift == pytest.approx(0.3, abs=0.11)


@pytest.mark.slow
def test_two_views_flap_in_step(tmp_path):
    side = order_herd(cutout.cut_out(write(tmp_path / "side.png", cells("flap", np.arange(9) / 16))))
    front = order_herd(cutout.cut_out(write(tmp_path / "front.png", cells("flap", np.arange(7) / 12, FRONT)), "front"))
    # The snapshots are numbered from wings up, so one view now starts with them up and the other with them down.
    herds = (edits.reorder(side, sorted(side.ordering.order)), edits.reorder(front, sorted(front.ordering.order)[::-1]))
    book = flipbook.make_flipbook(herds, rigging.fit_herds(herds, make_animal("bird")).timings, 16, 96)
    tops = (book.pictures[..., 3] > 127).any(axis=3).argmax(axis=2)
    assert np.corrcoef(tops)[0, 1] > 0.8


def test_command_writes_everything_without_blender(gallop, tmp_path):
    script = "import sys; from footfall.cli import main; sys.exit(main(sys.argv[1:]) or 'bpy' in sys.modules)"
    arguments = ["herd", gallop, "--out", str(tmp_path), "--size", "64", "--stride-time", "0.5"]
    (tmp_path / "sprites").mkdir()
    (tmp_path / "sprites" / "0013.png").touch()
    assert subprocess.run([sys.executable, "-c", script, *arguments, "--reverse"]).returncode == 0
    cycle = json.loads((tmp_path / "cycle.json").read_text())
    assert cycle["closed"] and [entry["outlier"] for entry in cycle["left_out"]] == [True]
    assert (np.diff(STEPS[[cell_of(entry["box"]) for entry in cycle["snapshots"]]]) % 12).tolist() == [11] * 11
    assert len(list((tmp_path / "sprites").iterdir())) == 12
    assert cv2.VideoCapture(str(tmp_path / "preview.gif")).read()[0]
    width, height = cycle["sheet"]["cell"]
    sheet, second = (cv2.imread(str(tmp_path / name), -1) for name in ("sheet.png", "sprites/0002.png"))
    assert np.array_equal(sheet[:height, width : 2 * width], second)


@pytest.mark.parametrize(
    ("phases", "options", "cause"),
    [
        ([0, 0.5], [], "too few animals: 2 found"),
        ([0.2] * 6, [], "the same pose"),
        ([0, 0.2, 0.4, 0.6], ["--order", "1,9"], "no animal 9"),
        ([0], ["--add", "1,2,3"], "4 whole numbers"),
        ([0], ["--remove", "2:1"], "was not given"),
        ([0], ["--stride-time", "nan"], "not from"),
        ([0], ["--view", "side,above"], "does not match"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, capsys, phases, options, cause):
    picture = write(tmp_path / "few.png", cells("gallop", phases), SKY)
    assert main(["herd", picture, "--out", str(tmp_path / "out"), *options]) == 2
    message = capsys.readouterr().err
    assert cause in message and message.count("\n") == 1 and not (tmp_path / "out").exists()


@pytest.mark.parametrize("shape", [(1, 1, 3), (40, 3000, 3), (90, 90, 4), (90, 90, 3)])
def test_empty_pictures_have_too_few_animals(tmp_path, shape):
    cv2.imwrite(str(tmp_path / "empty.png"), np.zeros(shape, np.uint8))
    with pytest.raises(FootfallError, match="too few animals"):
        order_herd(cutout.cut_out(str(tmp_path / "empty.png")))


def test_overlapping_horses_cannot_be_separated(data):
    with pytest.raises(FootfallError, match="overlap and cannot be separated"):
        order_herd(cutout.cut_out(str(data / "stills" / "horses_overlapping.jpg")))


def test_a_thumbnail_shows_the_animal_on_a_pale_square():
    picture = thumbnail(Snapshot(box=(0, 0, 20, 10), pixels=np.full((10, 20, 4), (5, 6, 7, 255), np.uint8)), 32)
    assert picture.shape == (32, 32, 3)
    assert (picture[16, 16].tolist(), picture[0, 0].tolist()) == ([5, 6, 7], [200, 200, 200])
