"""Leg error on real clips, and the gaits of clips as people find them. Both run `footfall animate` as a user would.

    FOOTFALL_DATA=... python scripts/benchmarks/bench_legs.py feet [--index CSV] [--out DIR] [NAME...] [-- FLAGS]
    FOOTFALL_DATA=... python scripts/benchmarks/bench_legs.py wild [--out DIR] [NAME...] [-- FLAGS]

`feet` needs the scorer, tools/score_legs.py, beside the data's folder. `--out` keeps the results and contact sheets.
A pixel's change of the box can move a clip's error by 0.5, so compare two versions with `--jitter`.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("FOOTFALL_DATA", "."))
SCORER = DATA.resolve().parent / "tools" / "score_legs.py"
JITTERS = ((0, 0, 0, 0), (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, -1, 0), (0, 0, 0, -1))  # pixels, on the edges of the box
RIGS = {  # the test rig nearest in build to each species of wild/index.csv
    **dict.fromkeys(("horse", "deer", "giraffe"), "horse.glb"),
    **dict.fromkeys(("cattle", "elephant"), "cow.glb"),
    "dog": "wolf.glb",
    "cat": "fox.glb",
    "pigeon": "bird.glb",
    "kangaroo": "velociraptor.glb",
    "human": "found/mannequiny.glb",
}


def rows_of(index, names=()):
    with open(index, encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [row for row in rows if not names or any(name in next(iter(row.values())) for name in names)]


def animate(footage, rig, result, flags):
    """What the command printed, and the seconds that it took."""
    command = [sys.executable, "-P", "-m", "footfall", "animate", footage, "--rig", DATA / "rigs" / rig, "--in-place"]
    started = time.monotonic()
    done = subprocess.run([*command, "--out", result, *flags], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout + done.stderr, time.monotonic() - started


def score(row, labels, out, flags=()):
    """The scorer's `error`, `as_baked` and `frozen` for a row of an index, with `share`, `doubtful` and `seconds`."""
    name, footage = Path(row["feet"]).stem, DATA / row["footage"]
    result, given = out / f"{name}.blend", ["--frames", row["frames"], "--box", row["box"], *flags]
    printed, seconds = animate(footage, f"{row['rig']}.glb", result, given)
    command = [sys.executable, SCORER, result, labels / row["feet"], row["faces"]]
    command += ["--footage", footage, "--sheet", out / f"{name}.png"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    found = json.loads(next(line for line in lines if line.startswith("{")))
    return found | {"share": found["error"] / found["frozen"], "doubtful": "Doubtful:" in printed, "seconds": seconds}


def feet(arguments, out, flags):
    index, shares = arguments.index or DATA / "feet" / "index.csv", []
    print(f"{'clip':22} frozen  error  share  as baked  verdict   seconds")
    for row in rows_of(index, arguments.names):
        runs = [score(_moved(row, by), index.parent, out, flags) for by in JITTERS[: None if arguments.jitter else 1]]
        found = {name: np.mean([run[name] for run in runs]) for name in runs[0]}
        shares.append([run["share"] for run in runs])
        print(
            f"{Path(row['feet']).stem:22} {found['frozen']:6.1f} {found['error']:6.1f} {found['share']:6.2f} "
            f"{found['as_baked']:9.1f}  {'doubtful' if found['doubtful'] > 0.5 else 'tick':9} {found['seconds']:.1f}",
            flush=True,
        )
    means = np.mean(shares, axis=0)
    print(f"mean share {means.mean():.3f} ({means.min():.3f} to {means.max():.3f}), worst {np.max(shares):.2f}")


def _moved(row, by):
    return row | {"box": ",".join(str(int(edge) + step) for edge, step in zip(row["box"].split(","), by, strict=True))}


def wild(arguments, out, flags):
    for row in rows_of(DATA / "wild" / "index.csv", arguments.names):
        name = Path(row["file"]).stem
        given = ["--fit-sheet", out / f"{name}.png", *flags]
        printed, seconds = animate(DATA / "wild" / row["file"], RIGS[row["species"]], out / f"{name}.blend", given)
        said = [line for line in printed.splitlines() if line.startswith(("Frames", "No gait", "Doubtful", "The "))]
        print(f"{name} ({row['gait']}), {seconds:.0f} s", *said, sep="\n    ", flush=True)


def main():
    flags = sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else []
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=("feet", "wild"))
    parser.add_argument("names", nargs="*", help="only the clips whose names contain one of these")
    parser.add_argument("--index", type=Path, help="other labelled clips, listed as in feet/index.csv")
    parser.add_argument("--jitter", action="store_true", help="the mean over five boxes that differ by a pixel")
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_intermixed_args(sys.argv[1 : len(sys.argv) - len(flags) - bool(flags)])
    with tempfile.TemporaryDirectory() as scratch:
        out = arguments.out or Path(scratch)
        out.mkdir(parents=True, exist_ok=True)
        {"feet": feet, "wild": wild}[arguments.part](arguments, out, flags)


if __name__ == "__main__":
    main()
