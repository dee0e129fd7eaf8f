"""An animal with its company, lit and labelled, on a transparent ground. This is the costly half of a picture."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...core.arrays import Array
from ...vision.landmarks import ANIMAL_SIZE, LANDMARKS, LARGEST_BOX
from .coats import albedo, noise, per_channel
from .creatures import biped, person, quadruped
from .figure import Creature, Region, Stuff
from .render import Camera, ground_shadow, motion_blur, rasterise, shading

SIZE = (208, 160)
ZOOM = 1.1
"""A cast is drawn this much larger than the network sees it."""


@dataclass(frozen=True)
class Cast:
    """8-bit maps of `SIZE`. `layer` is premultiplied BGRA. `labels` has the subject's whole mask, the mask of whoever
    else shows, the shadow on the ground, and 1 + the `Region` that shows. `landmarks` (K, 2) are pixels or NaN, and
    `ground` is the row under the lowest foot.
    """

    layer: Array
    labels: Array
    landmarks: Array
    ground: float


def random_cast(seed: int) -> Cast:
    rng = np.random.default_rng([seed, 0])
    phase = rng.random()
    figure = _company(seed, phase)
    yaw = np.clip(rng.normal(0, 14 if rng.random() < 0.65 else 38), -72, 72)
    tilt = rng.normal(3, 5) if rng.random() < 0.78 else rng.uniform(8, 35)
    camera = _framed(figure, Camera.turned(np.radians(yaw), np.radians(tilt), np.exp(rng.uniform(1.2, 3))))
    exposure = np.exp(rng.uniform(np.log(0.008), np.log(0.08)))  # strides
    blurred = rng.random() < 0.25 + 0.5 * figure.vigour
    return _drawn(figure, _company(seed, phase + exposure) if blurred else None, camera, rng)


def _company(seed: int, phase: float) -> Creature:
    rng = np.random.default_rng([seed, 1])
    choice = rng.random()
    if choice < 0.05:
        return person(rng, phase, rng.random() ** 0.6)
    figure, kind = (biped(rng, phase), "biped") if choice < 0.14 else quadruped(rng, phase)
    withers, croup, poll = (figure.landmarks[LANDMARKS.index(name)] for name in ("withers", "croup", "poll"))
    large = kind in ("horse", "cow", "camel", "elephant", "giraffe")
    tall = rng.uniform(1.05, 1.4) if large else rng.uniform(1.5, 3.6)
    seat = withers + 0.33 * (croup - withers)
    if rng.random() < (0.4 if kind == "horse" else 0.06 * large):
        figure.include(person(rng, phase, astride=0.22 / tall), tall, seat + (0, 0, rng.uniform(0.06, 0.14)))
        saddle = seat + (0, 0.16, -0.11)
        figure.add(saddle + (0.05, 0, 0), saddle - (0.06, 0, 0), (0.11, 0.11), 0.5, Stuff.TACK, Region.TRUNK)
    elif rng.random() < 0.15:  # a collar or a harness
        strap = withers + (poll - withers) * rng.uniform(-0.3, 0.7) + (0, 0.12, -0.03)
        figure.add(strap, strap + (0.07, 0, -0.18), (0.018, 0.018), 1, Stuff.TACK, Region.TRUNK)
    if rng.random() < 0.26:
        side = rng.uniform(0.35, 0.7) * (1 if rng.random() < (0.5 if large else 0.15) else -1.3)
        place = np.array([rng.normal(0.6, 0.45) if large else rng.normal(0, 0.8), side, 0])
        figure.include(person(rng, phase + rng.random(), rng.random() ** 3), tall, place)
    if rng.random() < 0.1:
        other = biped(rng, phase + 0.3) if kind == "biped" else quadruped(rng, phase + rng.random(), kind)[0]
        place = np.array([rng.choice([-1, 1]) * rng.uniform(0.5, 1.9), -rng.uniform(0.5, 2.5), 0])
        figure.include(other, rng.uniform(0.6, 1.05), place, 1 if rng.random() < 0.75 else -1)
    return figure


def _framed(figure: Creature, camera: Camera) -> Camera:
    rows = np.array(figure.capsules)
    own = camera.capsules(rows[rows[:, 10] != Region.OTHER])
    ends, radii = own[:, :6].reshape(-1, 2, 3)[..., :2], own[:, 6:8, None]
    low, high = (ends - radii).min(axis=(0, 1)), (ends + radii).max(axis=(0, 1))
    zoom = ZOOM * min(ANIMAL_SIZE / np.sqrt(np.prod(high - low)), *(LARGEST_BOX / (high - low)))
    return replace(camera, zoom=zoom, centre=tuple(np.array(SIZE) / 2 - zoom * (low + high) / 2))


def _drawn(figure: Creature, later: Creature | None, camera: Camera, rng: np.random.Generator) -> Cast:
    """`later` is the figure when the shutter closes, for motion blur."""
    rows, shape = np.array(figure.capsules), SIZE[::-1]
    capsules = camera.capsules(rows)
    surface = rasterise(capsules, SIZE, rng.uniform(1.5, 5))
    relief = noise(rng, shape, rng.uniform(5, 12), 0.7) * float(rng.uniform(0, 0.9))
    diffuse, sheen = shading(surface, relief, rng)
    colour = albedo(capsules, surface, rng) * per_channel(diffuse) + per_channel(sheen)
    if rng.random() < 0.06:  # against the light
        colour *= rng.uniform(0.03, 0.3)
    layer = cv2.merge([np.clip(colour, 0, 1) * per_channel(surface.cover), surface.cover])
    region = np.where(surface.cover > 0.3, capsules[:, 10].astype(np.uint8)[surface.capsule] + 1, np.uint8(0))
    others = (region == Region.OTHER + 1) * surface.cover
    labels = cv2.merge([surface.own, others, ground_shadow(rows, camera, SIZE, rng), region / np.float32(255)])

    # Ragged edges: fur, and outlines that no capsule has.
    shag, wobble = float(rng.uniform(0, 1.08) ** 6), float(rng.uniform(0, 0.8))
    hair = cv2.blur((region == Region.TAIL + 1).astype(np.float32), (9, 9)) * float(rng.uniform(0, 2.5)) + shag
    grid = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in SIZE))
    x, y = (axis + noise(rng, shape, 2.5, 0.6) * hair + noise(rng, shape, 11) * wobble for axis in grid)
    layer, labels = cv2.remap(layer, x, y, cv2.INTER_LINEAR), cv2.remap(labels, x, y, cv2.INTER_NEAREST)
    if later:
        moves = (camera.capsules(np.array(later.capsules)) - capsules)[:, [0, 1, 3, 4]]
        moves = np.take(moves.astype(np.float32), surface.capsule, axis=0)
        velocity = moves[..., :2] + (moves[..., 2:] - moves[..., :2]) * surface.along[..., None]
        layer = motion_blur(layer, velocity, surface.cover)
    landmarks = camera.project(figure.landmarks)[0][:, :2]
    ground = float(np.nanmax(camera.project(figure.landmarks[:4] * (1, 1, 0))[0][:, 1]))
    return Cast(cv2.convertScaleAbs(layer, alpha=255), cv2.convertScaleAbs(labels, alpha=255), landmarks, ground)
