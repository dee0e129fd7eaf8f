"""Mocap as other systems write it, and the limits on it."""

import struct
import warnings

import c3d
import numpy as np
import pytest
from library_samples import ASF, markers, skeletal

from footfall.engine.core.errors import FootfallError
from footfall.engine.io import mocap_axes
from footfall.engine.io.bvh_writer import bvh_text
from footfall.engine.io.markers import is_marker_table, read_markers, write_trc
from footfall.engine.io.skeletal import read_motion
from footfall.engine.io.take import ROLES
from footfall.engine.library import tasks
from footfall.engine.library.store import Entry
from footfall.engine.library.takes import read_take
from footfall.engine.rig.kinematics import rest_motion
from footfall.engine.rig.model import Skeleton

TAKE = markers("trot")
FINDER_NOTES = b"\0\5\x16\7\0\2\0\0Mac OS X        "


def write_rows(path, rows):
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    return path


def is_the_take(path):
    found = read_take(path)
    return is_marker_table(path) and found.fps == TAKE.fps and np.allclose(found.at(*ROLES), TAKE.at(*ROLES), atol=1e-4)


@pytest.mark.parametrize("titles", [("Type", "Name", "ID"), ("", "", "")], ids=["1.23", "1.21"])
def test_motive(tmp_path, titles):
    columns = [("Rigid Body", "Saddle", "Rotation", axis) for axis in "XYZW"]
    for kind, name in (("Rigid Body", "Saddle"), ("Rigid Body Marker", "Rex:Head"), ("Marker", "Unlabeled 1007")):
        columns += [(kind, name, "Position", axis) for axis in "XYZ"]
    spare = [7] * len(columns)
    columns += [("Marker", f"Rex:{name}", "Position", axis) for name in TAKE.names for axis in "XYZ"]
    kinds, names, quantities, axes = zip(*columns, strict=True)
    rows = [
        ["Format Version", "1.23", "Take Notes", "", "Export Frame Rate", TAKE.fps, "Length Units", "Centimeters"],
        [],
    ]
    rows += [["", title, *cells] for title, cells in zip(titles, (kinds, names, range(len(axes))), strict=True)]
    rows += [["", "", *quantities], ["Frame", "Time (Seconds)", *axes]]
    points = 100 * TAKE.points @ mocap_axes.TO_Z_UP["Y"]
    rows += [[frame, frame / TAKE.fps, *spare, *pose.ravel()] for frame, pose in enumerate(points)]
    found = read_markers(path := write_rows(tmp_path / "a.csv", rows))
    assert found.names == tuple(f"Rex:{name}" for name in TAKE.names) and found.units == "cm" and is_the_take(path)


def nexus_section(title, rate, names, unit, values):
    head = [[title], [rate], ["", "", *(cell for name in names for cell in (name, "", ""))]]
    head += [["Frame", "Sub Frame", *"XYZ" * len(names)], ["", "", *[unit] * 3 * len(names)]]
    return [*head, *([frame, 0, *row.ravel()] for frame, row in enumerate(values, 101)), []]


def test_nexus(tmp_path):
    forces = nexus_section("Devices", 1000, ["Plate", "Moment"], "N", np.ones((50, 6)))
    angles = nexus_section("Model Outputs", TAKE.fps, ["Rex:Hip", "Rex:Knee"], "deg", np.ones((9, 6)))
    own = nexus_section("Trajectories", TAKE.fps, [f"Rex:{name}" for name in TAKE.names], "mm", 1000 * TAKE.points)
    for rows in (own, [*forces, *own, *angles]):
        assert is_the_take(write_rows(tmp_path / "a.csv", rows))
    with pytest.raises(FootfallError, match="no Trajectories section"):
        read_markers(write_rows(tmp_path / "a.csv", [*forces, *angles]))


def test_a_name_that_comes_twice_and_a_second_subject(tmp_path):
    names = ["Rex:A", "Rex:A", "Rex:B", "Rider:A", "Rider:B", "Rider:C"]
    rows = nexus_section("Trajectories", 50, names, "mm", np.arange(1.0, 37).reshape(2, 18))
    found = read_markers(write_rows(tmp_path / "a.csv", rows))
    assert found.names[:2] == ("Rex:A", "Rex:A.2") and found.points[0, :, 0].tolist() == [1, 4, 7, 10, 13, 16]
    assert "Rex, Rider" in found.notes[0]


@pytest.fixture
def trc(tmp_path):
    """Reads the take's TRC after a change to its text."""

    def read(change):
        write_trc(path := tmp_path / "a.trc", TAKE)
        path.write_text(change(path.read_text()))
        return read_markers(path)

    return read


@pytest.mark.parametrize("marker", [0, 1, 6])
@pytest.mark.parametrize(("name", "read_as"), [("", None), ('"Left eye"', "Left eye"), ('"A', "A"), ("a, b", "a, b")])
def test_an_odd_trc_name_shifts_no_marker(trc, marker, name, read_as):
    found, names = trc(lambda text: text.replace(TAKE.names[marker], name)), list(TAKE.names)
    names[marker] = read_as or f"Marker{marker + 1}"
    assert list(found.names) == names and np.array_equal(found.points, trc(str).points)


def test_trc_split_at_spaces(trc):
    quoted = trc(lambda text: text.replace("\t", " ").replace("Head", '"The Head"'))
    assert quoted.names == ("The Head", *TAKE.names[1:]) and np.array_equal(quoted.points, trc(str).points)
    for name in ("The Head", ""):
        with pytest.raises(FootfallError, match="names for 7 markers"):
            trc(lambda text, name=name: text.replace("\t", " ").replace("Head", name))


def test_a_trc_shorter_than_its_header_is_reported(trc, tmp_path):
    assert not trc(str).notes and len(trc(lambda text: "\n".join(text.split("\n")[:46])).points) == 40
    read_take(tmp_path / "a.trc", notes=(notes := []))
    assert f"promises {len(TAKE)} frames, but it holds 40" in notes[0]


def write_c3d(path, points, labels, units="mm  "):
    writer = c3d.Writer(point_rate=100.0, point_units=units)
    writer.set_point_labels(labels[:255])
    if labels[255:]:
        writer.point_group.add_str("LABELS2", "", "".join(labels[255:]), len(labels[0]), len(labels[255:]))
    writer.add_frames([(np.pad(pose, ((0, 0), (0, 2))), np.empty((0, 0))) for pose in points])
    with open(path, "wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)
    return path


def test_c3d_text_padded_with_nuls(tmp_path):
    found = read_markers(write_c3d(tmp_path / "a.c3d", np.ones((2, 2, 3)), ["a\0\0", "bcd"], "mm\0\0"))
    assert (found.names, found.units) == (("a", "bcd"), "mm")


def test_c3d_names_past_the_first_parameter(tmp_path):
    labels = [f"M{number:03}" for number in range(260)]
    path = write_c3d(tmp_path / "a.c3d", np.ones((2, 255, 3)), labels)
    # The package writes no more than 255 markers, so the count is raised here.
    data = bytearray(path.read_bytes())
    for place in (2, data.index(b"USED", data.index(b"POINT")) + 8):
        assert struct.unpack_from("<H", data, place) == (255,)
        struct.pack_into("<H", data, place, 260)
    path.write_bytes(data + bytes(512))
    assert list(read_markers(path).names) == labels


def test_c3d_frames_past_the_count_of_its_header(tmp_path, monkeypatch):
    """The limit is lowered from 65,535, since the package takes seconds over that many."""
    monkeypatch.setattr("footfall.engine.io.marker_files.c3d_file._MOST_COUNTED", 32)
    path = write_c3d(tmp_path / "a.c3d", np.ones((32, 1, 3)), ["a"])
    start = (struct.unpack_from("<H", data := path.read_bytes(), 16)[0] - 1) * 512
    more = np.float32([[2, 2, 2, 0]] * 9).tobytes()
    path.write_bytes(data[: start + 32 * 16] + more.ljust(512, b"\0"))
    assert read_markers(path).points[:, 0, 0].tolist() == [1] * 32 + [2] * 9


@pytest.mark.parametrize("suffix", [".bvh", ".trc", ".c3d", ".csv"])
def test_the_notes_of_macos_are_named(tmp_path, suffix):
    (tmp_path / f"._walk{suffix}").write_bytes(FINDER_NOTES)
    with pytest.raises(FootfallError, match=f"macOS.* walk{suffix} itself"):
        read_take(tmp_path / f"._walk{suffix}")


def test_the_notes_of_macos_are_no_skeleton(tmp_path):
    (tmp_path / "01_02.amc").write_text("1\nroot 0 10 0 0 0 0\nleg 0\n")
    (tmp_path / "01.asf").write_text(ASF)
    (tmp_path / "._01.asf").write_bytes(FINDER_NOTES)
    assert len(read_motion(tmp_path / "01_02.amc")) == 1


@pytest.mark.parametrize(
    ("parents", "cause"),
    [(np.arange(1200) - 1, "1,200 nested joints, above the limit of 256"), (np.r_[-1, [0] * 2000], "limit of 2,000")],
)
def test_a_huge_skeleton_is_written_but_not_read(tmp_path, parents, cause):
    heads = np.random.default_rng(0).normal(size=(len(parents), 3))
    skeleton = Skeleton(tuple(f"b{bone}" for bone in range(len(parents))), parents, heads, heads + 1)
    (tmp_path / "a.bvh").write_text(text := bvh_text(rest_motion(skeleton)))
    assert text.count("{") == text.count("}") > len(parents)
    with pytest.raises(FootfallError, match=cause):
        read_motion(tmp_path / "a.bvh")


@pytest.mark.parametrize(("scale", "units"), [(1, "m"), (7, "dm"), (100, "cm"), (1000, "mm")])
def test_the_units_guessed_for_a_bvh_are_listed(tmp_path, scale, units):
    (tmp_path / "a.bvh").write_text(bvh_text(skeletal("trot", seconds=1.0).motion, scale))
    held = tasks.add(str(tmp_path / "lib"), [Entry(str(tmp_path / "a.bvh"), "Rex", "trot")], [], True)
    (clip,) = tasks.contents(str(tmp_path / "lib")).clips
    assert (clip.units, clip.up) == (units, "Y") and any("Give the units" in n for n in held.notes) == (units == "dm")


@pytest.mark.parametrize(("height", "doubted"), [(1.7, False), (170, False), (24, True), (30, True), (67, True)])
def test_a_person_in_odd_units_is_doubted(height, doubted):
    points = np.array([[[0, 0, 0], [0.2, 0.4, 1]]]) * height
    units = mocap_axes.guess_units(points)
    metres = mocap_axes.METRES[units]
    assert 0.25 < height * metres < 5 and bool(mocap_axes.doubt_about(units, points * metres)) == doubted
