from dataclasses import replace

import numpy as np
import pytest
from library_samples import ASF, library, markers, skeletal

from footfall.engine.core import codec
from footfall.engine.core.errors import FootfallError
from footfall.engine.core.text import read_table, to_numbers
from footfall.engine.io import mocap_axes
from footfall.engine.io.bvh_writer import bvh_text
from footfall.engine.io.markers import write_trc
from footfall.engine.io.skeletal import read_motion
from footfall.engine.io.take import ROLES, Reading
from footfall.engine.library import roles, store
from footfall.engine.library.root_frame import root_frame_of
from footfall.engine.library.series import fill_gaps
from footfall.engine.library.takes import read_take
from footfall.engine.rig.kinematics import joint_points, to_world


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("text", ["é,b\n1.5,2\n", "é;b\r\n\r\n1,5;2\r\n;\r\n", "sep=|\né|b|\n 1.5 |2|", "é\tb\r1,5\t2"])
def test_tables_read_alike_however_they_were_saved(tmp_path, encoding, text):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert read_table(tmp_path / "t.csv") == [["é", "b"], ["1.5", "2"]]


def test_text_among_numbers_is_named_with_its_line(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n\n1,NA\n2,two\n")
    rows = read_table(tmp_path / "t.csv")
    assert np.array_equal(to_numbers("t", rows[1:2], [0, 1]), [[1, np.nan]], equal_nan=True)
    with pytest.raises(FootfallError, match='line 4 has "two"'):
        to_numbers("t", rows[1:], [0, 1])


def test_bvh_keeps_the_motion_and_finds_the_roles(tmp_path):
    take = skeletal("trot", seconds=1.0)
    (tmp_path / "t.bvh").write_text(bvh_text(take.motion))
    motion = read_motion(tmp_path / "t.bvh")
    order = [motion.skeleton.names.index(name) for name in take.motion.skeleton.names]
    assert np.allclose(to_world(motion)[1][:, order], to_world(take.motion)[1], atol=1e-3)
    assert tuple(read_take(tmp_path / "t.bvh").roles) == ROLES


def test_a_damaged_bvh_gets_a_message_or_reads(tmp_path):
    text, random = bvh_text(skeletal("trot", seconds=0.2).motion), np.random.default_rng(0)
    (tmp_path / "t.bvh").write_text(text[:-300])
    with pytest.raises(FootfallError, match="cut short"):
        read_motion(tmp_path / "t.bvh")
    for start in random.integers(0, len(text), 30):
        (tmp_path / "t.bvh").write_text(text[:start] + text[start + random.integers(1, 80) :])
        try:
            assert np.isfinite(read_motion(tmp_path / "t.bvh").rotations).all()
        except FootfallError as error:
            assert "t.bvh" in str(error)


def test_amc_turns_a_bone_about_its_own_axis(tmp_path):
    (tmp_path / "01_02.amc").write_text("1\nroot 0 10 0 0 0 0\nleg 0\n2\nroot 0 10 0 0 0 0\nleg 30\n")
    with pytest.raises(FootfallError, match="skeleton is missing"):
        read_motion(tmp_path / "01_02.amc")
    (tmp_path / "01.asf").write_text(ASF)
    (tmp_path / "02.asf").write_text("another")
    tips = joint_points(read_motion(tmp_path / "01_02.amc"), 9)[:, -1] / 0.0254
    assert np.allclose(tips, [[0, 0, 0], [-5, 0, 10 - 10 * np.cos(np.pi / 6)]], atol=1e-6)


@pytest.mark.parametrize(("up", "units"), [("Z", "mm"), ("Y", "m"), ("Y", "cm"), ("-Y", "mm")])
def test_units_axes_order_gaps_and_roles_are_detected(tmp_path, up, units):
    take, order = markers("walk"), [4, 0, 6, 2, 1, 5, 3]
    points = take.points[:, order] @ mocap_axes.TO_Z_UP[up] / mocap_axes.METRES[units]
    points[20:24, 0] = np.nan
    header = ["Time", *(f"M{marker}_{axis}" for marker in order for axis in "xyz")]
    rows = [[round(frame / take.fps, 3), *pose.ravel()] for frame, pose in enumerate(points) if frame != 50]
    (tmp_path / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))
    found = read_take(tmp_path / "t.csv")
    assert (found.up, found.units, found.fps) == (up, units, take.fps)
    assert np.abs(found.at(*ROLES) - take.at(*ROLES)).max() < 0.03


def test_trc_round_trip_and_overruling(tmp_path):
    take = replace(markers("trot"), up="Y", units="cm")
    write_trc(tmp_path / "t.trc", take)
    assert np.allclose(read_take(tmp_path / "t.trc").points, take.points, atol=1e-5)
    forced = read_take(tmp_path / "t.trc", Reading("mm", "Y", 80, {"head": "withers", "withers": "Head"}))
    assert (forced.fps, forced.roles["head"]) == (80, "Withers")
    assert np.allclose(forced.points * 10, take.points, atol=1e-4)
    with pytest.raises(FootfallError, match='has no "Nose"'):
        read_take(tmp_path / "t.trc", Reading(roles={"head": "Nose"}))


def test_c3d_reads_and_a_short_one_is_refused(tmp_path):
    import c3d

    take, writer = markers("trot"), c3d.Writer(point_rate=40.0, point_units="mm  ")
    writer.set_point_labels(take.names)
    writer.add_frames([(np.pad(1000 * pose, ((0, 0), (0, 2))), np.empty((0, 0))) for pose in take.points])
    with open(tmp_path / "t.c3d", "wb") as file, pytest.warns(UserWarning, match="analog"):
        writer.write(file)
    assert np.allclose(read_take(tmp_path / "t.c3d").at(*ROLES), take.at(*ROLES), atol=1e-4)
    for length in (0, 300, 6000):
        (tmp_path / "short.c3d").write_bytes((tmp_path / "t.c3d").read_bytes()[:length])
        with pytest.raises(FootfallError, match="short.c3d"):
            read_take(tmp_path / "short.c3d")


@pytest.mark.parametrize(
    "name", ["HFL", "leftFhoof", "L_F_paw", "LFHoof", "Left Fore", "Nearfrontfoot", "Rex:paw.FL", "LF_hoof_tip"]
)
def test_names_of_the_left_front_foot(name):
    assert roles.by_name(["LFKnee", "handlerLfoot", name]) == {"front_left": name}


def test_a_hidden_point_travels_with_the_others():
    points = np.arange(30.0)[:, None, None] + np.random.default_rng(0).normal(size=(4, 2))
    holed = points.copy()
    holed[:6, 0] = holed[10:20, 1] = holed[14] = np.nan
    assert np.allclose(fill_gaps(holed), points, atol=1e-3)


def test_the_library_file_round_trips_and_refuses_others(tmp_path):
    whole = store.with_clips(library(), [store.make_clip("bones", "A", "TROT", 2.0, skeletal("trot"))])
    store.save(tmp_path / "lib", store.without_clips(whole, ["a walk"]))
    back = store.load(tmp_path / "lib")
    assert (len(back.clips), back.gaits, back.subjects) == (6, ("trot", "walk"), ("a", "b", "c"))
    assert np.array_equal(back.clips[-1].take.motion.rotations, whole.clips[-1].take.motion.rotations)
    cases = {b"text": "not a Footfall library", (tmp_path / "lib").read_bytes()[:900]: "damaged"}
    for content, message in (cases | {codec.dumps({"library": whole}, 99): "newer"}).items():
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(FootfallError, match=message):
            store.load(tmp_path / "bad")


def test_every_real_format_reads_or_says_why(data):
    refused = set()
    for path in (data / "mocap" / "formats").rglob("*"):
        if path.suffix.lower() in (".amc", ".bvh", ".c3d", ".trc"):
            try:
                assert 0.3 < root_frame_of(read_take(path)).size < 2, path.name
            except FootfallError:
                refused.add(path.stem)
    assert refused == {"MACsample", "MotionMonitorC3D", "Optotrak", "Anto"}  # the last sits in a wheelchair
