import csv
import shlex
import sys

import bpy
import pytest
from films import write_cards, write_sequence

from footfall.cli import main
from footfall.engine.batch.plan import plan_batch
from footfall.engine.batch.run import run_tasks
from footfall.engine.core import jobs
from footfall.engine.core.errors import FootfallError

# Stands in for `footfall` where only the scheduling is under test: the clip's text says what to do.
WORKER = """
import os, pathlib, sys, time
clip, out = pathlib.Path(sys.argv[2]), pathlib.Path(sys.argv[-1].partition("=")[2])
with open(out / "runs", "a") as runs:
    runs.write("x")
if clip.read_text() == "crash":
    os._exit(9)
while clip.read_text() == "hang":
    time.sleep(0.01)
(out / "analysis.json").write_text('{"reason": "=a gait"}')
"""
LAUNCHER = (sys.executable, "-S", "-c", WORKER)


def summary(out):
    with open(out / "summary.csv", encoding="utf-8-sig", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def test_a_folder_gives_a_command_for_each_clip(tmp_path):
    for name in ("a.mp4", "A.GIF", "._a.mp4", "notes.txt", "it's $(x).mov"):
        (tmp_path / name).touch()
    write_sequence(tmp_path / "walk", ["1.png", "2.png"])
    tasks = plan_batch(tmp_path, tmp_path / "out", each=["--keys", "6"])
    assert [task.name for task in tasks] == ["A", "a-2", "it_s __x_", "walk"]
    expected = ["footfall", "analyze", str(tmp_path / "it's $(x).mov"), "--keys", "6", f"--out={tasks[2].folder}"]
    assert shlex.split(tasks[2].command) == expected


def test_a_table_gives_options_and_rigs(tmp_path):
    table = tmp_path / "clips.csv"
    table.write_text('File,box,rig,name,note\nin/a.mp4,"-1,2,3,4",,,fast\nb.mp4,,horse.glb,../up,\n')
    first, second = plan_batch(table, tmp_path / "out", file_format="fbx")
    assert first.arguments[:3] == ("analyze", str(tmp_path / "in" / "a.mp4"), "--box=-1,2,3,4")
    assert second.arguments[0] == "animate" and f"--rig={tmp_path / 'horse.glb'}" in second.arguments
    assert second.output == tmp_path / "out" / "_up" / "_up.fbx"
    table.write_text("file,box\na.mp4,1,2,3,4\n")
    with pytest.raises(FootfallError, match="line 2.*quotes"):
        plan_batch(table, tmp_path / "out")
    with pytest.raises(FootfallError, match="overwrite"):
        plan_batch(tmp_path, tmp_path)


def test_resumes_after_a_stop_and_goes_on_past_a_crash(tmp_path):
    for name, text in (("a", "hang"), ("b", "crash"), ("c", "fine")):
        (tmp_path / f"{name}.mp4").write_text(text)
    out = tmp_path / "out"
    tasks = plan_batch(tmp_path, out)
    job = run_tasks(tasks, 2, LAUNCHER)
    next(step for step in job if step.text == "2 of 3 clips")
    job.close()
    assert [row["status"] for row in summary(out).values()] == ["waiting", "failed", "done"]
    assert "code 9" in summary(out)["b"]["message"] and summary(out)["c"]["message"] == "'=a gait"
    (tmp_path / "a.mp4").write_text("fine")
    outcomes = jobs.run(run_tasks(tasks, 2, LAUNCHER))
    assert [outcome.status for outcome in outcomes.values()] == ["done", "failed", "done"]
    assert [(out / name / "runs").read_text() for name in "bc"] == ["xx", "x"]
    (tmp_path / "c.mp4").write_text("changed")
    jobs.run(run_tasks(tasks, 2, LAUNCHER))
    assert (out / "c" / "runs").read_text() == "xx"


def test_real_commands_from_the_command_line_and_the_button(scene, tmp_path, capfd):
    (tmp_path / "bad.mp4").write_text("words")
    write_cards(tmp_path / "good.mp4")
    (tmp_path / "clips.csv").write_text("file,masks\nbad.mp4,\ngood.mp4,good.mp4\n")
    out = tmp_path / "footfall"
    assert main(["batch", str(tmp_path / "clips.csv"), "--out", str(out)]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert "1 of 2 clips failed" in line and "not a video" in summary(out)["bad"]["message"]
    written = (out / "good" / "analysis.json").stat().st_mtime_ns
    (tmp_path / "clips.csv").write_text("file,masks\ngood.mp4,good.mp4\n")
    assert bpy.ops.footfall.batch(filepath=str(tmp_path / "clips.csv")) == {"FINISHED"}
    assert list(summary(out)) == ["good"] and (out / "good" / "analysis.json").stat().st_mtime_ns == written
