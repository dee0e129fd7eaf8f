"""The frames from which Track sweeps through a clip, and their states: the clearest, and those that were corrected."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.signals import trend
from ..vision.model import Silhouettes
from . import start
from .evidence import Evidence
from .model import Options
from .placement import side_heading
from .proxy import ELEVATION, HEADING, Proxy
from .smoothing import step_sigma
from .solver import fit_frames
from .sweep import Sweeper, fit_alone


@dataclass(frozen=True)
class SeedTuning:
    turns: tuple[float, ...] = (0.0, 0.7, -0.7)  # radians, tried about each side view
    heading_sigma: float = 0.25  # radians about each of those
    nearby: tuple[int, ...] = (-8, -4, 4, 8)  # frames from the seed that share in finding the proportions
    shape_sigma: float = 0.1  # one frame must not bend the log proportions far from what several agree on
    steps_to_correction: float = 5.0  # frames' worth of motion by which a correction may leave the tracked state


TUNING = SeedTuning()


def clearest(silhouettes: Silhouettes, evidence: Evidence) -> int:
    """The sample with the most keypoints; among equals, a mask of ordinary size and shape with its legs well apart."""
    crops = [silhouettes.crop(frame).astype(np.uint8) for frame in evidence.frames]
    areas = np.array([crop.sum() for crop in crops], float)
    lengths = [
        max(cv2.arcLength(line, True) for line in cv2.findContours(crop, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])
        for crop in crops
    ]
    clarity = lengths / np.sqrt(areas) * np.where(silhouettes.doubtful[evidence.frames], 0.5, 1.0)
    clarity *= np.exp(-3 * np.abs(np.log(areas / trend(areas, 8).clip(1)))) * evidence.outline_weights.mean(axis=1)
    shapes = np.log([crop.shape[0] / crop.shape[1] for crop in crops])
    clarity *= np.exp(-2 * np.abs(shapes - np.median(shapes)))
    return int(np.argmax(clarity + 10 * evidence.mark_weights.sum(axis=1)))


def first_state(proxy: Proxy, evidence: Evidence, seed: int, options: Options) -> tuple[float, Array]:
    """The heading of the side view that the animal is nearest to, and its state on the sample `seed`."""
    side = side_heading(evidence.cameras[seed])
    nearby = np.unique(np.clip(seed + np.array(TUNING.nearby), 0, len(evidence) - 1))
    sample = evidence.take([seed, *nearby])
    turns = TUNING.turns if options.angle is None else TUNING.turns[:1]
    finished = []
    for heading in side + np.array(start.headings(options)):
        views = [start.looking(proxy, heading + turn, TUNING.heading_sigma) for turn in turns]
        tries = (start.first_fit(view, sample, build) for view in views for build in start.builds(view))
        # A turned animal looks like a short one, and most footage is from the side.
        scored = [
            (cost + ((states[0, HEADING] - heading) / TUNING.heading_sigma) ** 2, states) for states, cost in tries
        ]
        shared_cost, states = min(scored, key=lambda entry: entry[0])
        turned = start.looking(proxy, heading, TUNING.heading_sigma)
        precision = np.zeros(len(proxy.prior_mean))
        precision[proxy.shape] = TUNING.shape_sigma**-2
        state, cost = fit_alone(turned, states[0], sample.take([0]).expecting(states[0], precision))
        finished.append((state, cost + 2 * shared_cost, heading))
    state, _, heading = min(finished, key=lambda entry: entry[1])
    return heading, state


def corrected_state(sweeper: Sweeper, state: Array, before: int, sample: int) -> Array:
    """The state on a corrected frame: the trunk as tracked up to it, and the legs afresh by the correction."""
    proxy = sweeper.proxy.holding(sweeper.proxy.shape, ELEVATION)
    arrived, evidence = sweeper.sweep(state, before, sample)[0][-1], sweeper.evidence.take([sample])
    evidence = evidence.expecting(arrived, (TUNING.steps_to_correction * step_sigma(proxy, sweeper.fps)) ** -2.0)
    kept, cost = fit_frames(proxy, arrived[None], evidence, start.TIGHT, 8)
    fresh, fresh_cost = fit_alone(proxy, arrived, evidence)
    return fresh if fresh_cost < cost[0] else kept[0]
