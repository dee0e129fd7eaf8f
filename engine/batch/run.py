"""Runs the tasks of a batch side by side, each in a process of its own, and keeps a summary."""

import contextlib
import csv
import dataclasses
import hashlib
import io
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..core.errors import FootfallError
from ..core.files import write_bytes, write_text
from ..core.jobs import Job, Note, Step
from ..core.text import sound_numbers
from ..io.footage.formats import is_picture
from .plan import SPARE_SUMMARY, SUMMARY, Task

_LOG, _RECORD = "log.txt", "done.json"
_POLL_SECONDS = 0.02
_MOST_WORKERS = 8  # unless asked for more: each may take a gigabyte
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")


@dataclass(frozen=True)
class Outcome:
    """`message` is the command's last word: its finding, or why it failed."""

    status: Literal["done", "failed", "waiting"] = "waiting"
    message: str = ""
    seconds: float = 0.0


def run_tasks(tasks: Sequence[Task], workers: int = 0, launcher: Sequence[str] = ()) -> Job[dict[str, Outcome]]:
    """The outcome for each task's name. What is already done is left alone; closing the job ends its processes.

    `workers` 0 is one for every two cores. `launcher` is how `footfall` is started, by default in this Python.
    """
    cores = os.cpu_count() or 1
    workers = workers or min(max(2, cores // 2), cores, _MOST_WORKERS)
    environment = dict.fromkeys(_THREAD_VARIABLES, str(max(1, cores // workers))) | dict(os.environ)
    environment["PYTHONIOENCODING"] = "utf-8:replace"
    outcomes = {}
    for task in tasks:
        outcomes[task.name] = _earlier(task)
        yield Step(0, "Looking for finished clips")
    waiting = [task for task in reversed(tasks) if outcomes[task.name].status == "waiting"]
    running: list[_Worker] = []
    summary = _write_summary(tasks, outcomes)
    try:
        while waiting or running:
            if waiting and len(running) < workers:
                running.append(_Worker(waiting.pop(), launcher or (sys.executable, "-m", "footfall"), environment))
            for worker in [worker for worker in running if worker.process.poll() is not None]:
                running.remove(worker)
                outcomes[worker.task.name] = worker.finish()
                summary = _write_summary(tasks, outcomes)
            finished = len(tasks) - len(waiting) - len(running)
            yield Step(finished / len(tasks), f"{finished} of {len(tasks)} clips")
            time.sleep(_POLL_SECONDS)
    finally:
        for worker in running:
            worker.process.kill()
            worker.process.wait()
    if summary.name != SUMMARY:
        yield Note(f"{summary.with_name(SUMMARY)} is open in another program, so the summary is in {summary.name}.")
    return outcomes


def verdict(tasks: Sequence[Task], outcomes: dict[str, Outcome]) -> str:
    """One line on a finished batch. Raises if a clip failed."""
    spare = tasks[0].folder.with_name(SPARE_SUMMARY)
    summary = spare if spare.exists() else spare.with_name(SUMMARY)
    if failed := [outcome for outcome in outcomes.values() if outcome.status == "failed"]:
        raise FootfallError(
            f"{len(failed)} of {len(tasks)} clips failed; see {summary}, and run the batch again to retry them. "
            f"The first: {failed[0].message}"
        )
    return f"{len(tasks)} of {len(tasks)} clips are done; see {summary}"


class _Worker:
    def __init__(self, task: Task, launcher: Sequence[str], environment: dict[str, str]) -> None:
        self.task, self._key, self._started = task, _key(task), time.monotonic()
        task.folder.mkdir(parents=True, exist_ok=True)
        (task.folder / _RECORD).unlink(missing_ok=True)
        # A process that outlived a killed batch may still hold the old log. Windows then lets it only be emptied.
        with contextlib.suppress(FileNotFoundError, PermissionError):
            (task.folder / _LOG).unlink()
        with open(task.folder / _LOG, "wb") as log:
            self.process = subprocess.Popen(
                [*launcher, *task.arguments],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def finish(self) -> Outcome:
        task, seconds, code = self.task, round(time.monotonic() - self._started, 1), self.process.returncode
        lines = (task.folder / _LOG).read_text("utf-8", "replace").splitlines()
        said = [line.removeprefix("footfall: ") for line in lines if line.startswith("footfall: ")]
        if code == 0 and task.output.exists():
            outcome = Outcome("done", " ".join([*_finding(task), *said]), seconds)
            write_text(task.folder / _RECORD, json.dumps({"key": self._key, **dataclasses.asdict(outcome)}))
            return outcome
        crash = f"{task.inputs[0]}: the process stopped early (code {code}). See {task.folder / _LOG}."
        return Outcome("failed", said[-1] if code == 2 and said else crash, seconds)


def _finding(task: Task) -> list[str]:
    return [json.loads(task.output.read_bytes())["reason"]] if task.output.suffix == ".json" else []


def _key(task: Task) -> str:
    """Changes with the command and with its input files."""
    files = []
    for path in map(Path, task.inputs):
        files += sorted(path.glob("*")) if os.path.isdir(path) else [path]
        if is_picture(path.name) and os.path.isdir(path.parent):
            files += sorted(path.parent.glob(f"*{path.suffix}"))
    states = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files if os.path.isfile(file)]
    return hashlib.sha1(ascii((task.arguments, states)).encode()).hexdigest()


def _earlier(task: Task) -> Outcome:
    try:
        record = json.loads((task.folder / _RECORD).read_bytes())
        if record["key"] == _key(task) and task.output.exists():
            return Outcome("done", str(record["message"]), float(sound_numbers(record["seconds"])))
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass  # no sound record, so the clip is done again
    return Outcome()


def _write_summary(tasks: Sequence[Task], outcomes: dict[str, Outcome]) -> Path:
    """Returns where it went: Excel locks a file that it shows."""
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(("name", "file", "status", "message", "seconds", "output", "command"))
    for task in tasks:
        outcome = outcomes[task.name]
        output = task.output if outcome.status == "done" else ""
        cells = (task.name, task.inputs[0], outcome.status, outcome.message, outcome.seconds, output, task.command)
        # A spreadsheet would run a cell that starts like a formula.
        table.writerow(f"'{cell}" if str(cell).startswith(("=", "+", "-", "@")) else cell for cell in cells)
    data = text.getvalue().encode("utf-8-sig", "replace")  # without the mark, Excel reads the system's code page
    summary, spare = (tasks[0].folder.with_name(name) for name in (SUMMARY, SPARE_SUMMARY))
    try:
        write_bytes(summary, data)
    except FootfallError as error:
        if not isinstance(error.__cause__, PermissionError):
            raise
        with contextlib.suppress(FootfallError):  # open as well; each clip's record is written all the same
            write_bytes(spare, data)
        return spare
    with contextlib.suppress(OSError):
        spare.unlink()
    return summary
