"""Generated backgrounds, and what stands between the camera and the animal."""

import string

import cv2
import numpy as np

from ...core.arrays import Array
from .coats import cloth_colour, coat_colour, noise, per_channel

# fmt: off
_GROUNDS = np.array([  # grass, dark grass, dry grass, sand, earth, asphalt, concrete, snow, leaves
    (70, 150, 110), (45, 90, 60), (130, 185, 200), (160, 190, 215), (80, 105, 135), (105, 105, 108), (175, 178, 180),
    (235, 230, 228), (70, 115, 170),
], np.float32)
_SKIES = np.array([(235, 195, 150), (225, 222, 220), (170, 200, 240), (140, 135, 132)], np.float32)
# fmt: on


def _colour(rng: np.random.Generator) -> Array:
    if rng.random() < 0.35:
        return 255 * (cloth_colour(rng) if rng.random() < 0.6 else coat_colour(rng))
    return _GROUNDS[rng.integers(len(_GROUNDS))] * np.exp(rng.normal(-0.1, 0.3) + rng.normal(0, 0.07, 3))


def _texture(rng: np.random.Generator, shape: tuple[int, int], stretch: float) -> Array:
    """(H, W, 3): two colours in blotches, under noise of several sizes."""
    first = _colour(rng)
    second = first + (_colour(rng) - first) * rng.random()
    mix = np.clip(0.5 + noise(rng, shape, rng.uniform(4, 50), stretch) * float(rng.uniform(0.1, 1.5)), 0, 1)
    rough = sum(noise(rng, shape, cell, stretch) * float(rng.uniform(0, 0.5) ** 2) for cell in (1.2, 3, 8, 24))
    picture = cv2.transform(mix, np.column_stack([second - first, first])) * per_channel(np.exp(rough))
    return _rugged(picture, rng, min(stretch, 2.5)) if rng.random() < 0.45 else picture


def _rugged(picture: Array, rng: np.random.Generator, stretch: float) -> Array:
    """Clods, stones or foliage in the sun: sharp lit tops with black gaps, and tufts of another colour."""
    shape, cell = picture.shape[:2], rng.uniform(1.5, 4)
    relief = sum(noise(rng, shape, cell * size, stretch) * float(rng.uniform(0.3, 1)) for size in (1, 2.3, 6))
    tufts = np.clip(3 * (np.roll(relief, 7, axis=1) + noise(rng, shape, 25, stretch) - rng.uniform(0.3, 2)), 0, 1)
    picture = picture * per_channel(1 - tufts) + cv2.transform(tufts, _colour(rng)[:, None])
    lit = np.tanh(relief - np.roll(relief, 2, axis=0)) * float(rng.uniform(0.15, 0.5))
    gaps = np.clip(2 * (-relief - float(rng.uniform(0.4, 1.5))), 0, 1) * float(rng.uniform(0.2, 0.85))
    return picture * per_channel((1 + lit) * (1 - gaps))


def _clutter(picture: Array, rng: np.random.Generator, count: int, largest: float) -> None:
    """Leaves, stones, boxes and sticks of all sizes, as in the dead-leaves model of natural pictures."""
    palette = np.array([_colour(rng) for _ in range(4)])
    colours = palette[rng.integers(4, size=count)] * np.exp(rng.normal(0, 0.35, (count, 1)))
    places = (rng.random((count, 2)) * picture.shape[1::-1]).astype(int)
    sizes = np.minimum(1.5 / rng.random((count, 1)) ** 0.8, largest) * rng.uniform(0.4, 1.8, (count, 2)) + 1
    kinds = rng.choice(3, count, p=rng.dirichlet([1.5, 1, 0.7]))
    for colour, (x, y), (a, b), kind, angle in zip(
        colours.tolist(), places.tolist(), sizes.astype(int).tolist(), kinds, rng.normal(0, 0.6, count), strict=True
    ):
        if kind == 0:
            cv2.ellipse(picture, (x, y), (a, b), 90 * angle, 0, 360, colour, -1)
        elif kind == 1:
            cv2.rectangle(picture, (x - a, y - b), (x + a, y + b), colour, -1)
        else:
            cv2.line(picture, (x, y), (x + int(4 * a * angle), y - 5 * b), colour, 1 + a // 5)


def _fence(picture: Array, rng: np.random.Generator, foot: int, colour: list[float], sparse: bool) -> None:
    width = picture.shape[1]
    top, gap = foot - int(rng.uniform(25, 150)), rng.uniform(60, 220) if sparse else rng.uniform(6, 70)
    thickness, slope = int(rng.integers(1, 7)), rng.normal(0, 0.06)
    for x in np.arange(rng.uniform(0, gap), width, gap).astype(int).tolist():
        drop = int(slope * (x - width / 2))
        cv2.line(picture, (x, foot + drop), (x + int(rng.normal(0, 4)), top + drop), colour, thickness)
    for y in np.linspace(top, foot, int(rng.integers(0, 4 if sparse else 9)), endpoint=False).tolist():
        ends = (0, int(y - slope * width / 2)), (width, int(y + slope * width / 2))
        cv2.line(picture, *ends, colour, int(rng.integers(1, 4)))


def _lettering(picture: Array, rng: np.random.Generator, colour: list[float]) -> None:
    text = "".join(rng.choice(list(string.ascii_letters + string.digits), rng.integers(3, 14)))
    place = (rng.random(2) * picture.shape[1::-1] - (40, 0)).astype(int).tolist()
    ink = np.zeros(picture.shape[:2], np.uint8)
    cv2.putText(ink, text, place, int(rng.integers(5)), rng.uniform(0.3, 0.9), (255,), int(rng.integers(1, 3)))
    picture[ink > 127] = colour


def background(rng: np.random.Generator, size: tuple[int, int]) -> Array:
    """An 8-bit BGR picture of `size` (width, height): ground below a horizon, and a wall, a wood or the sky above."""
    width, height = size
    horizon = int(height * rng.uniform(0.02, 0.8))
    above, below = _texture(rng, (horizon, width), rng.uniform(0.3, 2)), (height - horizon, width)
    if rng.random() < 0.35:
        skyline = horizon * rng.uniform(0.3, 1) + noise(rng, (1, width), rng.uniform(5, 60)) * rng.uniform(0, 12)
        above[np.arange(horizon)[:, None] < skyline] = _SKIES[rng.integers(len(_SKIES))] * rng.uniform(0.8, 1.1)
    if rng.random() < 0.7:
        _clutter(above, rng, int(rng.uniform(2, 22) ** 2), 40)
    ground = _texture(rng, below, rng.uniform(1, 5))
    if rng.random() < 0.4:
        _clutter(ground, rng, int(rng.uniform(2, 20) ** 2), 6)
    picture = np.vstack([above, ground])
    for _ in range(rng.poisson(0.8)):  # paths, kerbs and the shadows of poles
        left, right = (rng.uniform(horizon, height) + rng.normal(0, 15, 2)).astype(int).tolist()
        cv2.line(picture, (0, left), (width, right), _colour(rng).tolist(), int(rng.uniform(1, 5.5) ** 2))
    for _ in range(rng.poisson(0.6)):
        _fence(picture, rng, horizon + int(rng.uniform(0, 30)), _colour(rng).tolist(), False)
    if rng.random() < 0.15:
        _lettering(picture, rng, _colour(rng).tolist())
    light = noise(rng, (height, width), rng.uniform(8, 60), 2) * float(rng.uniform(0, 0.55) ** 2)
    picture *= per_channel(np.exp(light + noise(rng, (height, width), 1.5) * float(rng.uniform(0, 0.12))))
    if rng.random() < 0.08:  # a studio
        picture += (_colour(rng) * 1.3 - picture).astype(np.float32) * float(rng.uniform(0.85, 1))
    soft = int(rng.choice([1, 1, 2, 2, 3, 5]))
    return cv2.convertScaleAbs(cv2.blur(picture, (soft + int(rng.uniform(3, 20)) * (rng.random() < 0.2), soft)))


def foreground(rng: np.random.Generator, size: tuple[int, int]) -> Array:
    """A premultiplied 8-bit BGRA picture of posts, wire, a lead or lettering."""
    picture = np.zeros((size[1], size[0], 4), np.uint8)
    kind, colour = rng.random(), [*np.clip(_colour(rng), 0, 255).tolist(), 255]
    if kind < 0.3:  # a stake among the legs
        x, top = (rng.uniform((0.2, 0.4), (0.8, 0.7)) * size).astype(int).tolist()
        foot = (x + int(rng.normal(0, 6)), size[1] - int(rng.uniform(-5, 15)))
        cv2.line(picture, (x, top), foot, colour, int(rng.integers(2, 7)))
    elif kind < 0.6:
        _fence(picture, rng, size[1] - int(rng.uniform(0, 30)), colour, True)
    elif kind < 0.8:
        ends = (rng.random((2, 2)) * size).astype(int).tolist()
        cv2.line(picture, ends[0], ends[1], colour, int(rng.integers(1, 4)))
    else:
        _lettering(picture, rng, [float(rng.uniform(90, 255))] * 4)
    return cv2.blur(picture, (2, 2))
