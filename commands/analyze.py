"""`footfall analyze`, which needs no Blender."""

import argparse
from pathlib import Path

from ..engine.core.errors import FootfallError
from ..engine.core.files import refuse_overwrite
from ..engine.core.progress import part
from . import _analysis, _silhouette
from ._common import Subparsers, show_progress, warn


def add_parsers(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("analyze", help="find the silhouettes, the stride and the key images")
    _analysis.add_options(parser)
    parser.add_argument("--out", required=True, metavar="DIR", help="gets masks/, report.png and analysis.json")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from ..engine.cycle.analysis import analyze
    from ..engine.io.footage.reader import open_footage
    from ..engine.reports.analysis_report import write_report
    from ..engine.vision.extract import extract

    options, request, out = _analysis.cycle_options(arguments), _silhouette.request_from(arguments), Path(arguments.out)
    if out.exists() and not out.is_dir():
        raise FootfallError(f"{out}: is a file, and the output is a folder. Choose another name.")
    for source in (Path(given) for given in (arguments.footage, arguments.masks) if given):
        for written in (out / "masks", out / "report.png"):
            refuse_overwrite(written, source, source.parent)
    footage = open_footage(arguments.footage, arguments.fps)
    silhouettes = extract(footage, request, progress=part(show_progress, 0, 0.8))
    analysis = analyze(footage, silhouettes, options, part(show_progress, 0.8, 0.9))
    write_report(str(out), footage, silhouettes, analysis, part(show_progress, 0.9, 1))
    show_progress(1, "")
    for note in (*footage.notes, *silhouettes.notes):
        warn(note)
    print(analysis.cycle.reason)
