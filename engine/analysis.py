"""From silhouettes to everything that is known about a clip."""

from .cycle.find import find_cycle
from .cycle.framing import find_framing
from .cycle.model import Analysis, CycleOptions
from .cycle.plots import evidence_plots
from .footage.model import Footage
from .progress import Progress, part, silent
from .silhouette.model import Silhouettes


def analyze(footage: Footage, silhouettes: Silhouettes, options: CycleOptions, progress: Progress = silent) -> Analysis:
    cycle = find_cycle(silhouettes, footage.times, options, part(progress, 0, 0.4))
    return Analysis(cycle, find_framing(silhouettes, cycle, footage.fps), evidence_plots(cycle))
