"""Damaged files give a finite result or one line of FootfallError. FOOTFALL_FUZZ=N tries N of each format."""

import dataclasses
import os
import random
import re
import tracemalloc

import numpy as np
import pytest
from fuzzing import FORMATS, damaged, damaged_archive, is_read, rezipped, sound
from library_samples import skeletal

from footfall.engine.core import codec
from footfall.engine.core.arrays import Array
from footfall.engine.core.errors import FootfallError
from footfall.engine.io.markers import read_markers
from footfall.engine.io.tracks import read_tracks
from footfall.engine.library import store
from footfall.engine.library.model import Library, LibraryClip
from footfall.engine.library.takes import looped
from footfall.engine.vision import network
from footfall.engine.vision.onnx_graph import _field, cut_at

ROUNDS = int(os.environ.get("FOOTFALL_FUZZ", 40))


@pytest.mark.parametrize("name", FORMATS)
def test_random_damage(tmp_path, name):
    path, read = tmp_path / name, FORMATS[name][1]
    path.write_bytes(data := sound(path))
    assert is_read(read, path)
    for seed in range(ROUNDS):
        path.write_bytes((damaged_archive if name.endswith(".npz") else damaged)(data, random.Random(seed)))
        is_read(read, path)


@pytest.mark.parametrize(
    ("name", "old", "new", "still_read"),
    [
        pytest.param("table.csv", rb"1,5;2", b'1;"2\nb"', False, id="a line break in a quoted cell"),
        pytest.param("a.bvh", rb"CHANNELS 3.*\n", rb"\g<0>\g<0>", False, id="channels twice"),
        pytest.param("a.bvh", rb"OFFSET \S+", b"OFFSET 1e308", False, id="a huge offset"),
        pytest.param("a.bvh", rb"Time:.*", b"Time: 1e30", False, id="a frame that lasts for ever"),
        pytest.param("a.asf", rb"length 1\n", b"length 1e-320\n", False, id="a tiny unit"),
        pytest.param("a.asf", rb"length 10", b"length 1e-320", True, id="a tiny bone"),
        pytest.param("a.amc", rb"60", b"1e999", False, id="an infinite rate"),
        pytest.param("a.amc", rb"leg 30", b"leg 1e308", False, id="a huge angle"),
        pytest.param("a.trc", rb"(\n3\t\S+\t)\S+", rb"\1-3.697314e28", True, id="a huge number for a gap"),
        pytest.param("markers.csv", rb"\n0\.275,", b"\n0,", False, id="time that ends where it began"),
        pytest.param("markers.csv", rb"Time", b"Time," + b"-" * 99999, False, id="a huge marker name"),
        pytest.param("a.c3d", rb"(?s)^(.{515}).", rb"\1?", False, id="an unknown processor"),
        pytest.param("flat.csv", rb"nose.score", b"-" * 99999, True, id="a huge column name"),
        pytest.param("deeplabcut.csv", rb"1\.5", b"1e308", True, id="a huge position"),
        pytest.param("index.csv", rb"a\.trc", b"x" * 300, False, id="a name too long for an index"),
        pytest.param("batch.csv", rb"a\.mp4", b"x" * 300 + b"/a.png", True, id="a name too long for a batch"),
        pytest.param("done.json", rb"1\.5", b"[" * 99999, True, id="deep nesting"),
        pytest.param("done.json", rb"1\.5", b"NaN", True, id="seconds that are no number"),
        pytest.param("cameras.json", rb"1\.0", b"9" * 400, False, id="a whole number beyond floats"),
        pytest.param("anatomy.json", rb'"root"', rb'"\\ud800\\n"', False, id="half a character"),
    ],
)
def test_known_damage(tmp_path, name, old, new, still_read):
    path = tmp_path / name
    data, edits = re.subn(old, new, sound(path), count=1)
    path.write_bytes(data)
    assert edits == 1 and is_read(FORMATS[name][1], path) == still_read


def test_a_huge_number_in_a_marker_file_is_a_gap(tmp_path):
    (tmp_path / "a.csv").write_text("Time,Ax,Ay,Az\n0,1,2,3\n1,1e30,2,3\n")
    assert np.isnan(read_markers(tmp_path / "a.csv").points[:, 0]).tolist() == [[False] * 3, [True] * 3]


def test_many_short_tracks_late_in_a_clip_take_little_memory(tmp_path):
    rows = (f"{track},29000,1,2" for track in range(300))
    (tmp_path / "a.csv").write_text("\n".join(["track,frame,nose.x,nose.y", *rows]))
    tracemalloc.start()
    try:
        assert len(read_tracks(tmp_path / "a.csv")) == 29001
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_a_loop_at_an_absurd_rate_is_not_repeated():
    take = skeletal("trot", seconds=0.7)
    assert len(looped(take)) > len(take) == len(looped(dataclasses.replace(take, fps=99999.0)))


def test_a_library_whose_parts_do_not_fit_is_refused(tmp_path):
    take = skeletal("trot", seconds=0.3)
    lost = dataclasses.replace(take.body, anatomy=dataclasses.replace(take.body.anatomy, root=999))
    for change in (
        {"points": take.points[:0]},
        {"points": take.points[1:]},
        {"points": take.points * np.nan},
        {"points": take.points.astype(str)},
        {"roles": take.roles | {"head": "absent"}},
        {"fps": 0.0},
        {"units": "yards"},
        {"body": lost},
    ):
        store.save(
            tmp_path / "lib", Library((LibraryClip("a", "Rex", "trot", None, dataclasses.replace(take, **change)),))
        )
        with pytest.raises(FootfallError, match='"a" is damaged'):
            store.load(tmp_path / "lib")


@pytest.mark.parametrize(
    ("kind", "value", "old", "new"),
    [
        (int, 1234.5, b"1234.5", b"1e9999"),
        (Array, np.zeros(77), b"(77,), }" + b" " * 15, b"(99999999999999999,), }"),
        (Array, np.zeros(77), b"(77,)", b"((77,"),
    ],
)
def test_stored_data_with_sound_checksums_may_still_be_damaged(kind, value, old, new):
    with pytest.raises(FootfallError, match="damaged"):
        codec.loads(kind, rezipped(codec.dumps(value), old, new))


def test_only_the_standard_model_is_cut(tmp_path, monkeypatch):
    """`cut_at` trusts its input, so the checksum must keep every other file from it."""
    node = _field(1, _field(1, b"in") + _field(2, b"out") + _field(4, b"Conv"))
    model = _field(7, node + _field(1, _field(1, b"out") + _field(2, b"spare")) + _field(12, _field(1, b"out")))
    assert node in cut_at(model, 0) and b"spare" not in cut_at(model, 0)
    monkeypatch.setattr(network, "cut_at", lambda *_: pytest.fail("an unknown model was cut"))
    for length in range(len(model) - 1, 0, -7):
        (tmp_path / "a.onnx").write_bytes(model[:length])
        with pytest.raises(FootfallError, match="not a segmentation model"):
            network.Network(tmp_path / "a.onnx")
