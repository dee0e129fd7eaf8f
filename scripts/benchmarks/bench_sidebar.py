"""What someone who waits for Animate Rig sees, and when: the found animal, a rough gait, and the time left.

    FOOTFALL_DATA=... python scripts/benchmarks/bench_sidebar.py [NAME ...]

The job is driven as its button drives it, with an empty cache, no box, and a child process that has yet to start.
Nothing is drawn. The error of the time left is the median, over the job, in percent of the job's whole time.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import truth
from bench_legs import RIGS, rows_of
from bench_speed import fresh_cache

from footfall import api
from footfall.cli import leave
from footfall.commands._common import empty_scene
from footfall.engine.core.files import cache_in
from footfall.operators import stages
from footfall.scene.animation.bake import animate_rig
from footfall.scene.common.running import Running

LINE = "{:32} a find {:.1f} s, the chosen one {:.1f} s, rough {:.1f} s, done {:.1f} s, time left {:.0f} % off"


def watched(clip, rig):
    """Seconds until a find shows, the chosen one shows, a rough gait plays and it ends; and the time left's error."""
    scene = empty_scene()
    api.load_footage(scene, clip)
    api.settings(scene).rig = api.import_rig(scene, str(rig))
    began, first, promised = time.monotonic(), {}, []
    running = Running(animate_rig(scene), "Animate Rig", stages.ANIMATE)
    running.show_rough = lambda: first.setdefault("rough", time.monotonic() - began)
    while not running.advance():
        now = time.monotonic() - began
        if running.glimpse:
            first.setdefault("find", now)
            if running.glimpse.caption.startswith("Following"):
                first.setdefault("chosen", now)
        if (left := running.meter.seconds_left()) is not None:
            promised.append(now + left)
        time.sleep(0.03)
    whole = time.monotonic() - began
    error = 100 * np.median(np.abs(np.subtract(promised or [np.nan], whole))) / whole
    return *(first.get(name, np.nan) for name in ("find", "chosen", "rough")), whole, error


def main(work):
    data, rows = truth.data_folder(), []
    for row in rows_of(data / "wild" / "index.csv", sys.argv[1:]):
        with cache_in(fresh_cache(work)):
            rows.append(watched(data / "wild" / row["file"], data / "rigs" / RIGS[row["species"]]))
        print(LINE.format(row["file"], *rows[-1]), flush=True)
    for name, values in (("median", np.nanmedian(rows, axis=0)), ("most", np.max(rows, axis=0))):
        print(LINE.format(name, *values))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
    leave(0)
