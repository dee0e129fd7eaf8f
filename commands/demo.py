"""`footfall demo`."""

import argparse
from pathlib import Path

from ._common import Subparsers, empty_scene, run_job


def add_parsers(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("demo", help="film a generated horse and animate a rig from that clip")
    parser.add_argument("--out", required=True, metavar="DIR", help="gets demo.mp4, demo.blend and preview.gif")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    scene, folder = empty_scene(), Path(arguments.out)
    from ..scene.animation import demo, preview
    from ..scene.footage import analysis
    from ..scene.properties import settings
    from ..scene.rig import rig_files

    run_job(demo.run_demo(scene, folder))
    run_job(preview.write_preview(scene, settings(scene).rig, str(folder / "preview.gif")))
    rig_files.export(scene, settings(scene).rig, str(folder / "demo.blend"))
    print(f"{analysis.require_gait(scene).reason}\nOpen {folder / 'demo.blend'}, or look at {folder / 'preview.gif'}")
