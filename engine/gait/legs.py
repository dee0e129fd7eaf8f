"""Which mode of the heat maps is which leg, on every frame. The rhythm tells in a gait, and continuity elsewhere."""

from dataclasses import dataclass, replace

import numpy as np

from ..core import fourier
from ..core.arrays import Array
from .feet import LegModes, closeness, pairings, side_odds
from .rhythm import MODEL, GenericStep, step_table


@dataclass(frozen=True)
class LegMatchTuning:
    harmonics: int = 4  # of a joint's path through the stride
    shared_rounds: int = 4  # of matching modes and fitting paths
    own_rounds: int = 2
    kept: float = 0.05  # the weight of the path before on each frame, which bridges phases without a mode
    roughness: float = 2e-4  # for each frame: the penalty on (amplitude * order)^2, which keeps paths smooth
    judging_sigma: float = 0.09  # heights, when lags are compared
    least_sigma: tuple[float, float] = (0.045, 0.035)  # heights, across and down
    guessed: float = 0.15  # the weight of a joint's mean path, on a frame where no mode is near it
    most_pictures: float = 24.0  # in a stride that count as independent; slow motion repeats its mistakes
    lower_foot: float = 60.0  # log-odds for a foot that stands one height lower in the picture: cameras look down
    lateral_sequence: float = 2.5  # log-odds for a lateral-sequence walk or a trot, against their mirror images
    gallop_lead: float = 0.5  # for a rotary gallop where the reach is long, and a transverse one elsewhere
    frame_step: float = 0.09  # heights that a foot moves in 1/25 s outside a gait
    step_intervals: tuple[float, float] = (0.1, 8.0)  # in 1/25 s: the limits within which that step grows with time
    momentum: float = 0.7  # of its last speed, which a foot is expected to keep
    sigma_gain: float = 1.5  # on the modes' scatter about their path, which is too small as the nearest were chosen
    sigma_decay: float = 0.75  # of a sigma that remains at least after a round, so that a path does not lock early
    joint_lead: float = 0.04  # strides by which the joints of a leg swing ahead of its foot
    mass_gain: float = 1.5  # a mode has its full weight from the inverse of this probability on
    most_floor_odds: float = 1.5  # log-odds that `lower_foot` may give, since the ground may slope
    fore_delay: float = 0.33  # strides from a hind foot to the fore of its side, between a walk's and a trot's
    rotary_reach: float = 1.2  # heights that the feet sweep, from which a gallop is likelier to be rotary


MATCHING = LegMatchTuning()


@dataclass(frozen=True)
class LegTracks:
    """The legs on T frames, with the axes of `LegModes`: `places` (T, P, 3, 2, 2) and their `weights` (T, P, 3, 2).

    `odds` (T, P) is each picture's log-odds that near and far are this way round, and `certainty` (P,) the whole
    clip's. `mean_path` is like `places` for the mean stride, and `landings` (P, 2) its phases of touchdown; else None.
    """

    places: Array
    weights: Array
    odds: Array
    certainty: Array
    mean_path: Array | None = None
    landings: Array | None = None

    def exchanged(self, flips: Array) -> "LegTracks":
        """Near and far exchanged in the pairs `flips` (P,), or on single frames (T, P)."""
        frames = np.broadcast_to(flips, self.odds.shape)
        whole = frames.mean(axis=0) > 0.5

        def turned(values: Array) -> Array:
            return np.where(frames.reshape(*frames.shape, *[1] * (values.ndim - 2)), values[:, :, :, ::-1], values)

        return LegTracks(
            turned(self.places),
            turned(self.weights),
            np.where(frames, -self.odds, self.odds),
            np.where(whole, -self.certainty, self.certainty),
            None if self.mean_path is None else turned(self.mean_path),
            None if self.landings is None else np.where(whole[:, None], self.landings[:, ::-1], self.landings),
        )


def through_stride(modes: LegModes, phase: Array, symmetric: bool) -> LegTracks:
    """The legs of a gait at `phase` (T,), by expectation-maximisation of each joint's path over all strides.

    At first both legs of a pair take one path, a lag apart. With a path each, they would turn back where they cross.
    """
    table, likelihoods, paths, sigmas = pairings(modes.mass, sides=False), [], [], []
    for landings in _landings(modes, phase, symmetric):
        mean_path, sigma = _generic_paths(modes, phase, landings)
        for _ in range(MATCHING.shared_rounds):
            mean_path, sigma = _improved(modes, table, mean_path, sigma, phase[:, None, None] - landings, shared=True)
        likelihood = _joint(modes, table, mean_path, np.broadcast_to(MATCHING.judging_sigma, sigma.shape))
        likelihoods.append(np.log(likelihood.sum(axis=(-1, -2)))[:, :, :2].sum(axis=(0, 2)))
        paths.append(mean_path)
        sigmas.append(sigma)
    best = np.argmax(likelihoods, axis=0)
    mean_path = np.stack([paths[choice][:, pair] for pair, choice in enumerate(best)], axis=1)
    sigma = np.stack([sigmas[choice][pair] for pair, choice in enumerate(best)])
    # Crossing feet share a mode, whose near and far centres are the network's. So its near leg has to come first.
    agrees = side_odds(modes.mass, _matched(modes, table, mean_path, sigma)).mean(axis=(0, 2)) >= 0
    mean_path = np.where(agrees[:, None, None, None], mean_path, mean_path[:, :, :, ::-1])
    for _ in range(MATCHING.own_rounds):
        mean_path, sigma = _improved(
            modes, table, mean_path, sigma, np.tile(phase[:, None, None], (len(best), 2)), shared=False
        )
    chosen = _matched(modes, table, mean_path, sigma)
    places, found = _means(modes, chosen, mean_path)
    odds = side_odds(modes.mass, chosen).mean(axis=2)
    weights = np.maximum(found, MATCHING.guessed)
    tracks = LegTracks(places, weights, odds, np.zeros(len(modes.pairs)), mean_path, _touchdowns(mean_path, phase))
    return _near_first(tracks, np.ptp(phase), symmetric)


def _improved(
    modes: LegModes, table: Array, mean_path: Array, sigma: Array, phases: Array, shared: bool
) -> tuple[Array, Array]:
    """One round: match modes to the `mean_path`, then fit each joint's path over its leg's `phases` (T, P, 2)."""
    places, found = _means(modes, _matched(modes, table, mean_path, sigma), mean_path)
    waves = fourier.basis(phases.ravel(), MATCHING.harmonics).reshape(*phases.shape, -1).transpose(1, 2, 0, 3)[:, None]
    weighted = waves.swapaxes(-1, -2) * np.moveaxis(found + MATCHING.kept, 0, -1)[..., None, :]
    roughness = np.diag(MATCHING.roughness * len(phases) * fourier.orders(MATCHING.harmonics) ** 2.0)
    system, sums = weighted @ waves + roughness, weighted @ np.moveaxis(places, 0, -2)
    if shared:
        system, sums = system.sum(axis=2, keepdims=True), sums.sum(axis=2, keepdims=True)
    mean_path = np.moveaxis(waves @ np.linalg.solve(system, sums), -2, 0)
    found = found[..., None] + 1e-9
    if shared:  # seen at an angle, the far leg's path lies beside the near one's
        mean_path = (
            mean_path + np.average(places - mean_path, axis=0, weights=np.broadcast_to(found, mean_path.shape)) / 2
        )
    deviation = np.sqrt((found * (places - mean_path) ** 2).sum(axis=(0, 3)) / found.sum(axis=(0, 3)))
    sigma = np.maximum(MATCHING.sigma_gain * deviation, MATCHING.sigma_decay * sigma)
    return mean_path, np.maximum(sigma, MATCHING.least_sigma)


def frame_by_frame(modes: LegModes, times: Array) -> LegTracks:
    """The legs of any motion at `times` (T,): for each pair of feet, the smoothest way through their modes."""
    count, table = len(modes), pairings(modes.mass, sides=True)
    steps = MATCHING.frame_step * np.sqrt(np.clip(25 * np.diff(times), *MATCHING.step_intervals))
    feet = np.stack(
        [_smoothest(modes.places[:, pair, 0], table[:, pair, 0], steps) for pair in range(len(modes.pairs))], axis=1
    )
    chosen = np.zeros(modes.mass.shape)
    chosen[:, :, 0] = feet[..., None] == np.arange(chosen.shape[-1])
    places = _means(modes, chosen, np.zeros((*chosen.shape[:-1], 2)))[0]
    joints = [GenericStep.of(modes, level) for level in range(3)]
    for level in (1, 2):  # a joint is about as far from the middle of its swing as the one below it, in proportion
        below, own = joints[level - 1], joints[level]
        swung = (places[:, :, level - 1, :, 0] - below.middle[:, None]) * (own.reach / (below.reach + 1e-6))[:, None]
        places[:, :, level, :, 0], places[:, :, level, :, 1] = own.middle[:, None] + swung, own.ground[:, None]
        sigma = np.stack([2 * joint.sigma for joint in joints], axis=1)
        chosen[:, :, level] = _matched(modes, table, places, sigma)[:, :, level]
        places = _means(modes, chosen, places)[0]
    odds = side_odds(modes.mass, chosen).mean(axis=2)
    return LegTracks(places, _means(modes, chosen, places)[1], odds, odds.sum(axis=0) / np.sqrt(count))


def _landings(modes: LegModes, phase: Array, symmetric: bool) -> Array:
    """(lags, P, 2): for each lag that the kind of gait allows, the phases at which the legs start the generic step."""
    table, bins = step_table(modes, GenericStep.of(modes)), MODEL.bins
    shown = (np.rint(phase * bins).astype(int)[:, None] - np.arange(bins)) % bins
    first = np.take_along_axis(table, shown[:, None, None], axis=3).sum(axis=0).argmax(axis=-1).T
    landings = np.stack([first, first + np.array(MODEL.lags)[:, None]], axis=-1) / bins
    return landings[-1:] if symmetric else landings[:-1]


def _generic_paths(modes: LegModes, phase: Array, landings: Array) -> tuple[Array, Array]:
    """Places (T, P, 3, 2, 2) on the generic step, and the sigmas (P, 3, 2) about it. Joints lead their foot."""
    steps, pairs = [GenericStep.of(modes, level) for level in range(3)], np.arange(len(landings))
    phases = phase[:, None, None] - landings.T
    paths = [
        step.at(phases + MATCHING.joint_lead * bool(level))[:, :, pairs, pairs].swapaxes(1, 2)
        for level, step in enumerate(steps)
    ]
    return np.stack(paths, axis=2), np.stack([step.sigma for step in steps], axis=1)


def _joint(modes: LegModes, table: Array, expected: Array, sigma: Array) -> Array:
    near = closeness(modes.places, expected, sigma[:, :, None])
    return table * near[..., 0, :, None] * near[..., 1, None, :]


def _matched(modes: LegModes, table: Array, expected: Array, sigma: Array) -> Array:
    """(T, P, 3, 2, M): the probability that each leg is on each mode."""
    joint = _joint(modes, table, expected, sigma)
    joint /= joint.sum(axis=(-1, -2), keepdims=True)
    return np.stack([joint.sum(axis=-1), joint.sum(axis=-2)], axis=-2)[..., :-1]


def _means(modes: LegModes, chosen: Array, expected: Array) -> tuple[Array, Array]:
    """Each leg's place on its likeliest mode, or the `expected` one where it is on none; and the weight of the mode."""
    sharp = chosen**3
    missed = (1 - chosen.sum(axis=-1)) ** 3 + 1e-12
    total = (sharp.sum(axis=-1) + missed)[..., None]
    places = ((sharp[..., None] * modes.places).sum(axis=-2) + missed[..., None] * expected) / total
    strength = np.minimum(MATCHING.mass_gain * modes.mass.sum(axis=-2, keepdims=True), 1.0)
    return places, (chosen * strength).max(axis=-1)


def _touchdowns(mean_path: Array, phase: Array) -> Array:
    """(P, 2): a foot lands about when it is farthest ahead."""
    waves = fourier.fit(mean_path[:, :, 0, :, 0].reshape(len(phase), -1), phase, 1)
    return (np.arctan2(waves[2], waves[1]) / (2 * np.pi) % 1).reshape(-1, 2)


def _near_first(tracks: LegTracks, strides: float, symmetric: bool) -> LegTracks:
    """The tracks with near and far the way round that the pictures, the ground and the common gaits favour."""
    assert tracks.mean_path is not None and tracks.landings is not None
    independent = min(len(tracks.odds), MATCHING.most_pictures * strides)
    floors = np.percentile(tracks.mean_path[:, :, 0, :, 1], 75, axis=0)
    lower = np.clip(
        MATCHING.lower_foot * (floors[:, 0] - floors[:, 1]), -MATCHING.most_floor_odds, MATCHING.most_floor_odds
    )
    own = tracks.odds.mean(axis=0) * np.sqrt(independent) + lower
    together = 0.0  # the log-odds that fore and hind agree as they are
    if len(own) == 2:
        fore, hind = tracks.landings
        if symmetric:
            in_sequence = np.cos(2 * np.pi * (fore - hind - MATCHING.fore_delay)).mean()
            together = MATCHING.lateral_sequence * np.clip(2 * in_sequence, -1, 1)
        else:
            leads = np.sin(2 * np.pi * (tracks.landings[:, 1] - tracks.landings[:, 0]))
            rotary = np.ptp(tracks.mean_path[:, :, 0, :, 0], axis=0).mean() > MATCHING.rotary_reach
            together = MATCHING.gallop_lead * np.sign(leads.prod()) * (-1 if rotary else 1)
    ways = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])[:, -len(own) :]
    scores = (ways @ own + together * ways[:, 0] * ways[:, -1]) / 2
    certainty = [scores[side == 1].max() - scores[side == -1].max() for side in ways.T]
    return replace(tracks, certainty=np.array(certainty)).exchanged(ways[scores.argmax()] < 0)


def _smoothest(places: Array, table: Array, steps: Array) -> Array:
    """The modes (T, 2) of two feet: likely by `table` (T, M + 1, M + 1), with little change of speed among `places`
    (T, 2, M, 2). Each state remembers the speed with which its best path arrived.
    """
    count = places.shape[2]
    choices = np.stack(np.divmod(np.arange(count * count), count), axis=1)
    feet, likelihood = places[:, [0, 1], choices], np.log(table[:, :-1, :-1].reshape(len(table), -1) + 1e-4)
    scores, speeds, origins = likelihood[0], np.zeros(feet.shape[1:]), []
    for frame, step in enumerate(steps, 1):
        moves = feet[frame][:, None] - feet[frame - 1]
        totals = scores - 2 * np.log1p((((moves - MATCHING.momentum * speeds) / step) ** 2).sum(axis=-1)).sum(axis=-1)
        origins.append(totals.argmax(axis=1))
        scores = totals.max(axis=1) + likelihood[frame]
        speeds = (speeds[origins[-1]] + np.clip(moves[np.arange(len(moves)), origins[-1]], -4 * step, 4 * step)) / 2
    path = [int(scores.argmax())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return choices[path[::-1]]
