"""Batches from inside Blender. The clips are worked on in other processes, and the open file is not touched."""

import os
import sys
from collections.abc import Sequence

import bpy

from ...engine.batch.plan import Task, plan_batch
from ...engine.batch.run import Outcome, run_tasks
from ...engine.core.files import PathLike
from ...engine.core.jobs import Job


def footfall_command() -> tuple[str, ...]:
    """How to start `footfall` again: as this Blender's extension, or in this Python where Blender is its module."""
    if not bpy.app.binary_path:
        return sys.executable, "-m", "footfall"
    # Naming the add-on serves a user who has just installed it and not yet saved the preferences.
    return bpy.app.binary_path, "--addons", __name__.rpartition(".scene.")[0], "--command", "footfall"


def run_batch(
    clips: PathLike,
    out: PathLike,
    rig: PathLike | None = None,
    file_format: str = "blend",
    each: Sequence[str] = (),
    workers: int = 0,
) -> Job[tuple[list[Task], dict[str, Outcome]]]:
    """As `footfall batch`, with `//` paths allowed: the tasks, and the outcome for each task's name."""
    clips, out, rig = (bpy.path.abspath(os.fspath(path or "")) for path in (clips, out, rig))
    tasks = plan_batch(clips, out, rig, file_format, each)
    return tasks, (yield from run_tasks(tasks, workers, footfall_command()))
