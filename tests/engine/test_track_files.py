"""What other tools write, and what a table leaves open."""

import gzip
import json
import os
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest

from footfall.engine.core import text
from footfall.engine.core.errors import FootfallError
from footfall.engine.io.footage.model import Footage
from footfall.engine.io.tracks import read_tracks
from footfall.engine.library.roles import by_name

SAMPLES = sorted((Path(__file__).parents[1] / "samples").glob("*.gz"))
FRAMES = [2, 3, 4, 6]
FOOTAGE = Footage("a.mp4", "video", (640, 400), 25.0, np.arange(10) / 25)


def points(animal, frame):
    return np.array([[100.0 + frame, 50], [20 + frame, 90]]) + (400 * animal, 200 * animal)


def instances(row, order=lambda frame: (0, 1) if frame % 2 else (1, 0)):
    """`row(frame, animal, x, y, x, y)` for two animals, which change places in the list."""
    return "".join(row(frame, animal, *points(animal, frame).ravel()) for frame in FRAMES for animal in order(frame))


def read(tmp_path, content, *arguments, **options):
    (tmp_path / "points.csv").write_text(content, "utf-8")
    return read_tracks(tmp_path / "points.csv", *arguments, **options)


def seen(tracks):
    return np.flatnonzero(tracks.confidence.any(axis=1)).tolist()


def is_animal(tracks, animal):
    expected = [points(animal, frame) for frame in FRAMES]
    return seen(tracks) == FRAMES and np.array_equal(tracks.points[FRAMES], expected)


def unpacked(sample, folder):
    (folder / sample.stem).write_bytes(gzip.decompress(sample.read_bytes()))
    return folder / sample.stem


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.stem)
def test_hdf5_as_the_tools_write_it(tmp_path, sample):
    tracks = read_tracks(unpacked(sample, tmp_path).rename(tmp_path / f"пёс{sample.suffixes[0]}"))
    assert tracks.names == ("nose", "L_paw") and is_animal(tracks, 0)
    assert tracks.confidence[2, 0] == pytest.approx(1 if "labels" in sample.name else 0.9)


@pytest.mark.parametrize(("name", "other"), [("dlc_animals.h5", "Fohlen é"), ("sleap_tracked.slp", "foal")])
def test_another_animal_of_an_hdf5_file(tmp_path, name, other):
    path = unpacked(SAMPLES[0].with_name(f"{name}.gz"), tmp_path)
    assert other in read_tracks(path).notes[0] and is_animal(read_tracks(path, other), 1)


def test_hdf5_that_cannot_be_used(tmp_path, monkeypatch):
    path = unpacked(SAMPLES[0].with_name("dlc_table.h5.gz"), tmp_path)
    with monkeypatch.context() as patch, pytest.raises(FootfallError, match="limit of 10 values"):
        patch.setattr(text, "MOST_CELLS", 10)
        read_tracks(path)
    with h5py.File(path, "r+") as file:
        file["df_with_missing/table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps([Path("a")], 0))
    with pytest.raises(FootfallError, match="not named by plain text"):
        read_tracks(path)
    os.truncate(path, 3000)
    with pytest.raises(FootfallError, match="damaged"):
        read_tracks(path)
    h5py.File(path, "w").close()
    with pytest.raises(FootfallError, match="neither DeepLabCut's nor SLEAP's"):
        read_tracks(path)


def test_superanimal_json(tmp_path):
    def entry(frame):
        found = np.full((3, 39, 3), -1.0)
        for slot, animal in enumerate((0, 1) if frame % 2 else (1, 0)) if frame in FRAMES else ():
            found[slot, [0, 26]] = np.column_stack([points(animal, frame), [0.9 - 0.5 * animal] * 2])
        return {"bodyparts": found.tolist(), "bboxes": [], "bbox_scores": []}

    (tmp_path / "a.json").write_text(json.dumps([entry(frame) for frame in range(8)]))
    tracks = read_tracks(tmp_path / "a.json")
    assert by_name(tracks.names)["front_left"] == tracks.names[26] == "front_left_paw" and seen(tracks) == FRAMES
    assert np.array_equal(tracks.points[FRAMES][:, [0, 26]], [points(0, frame) for frame in FRAMES])
    for content, cause in (('[{"bodyparts": [[[1, 2, 1]]]}]', "does not name its 1"), ("{}", "is not the JSON")):
        (tmp_path / "a.json").write_text(content)
        with pytest.raises(FootfallError, match=cause):
            read_tracks(tmp_path / "a.json")


def wide(header, start):
    return (
        header
        + "nose_x,nose_y,L_paw_x,L_paw_y\n"
        + instances(lambda f, a, *xy: start(f, a) + "{},{},{},{}\n".format(*xy))
    )


def side_by_side(header):
    rows = (
        f"{f}," + ",".join(",{},{},{},{}".format(*points(a, f).ravel()) for a in (f % 2, 1 - f % 2)) for f in FRAMES
    )
    return header + "\n" + "\n".join(rows)


TWO_ANIMALS = {
    "no tracks": wide("track,frame_idx,", lambda frame, animal: f",{frame},"),
    "a column of another name": wide("frame_idx,horse,", lambda frame, animal: f"{frame},{animal},"),
    "ids": wide("frame_idx,Animal ID,", lambda frame, animal: f"{frame},{animal},"),
    "ids that only rank": wide("frame_idx,id,", lambda frame, animal: f"{frame},{(animal + frame) % 2},"),
    "a row for each point": "frame_idx,node,x,y,track\n"
    + instances(lambda frame, _, a, b, c, d: f"{frame},nose,{a},{b},\n{frame},L_paw,{c},{d},\n"),
    "side by side": side_by_side(
        "frame_idx"
        + "".join(f",inst{n}.{cell}" for n in (0, 1) for cell in ["track", "nose.x", "nose.y", "paw.x", "paw.y"])
    ),
}


@pytest.mark.parametrize("form", TWO_ANIMALS)
def test_two_animals_are_never_mixed(tmp_path, form):
    tracks = read(tmp_path, TWO_ANIMALS[form])
    names = tracks.notes[-1].partition("tracks (")[2].partition(")")[0].split(", ")
    each = [read(tmp_path, TWO_ANIMALS[form], name) for name in names]
    assert is_animal(tracks, 0) or is_animal(tracks, 1)
    assert sorted((is_animal(own, 0), is_animal(own, 1)) for own in each) == [(False, True), (True, False)]


def test_untracked_animals_that_come_and_go(tmp_path):
    random, rows = np.random.default_rng(0), []
    for frame in range(60):
        for animal in random.permutation(3):
            if frame >= 15 * animal and random.random() > 0.2:
                rows.append("{},{},{},{},{}".format(frame, *points(animal, 9 * frame).ravel()))
    tracks = read(tmp_path, "\n".join(["frame_idx,a_x,a_y,b_x,b_y", *rows]))
    assert set(tracks.points[seen(tracks), 0, 1]) == {50} and len(seen(tracks)) == sum(",50.0," in row for row in rows)


def test_one_track_that_hops_between_animals_is_reported(tmp_path):
    rows = instances(lambda frame, _, *xy: "{},{},{},{},{}\n".format(frame, *xy), lambda frame: [frame % 2])
    assert "first on frame 4" in read(tmp_path, "frame_idx,a_x,a_y,b_x,b_y\n" + rows).notes[0]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((header, str) for header in ("frame_num", "Frame #", "FrameNr", "video_frame", "", "Unnamed: 0", "index")),
        ("image", "run/{:04}.jpg".format),
        ("Time (s)", lambda frame: round(frame / 25, 3)),
        ("time", lambda frame: frame * 40),
    ],
)
@pytest.mark.parametrize("footage", [None, FOOTAGE], ids=["alone", "with footage"])
def test_frames_under_any_name(tmp_path, header, cell, footage):
    rows = "".join(f"{cell(frame)},5,{frame}\n" for frame in FRAMES)
    tracks = read(tmp_path, f"{header},nose_x,nose_y\n{rows}", footage=footage)
    assert seen(tracks) == tracks.points[FRAMES, 0, 1].tolist() == FRAMES


def test_the_footage_places_times_that_skip_frames(tmp_path):
    assert seen(read(tmp_path, "time,a_x,a_y\n0,5,5\n0.12,5,5\n0.24,5,5", footage=FOOTAGE)) == [0, 3, 6]
    slowed = read(tmp_path, "time,a_x,a_y\n0,5,5\n0.004,5,5\n0.008,5,5", footage=FOOTAGE)
    assert seen(slowed) == [0, 1, 2] and "do not fit the footage" in slowed.notes[0]


def test_counting_from_0_or_1_is_decided_for_the_file(tmp_path):
    table = "track,frame,a_x,a_y\nearly,{},5,5\nlate,{},9,9\n".format
    assert [seen(read(tmp_path, table(first, first + 1), "late")) for first in (0, 1)] == [[1], [1]]
    assert "from 0 or 1" in read(tmp_path, table(1, 2), "late").notes[0]
    settled = read(tmp_path, table(4, 10), "late", FOOTAGE)
    assert seen(settled) == [9] and not settled.notes
    assert '"step" is the frame' in read(tmp_path, "step,a_x,a_y\n4,5,5\n7,5,5").notes[0]


def test_signs_for_a_lost_point_are_gaps(tmp_path):
    tracks = read(tmp_path, "a_x,a_y,a_score\n5,6,1\n0,0,1\n-1,-1,\n0,7,1\n-1,7,1\n5,6,-1")
    assert seen(tracks) == [0, 3, 4] and np.isnan(tracks.points[[1, 2, 5]]).all()


@pytest.mark.parametrize("scores", [("95", "1", "4"), ("95%", "1%", "4%"), (".95", ".01", ".04")])
def test_confidence_in_percent(tmp_path, scores):
    tracks = read(tmp_path, "NoseX,NoseY,NoseConfidence\n" + "".join(f"5,6,{score}\n" for score in scores))
    assert tracks.names == ("Nose",) and np.allclose(tracks.confidence[:, 0], [0.95, 0.01, 0.04])


def test_fractions_of_the_picture(tmp_path):
    tracks = read(tmp_path, "x_nose,y_nose\n0.5,0.25", footage=FOOTAGE)
    assert tracks.points.tolist() == [[[320, 100]]] and "fractions" in tracks.notes[0]


@pytest.mark.parametrize("cells", ['"400,0";"50,0";"20,0";"390,0"', '"80,0";"150,0";"-300,0";"-190,0"'])
def test_kinovea_in_image_space_and_in_its_own(tmp_path, cells):
    header = '"Time";"Nose/0/X";"Nose/0/Y";"Horse/hoof/X";"Horse/hoof/Y"'
    tracks = read(tmp_path, f'{header}\n"0,080";{cells}\n"0,120";{cells}', footage=FOOTAGE)
    assert tracks.names == ("Nose", "hoof") and seen(tracks) == [2, 3] and len(tracks.notes) == ("-" in cells)
    assert tracks.points[2].tolist() == [[400, 50], [20, 390]]


def test_limits_are_stated(tmp_path):
    late = read(tmp_path, "frame_idx,a_x,a_y\n1,5,5\n30000,5,5")
    assert len(late) == 2 and "30,000 frames" in late.notes[0]
    with pytest.raises(FootfallError, match="limit of 500"):
        read(tmp_path, ",".join(f"p{number}_{axis}" for number in range(501) for axis in "xy") + "\n5,5")
    os.truncate(tmp_path / "points.csv", text.MOST_BYTES + 1)
    with pytest.raises(FootfallError, match="limit of 250 MB"):
        read_tracks(tmp_path / "points.csv")


@pytest.mark.parametrize("form", TWO_ANIMALS)
def test_mangled_tables_of_two_animals_give_tracks_or_a_message(tmp_path, form):
    random = np.random.default_rng(0)
    for _ in range(int(os.environ.get("FOOTFALL_FUZZ", 40))):
        letters = list(TWO_ANIMALS[form])
        for place in random.integers(0, len(letters), 3):
            letters[place] = random.choice(["", ",", "\n", '"', "-", "9", "x", "e", "e99"])
        try:
            tracks = read(tmp_path, "".join(letters))
            assert np.array_equal(np.isfinite(tracks.points).all(axis=2), tracks.confidence > 0)
        except FootfallError as error:
            assert "points.csv" in str(error)


def test_a_row_of_units_is_no_frame(tmp_path):
    assert seen(read(tmp_path, "NOSEX,NOSEY,NOSESCORE\npx,px,\n5,6,1\n5,6,0")) == [0]


def test_a_keypoint_that_is_spelled_two_ways(tmp_path):
    table = "frame,node,x,y\n0,NOSE.,5,5\n{},nose,5,5\n2,nose,5,5".format
    assert [read(tmp_path, table(frame)).names for frame in (1, 0)] == [("nose",), ("NOSE.", "nose")]


def test_names_in_an_unknown_code_page_are_doubted(tmp_path):
    assert not read(tmp_path, "нос_x,нос_y\n5,6").notes
    (tmp_path / "a.csv").write_text("нос_x,нос_y\n5,6", "cp1251")
    assert "save the file as UTF-8" in read_tracks(tmp_path / "a.csv").notes[0]
