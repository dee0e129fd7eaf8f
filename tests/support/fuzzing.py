"""Small sound files of every format that Footfall parses, and seeded ways to damage them."""

import dataclasses
import functools
import io
import json
import re
import warnings
import zipfile

import numpy as np
from library_samples import ASF, filmed, markers, skeletal, write_tracks

from footfall.commands._silhouette import _read_sketch
from footfall.engine.batch import plan, run
from footfall.engine.core import codec, text
from footfall.engine.core.errors import FootfallError
from footfall.engine.io import calibration, tracks
from footfall.engine.io.bvh_writer import bvh_text
from footfall.engine.io.markers import write_trc
from footfall.engine.io.skeletal import read_motion
from footfall.engine.io.take import Reading
from footfall.engine.library import store, tasks
from footfall.engine.library.model import Library, LibraryClip
from footfall.engine.library.takes import looped, read_take
from footfall.engine.retarget import mapping
from footfall.engine.rig import description
from footfall.engine.synthetic.animals import make_animal

AMC = ":SAMPLES-PER-SECOND 60\n:DEGREES\n1\nroot 0 10 0 0 0 0\nleg 0\n2\nroot 0 10 0 0 0 0\nleg 30\n"
NUMBERS = ["0", "-1", "1", "7", "1e-320", "1e-30", "1e30", "1e308", "-1e308", "1e999", "nan", "99999", "9" * 400]
WORDS = [*NUMBERS, "", '"', "\n", "\0", "é", "{", "}", "[]", "null", "true", "..", "x" * 300, "[" * 3000, '"\\ud800"']


def damaged(data, random):
    """`data` after a few edits: to numbers, words and lines, or to single bytes."""
    for _ in range(random.choice([1, 1, 2, 4])):
        pattern, replacements = random.choice(
            [
                (rb"-?\d[\d.e-]*", NUMBERS),
                (rb'[\w."-]+', WORDS),
                (rb'[\w."-]+', None),
                (rb".*\n", [""]),
                (rb".*\n", None),
            ]
            if random.random() < 0.8 and b"\0" not in data
            else [(None, None)]
        )
        found = list(re.finditer(pattern, data)) if pattern else []
        if found:
            # The start of a file says how to read the rest, so it is hit most.
            start, stop = found[int(len(found) * random.random() ** 2)].span()
            new = random.choice(replacements).encode() if replacements else random.choice(found)[0]
        else:
            start = int(len(data) * random.random() ** 2)
            stop, new = random.choice([(len(data), b""), *[(start + 1, random.randbytes(1))] * 9])
        data = data[:start] + new + data[stop:]
    return data


def damaged_archive(data, random):
    """Damage in the zip's own records, or behind its checksums: in the JSON tree or in an array."""
    if random.random() < 0.3:
        return damaged(data[::-1], random)[::-1]
    with np.load(io.BytesIO(data)) as archive:
        arrays = dict(archive)
    name, buffer = random.choice(list(arrays)), io.BytesIO()
    if random.random() < 0.7:
        arrays["tree"] = np.frombuffer(damaged(arrays["tree"].tobytes(), random), np.uint8)
    else:
        values = arrays[name]
        arrays[name] = random.choice([values[:0], values[..., 1:], values.ravel(), values * np.nan, values.astype(str)])
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def rezipped(data, old, new):
    """The archive with `old` replaced in each member."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def is_finite(value):
    if dataclasses.is_dataclass(value):
        return is_finite(vars(value))
    if isinstance(value, dict | list | tuple):
        return all(map(is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float | np.ndarray) or bool(np.isfinite(value).all())


def is_read(read, path):
    """Whether `read` gives a result. That must be finite, and the only other outcome is one line of FootfallError."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            assert is_finite(read(path)), "NaN or infinity is passed on"
        except FootfallError as error:
            assert len(str(error).encode().decode().splitlines()) == 1, str(error)
            return False
    return True


def _take():
    return markers("trot", seconds=0.3)


def _trc(path):
    write_trc(path, _take())
    return path.read_bytes()


def _marker_table(path):
    rows = [["Time", *(f"{name}_{axis}" for name in _take().names for axis in "xyz")]]
    rows += [[frame / 40, *pose.ravel().round(3)] for frame, pose in enumerate(_take().points)]
    return "\n".join(",".join(map(str, row)) for row in rows)


def _c3d(path):
    import c3d

    writer, buffer = c3d.Writer(point_rate=40.0, point_units="mm  "), io.BytesIO()
    writer.set_point_labels(_take().names)
    writer.add_frames([(np.pad(1000 * pose, ((0, 0), (0, 2))), np.empty((0, 0))) for pose in _take().points])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        writer.write(buffer)
    return buffer.getvalue()


def _beside(name, content, sample):
    def make(path):
        path.with_name(name).write_text(content)
        return sample

    return make


def _library(path):
    clips = (
        LibraryClip("a", "Rex", "trot", 2.0, skeletal("trot", seconds=0.3)),
        LibraryClip("b", "Rex", "trot", None, _take()),
    )
    return codec.dumps({"library": Library(clips)})


def _read_library(path):
    return store.load(path), tasks.contents(str(path))


def _read_clip(path):
    return looped(read_take(path))


def _read_tracks(path):
    found = tracks.read_tracks(path)
    return found.points[found.confidence > 0].astype(np.float32), found.confidence


def _feet(path):
    write_tracks(path, filmed(markers("trot", seconds=0.5)))
    return path.read_bytes()


def _read_feet(path):
    points = tasks.read_query(str(path), Reading(fps=40.0)).observations.points
    return points[~np.isnan(points)]


def _read_table(path):
    rows = text.read_table(path)
    return np.nan_to_num(text.to_numbers(path, rows[1:], range(2)), posinf=np.inf, neginf=np.inf)


def _read_batch(path):
    planned = plan.plan_batch(path, path.with_name("out"))
    return [run._earlier(task) for task in planned], [run._key(task) for task in planned]


def _task(path):
    return plan.Task("a", ("analyze",), (str(path.with_name("a.mp4")),), path.parent, path)


def _record(path):
    return json.dumps({"key": run._key(_task(path)), "status": "done", "message": "A trot", "seconds": 1.5})


@functools.cache
def _animal():
    return dataclasses.replace(make_animal("quadruped"), skin=None)


_CAMERAS = [{"K": np.eye(3).tolist(), "R": np.eye(3).tolist(), "t": [0, 0, 5]}, np.eye(3, 4).tolist()]
_DEEPLABCUT = "scorer,m,m,m\nbodyparts,nose,nose,nose\ncoords,x,y,likelihood\n0,1.5,2,0.9\n1,3,4,0.2\n2,5,6,1\n"

# File name -> its sound content, or a function of its path that gives it; and its reader.
FORMATS = {
    "table.csv": ('# note\na;"b c"\n1,5;2\n3;NA\n', _read_table),
    "a.bvh": (lambda path: bvh_text(skeletal("trot", seconds=0.15).motion), _read_clip),
    "a.asf": (_beside("a.amc", AMC, ASF), lambda path: read_motion(path.with_suffix(".amc"))),
    "a.amc": (_beside("a.asf", ASF, AMC), read_motion),
    "a.trc": (_trc, _read_clip),
    "markers.csv": (_marker_table, _read_clip),
    "a.c3d": (_c3d, _read_clip),
    "deeplabcut.csv": (_DEEPLABCUT, _read_tracks),
    "flat.csv": ("track,frame,nose.x,nose.y,nose.score\na,1,2,3,0.9\na,2,4,5,0.8\nb,2,6,7,1\n", _read_tracks),
    "feet.csv": (_feet, _read_feet),
    "index.csv": (_beside("a.trc", "", "file,subject,gait,speed,fps\na.trc,Rex,trot,2.5,40\n"), store.read_index),
    "library.npz": (_library, _read_library),
    "batch.csv": ('file,name,box,rig\na.mp4,one,"1,2,30,40",r.glb\nb.png,two,,\n', _read_batch),
    "done.json": (_record, lambda path: run._earlier(_task(path))),
    "cameras.json": (json.dumps({"cameras": _CAMERAS}), calibration.read_cameras),
    "mapping.json": ('{"version": 1, "parts": {"Tail": "Neck", "Head": null}}', mapping.read_mapping),
    "anatomy.json": (
        lambda path: json.dumps(description.describe(_animal()), indent=1),
        lambda path: description.described_body(_animal(), description.read_description(path)),
    ),
    "sketch.txt": ("# spine\n10,20,30,40~3@1\n5,5,9,9@2\n", _read_sketch),
}


def sound(path):
    """The sound content for one of `FORMATS`, as bytes."""
    content = FORMATS[path.name][0]
    content = content(path) if callable(content) else content
    return content.encode() if isinstance(content, str) else content
