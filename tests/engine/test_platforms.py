"""What goes wrong on Windows and macOS. Where this system would not show the fault, a stand-in brings it about."""

import csv
import importlib
import os
import subprocess
import sys
import time
import unicodedata
from pathlib import Path

import pytest
from films import write_sequence

from footfall.cli import main
from footfall.engine.batch.plan import plan_batch
from footfall.engine.batch.run import run_tasks, verdict
from footfall.engine.core import jobs, libraries
from footfall.engine.core.errors import FootfallError

WORKER = "import pathlib, sys; pathlib.Path(sys.argv[-1][6:], 'analysis.json').write_text('{\"reason\": \"ok\"}')"
PARENT = """
import os, sys, time
from footfall.engine.core import child, codec, jobs
from footfall.engine.core.files import read_bytes
# Stands in for long work that reports no progress.
child._BOOTSTRAP = child._BOOTSTRAP.replace("serve(*", "import time, footfall.engine.core.files as files\\n"
    "files.read_bytes = lambda: (print('working', flush=True), time.sleep(120))\\nserve(*")
process = child.Child(jobs.Call(read_bytes, {}))
while not os.fstat(process._log.fileno()).st_size and not process.done():
    time.sleep(0.05)
print(process.done(), flush=True)
os._exit(0)
"""


def plan(tmp_path, names, header="file,name"):
    (tmp_path / "clips.csv").write_text("\n".join([header, *(f"a.mp4,{name}" for name in names)]), "utf-8")
    return plan_batch(tmp_path / "clips.csv", tmp_path / "out")


def test_batch_folders_keep_their_letters_and_avoid_devices(tmp_path):
    kept = ["घोड़ा", "ม้าวิ่ง", "Müller", "console"]
    devices = ["CON", "nul.take", "Com1", "lpt¹ .x"]
    tasks = plan(tmp_path, [*(unicodedata.normalize("NFD", name) for name in kept), *devices])
    expected = [*(unicodedata.normalize("NFC", name) for name in kept), "CON_", "nul_.take", "Com1_", "lpt¹_ .x"]
    assert [task.name for task in tasks] == expected


def test_a_batch_column_may_state_its_unit(tmp_path):
    assert "--fps=240" in plan(tmp_path, ["240"], "File,FPS (Hz)")[0].arguments
    with pytest.raises(FootfallError, match='"fps" twice'):
        plan(tmp_path, ["1,2"], "file,fps,FPS [1/s]")


def test_the_notes_of_macos_are_no_clips(tmp_path):
    write_sequence(tmp_path / "in" / "still", ["a.png", "._a.png"])
    write_sequence(tmp_path / "in" / "__MACOSX", ["1.png", "2.png"])
    write_sequence(tmp_path / "in" / "walk", ["1.png", "2.png"])
    assert [task.name for task in plan_batch(tmp_path / "in", tmp_path / "out")] == ["walk"]


def test_a_summary_that_is_open_does_not_end_the_batch(tmp_path, monkeypatch):
    tasks, out, notes, replace = plan(tmp_path, ["пёс", "b"]), tmp_path / "out", [], os.replace

    def locked(source, target):
        if Path(target).name == "summary.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    def statuses(name):
        assert (data := (out / name).read_bytes()).startswith(b"\xef\xbb\xbf")
        return {row["name"]: row["status"] for row in csv.DictReader(data.decode("utf-8-sig").splitlines())}

    out.mkdir()
    with open(out / "summary.csv", "w"), monkeypatch.context() as patch:
        if sys.platform != "win32":  # there the open file is the lock
            patch.setattr(os, "replace", locked)
        outcomes = jobs.run(run_tasks(tasks, 2, (sys.executable, "-S", "-c", WORKER)), warn=notes.append)
    assert statuses("summary-latest.csv") == {"пёс": "done", "b": "done"} and "open in another program" in notes[0]
    assert verdict(tasks, outcomes).endswith("summary-latest.csv")
    jobs.run(run_tasks(tasks))
    assert statuses("summary.csv") == {"пёс": "done", "b": "done"} and not (out / "summary-latest.csv").exists()


def test_a_child_ends_when_its_parent_dies(tmp_path):
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(tmp_path))
    done = subprocess.run([sys.executable, "-c", PARENT], env=environment, capture_output=True, text=True, timeout=100)
    assert done.stdout.strip() == "False", done.stderr
    deadline = time.monotonic() + 30
    while list(tmp_path.iterdir()) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not list(tmp_path.iterdir()), "the child is still at work"


def test_redirected_output_is_utf8_whatever_the_code_page(tmp_path):
    plan(tmp_path, ["пёс"])
    code = "import sys; sys.stdout.reconfigure(encoding='cp1252'); from footfall.cli import console; console()"
    command = [sys.executable, "-c", code, "batch", "clips.csv", "--out", "out", "--dry-run"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": ""}, capture_output=True)
    assert done.returncode == 0 and "пёс" in done.stdout.decode("utf-8"), done.stderr


@pytest.mark.parametrize(
    ("library", "said", "system", "remedy"),
    [
        ("cv2", "DLL load failed while importing cv2", "win32", "OpenCV cannot be loaded .*Media Feature Pack"),
        ("av", "DLL load failed while importing _core", "win32", r"PyAV cannot be loaded .*\. Install .*Redist"),
        ("scipy", "dlopen: Symbol not found\nmore", "darwin", "SciPy cannot be loaded .*macOS 14"),
        ("h5py", "version `GLIBC_2.28' not found", "linux", "glibc 2.28"),
    ],
)
def test_a_library_that_cannot_load_gets_its_remedy(tmp_path, monkeypatch, library, said, system, remedy):
    (tmp_path / f"{library}.py").write_text(f"raise ImportError({said!r})")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, library, raising=False)
    monkeypatch.setattr(libraries, "sys", type("System", (), {"platform": system}))
    monkeypatch.setattr(libraries.platform, "mac_ver", lambda: ("12.7", "", ""))
    with pytest.raises(FootfallError, match=remedy), libraries.explained_imports():
        importlib.import_module(library)
    with pytest.raises(ImportError), libraries.explained_imports():
        importlib.import_module("footfall.absent")


def test_a_command_says_in_one_line_that_a_library_is_missing(tmp_path, monkeypatch, capsys):
    (tmp_path / "a.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert main(["library", "recognize", "a.fflib", str(tmp_path / "a.h5")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "h5py cannot be loaded" in line and "Install Footfall again" in line
