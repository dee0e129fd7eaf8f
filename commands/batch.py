"""`footfall batch`."""

import argparse
import sys

from ..engine.core.errors import FootfallError
from ._common import Subparsers, run_job


def add_parsers(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("batch", help="analyze or animate many clips; run it again to resume")
    add = parser.add_argument
    add("clips", metavar="CLIPS", help="a folder of clips, or a CSV with a `file` column")
    add("--out", required=True, metavar="DIR", help="gets a folder for each clip, and summary.csv")
    add("--rig", metavar="FILE", help="animate this rig from every clip; without it the clips are analyzed")
    add("--format", default="blend", metavar="blend|glb|fbx|bvh", help="of the animated rigs (default: blend)")
    add("--jobs", type=int, default=0, metavar="N", help="clips at a time (default: one for every two cores)")
    add("--dry-run", action="store_true", help="print each clip's command and do nothing")
    add("--each", nargs=argparse.REMAINDER, default=[], help="all that follows goes to every clip's command")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from ..engine.batch.plan import plan_batch
    from ..engine.batch.run import run_tasks, verdict

    if arguments.jobs < 0:
        raise FootfallError(f"--jobs {arguments.jobs} is no number of processes. Give 1 or more.")
    tasks = plan_batch(arguments.clips, arguments.out, arguments.rig, arguments.format, arguments.each)
    if arguments.dry_run:
        print(*(task.command for task in tasks), sep="\n")
        return
    launcher: tuple[str, ...] = ()
    if "bpy" in sys.modules:
        from ..scene.common.batch import footfall_command

        launcher = footfall_command()
    print(verdict(tasks, run_job(run_tasks(tasks, arguments.jobs, launcher))))
