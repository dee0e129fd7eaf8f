"""A cast in front of a background, as a cheap camera and a codec would deliver it. One cast makes many pictures."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.arrays import Array
from .cast import SIZE, ZOOM, Cast
from .coats import noise
from .scenery import foreground

PICTURE = (160, 128)
BACKGROUND = (256, 176)


@dataclass(frozen=True)
class TrainingPicture:
    """8-bit maps of `PICTURE`: BGR `colours`; a rough mask as `hint`, or None; and `labels` as in a `Cast`.

    `landmarks` (K, 2) are pixels, and all NaN for an animal that faces left.
    """

    colours: Array
    hint: Array | None
    labels: Array
    landmarks: Array


def compose(cast: Cast, background: Array, rng: np.random.Generator) -> TrainingPicture:
    matrix = _placement(rng)
    layer = cv2.warpAffine(cast.layer, matrix, PICTURE)
    labels = cv2.warpAffine(cast.labels, matrix, PICTURE, flags=cv2.INTER_NEAREST)
    landmarks = cast.landmarks @ matrix[:, :2].T + matrix[:, 2]
    if matrix[0, 0] < 0:
        landmarks[:] = np.nan
    if rng.random() < 0.02:  # nobody is there
        layer[:], labels[:], landmarks[:] = 0, 0, np.nan

    x, y = (int(rng.integers(whole - part + 1)) for whole, part in zip(BACKGROUND, PICTURE, strict=True))
    tint = np.exp(rng.normal(-0.05, 0.15) + rng.normal(0, 0.04, 3))
    if rng.random() < 0.1:  # camouflage
        tint = (np.array(cv2.mean(layer, labels[..., 0])[:3]) + 10) / (np.array(cv2.mean(background)[:3]) + 10) * tint
    ground = float(matrix[1] @ (SIZE[0] / 2, cast.ground, 1))
    shade = cv2.cvtColor(255 - labels[..., 2], cv2.COLOR_GRAY2BGR)
    if rng.random() < 0.25:
        layer = cv2.multiply(layer, _grass(ground, rng), scale=1 / 255)
    scenery = cv2.transform(background[y : y + PICTURE[1], x : x + PICTURE[0]], np.diag(tint))
    scenery = cv2.multiply(scenery, shade, scale=1 / 255)
    if rng.random() < 0.04:  # wet ground
        mirror = np.array([[1, 0, 0], [0, -1, 2 * ground + rng.uniform(0, 12)]])
        scenery = _over(cv2.convertScaleAbs(cv2.warpAffine(layer, mirror, PICTURE), alpha=rng.uniform(0.3, 1)), scenery)
    colours = _over(layer, scenery)
    solid = cv2.compare(layer[..., 3], np.array([rng.uniform(100, 245)]), cv2.CMP_GT)  # blurred legs end early
    seen = cv2.min(cv2.max(labels[..., 0], labels[..., 1]) if rng.random() < 0.65 else labels[..., 0], solid)
    if rng.random() < 0.25:
        front = foreground(rng, PICTURE)
        colours = _over(front, colours)
        seen = cv2.max(seen, front[..., 3]) if rng.random() < 0.5 else cv2.subtract(seen, front[..., 3])
    hint = _hint(seen, labels[..., 2], ground, rng) if rng.random() < 0.55 else None
    return TrainingPicture(_degraded(colours, rng), hint, labels, landmarks)


def _placement(rng: np.random.Generator) -> Array:
    """The affine map (2, 3) from a cast to a picture."""
    matrix = cv2.getRotationMatrix2D((0, 0), rng.normal(0, 4), np.exp(rng.normal(0, 0.13)) / ZOOM)
    matrix[0] *= np.exp(rng.normal(0, 0.06)) * (-1 if rng.random() < 0.09 else 1)
    matrix[:, 2] = np.array(PICTURE) / 2 + rng.normal(0, (6, 5)) - matrix[:, :2] @ SIZE / 2
    return matrix


def _over(layer: Array, picture: Array) -> Array:
    clear = cv2.cvtColor(255 - layer[..., 3], cv2.COLOR_GRAY2BGR)
    return cv2.add(cv2.cvtColor(layer, cv2.COLOR_BGRA2BGR), cv2.multiply(picture, clear, scale=1 / 255))


def _grass(ground: float, rng: np.random.Generator) -> Array:
    """How much (H, W, 4) of the animal shows through blades that stand on the row `ground`."""
    tips = ground - rng.uniform(1, 3.6) ** 2 + noise(rng, (1, PICTURE[0]), rng.uniform(1, 4)) * rng.uniform(1, 3)
    shown = np.clip((tips - np.arange(PICTURE[1])[:, None]) * rng.uniform(40, 150) + 128, 0, 255).astype(np.uint8)
    return cv2.merge([shown] * 4)


def _degraded(picture: Array, rng: np.random.Generator) -> Array:
    saturation = 0.0 if rng.random() < 0.06 else rng.uniform(0.55, 1.3)
    contrast = rng.uniform(0.4, 0.8) if rng.random() < 0.15 else rng.uniform(0.85, 1.15)
    mix = (saturation * np.eye(3) + (1 - saturation) / 3) * contrast * np.exp(rng.normal(0, 0.05, (3, 1)))
    haze = max(0.0, 1 - contrast) * rng.uniform(0, 230) + rng.normal(0, 5, 3)
    picture = cv2.transform(picture, np.column_stack([mix, haze]))
    picture = cv2.LUT(picture, (255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.22))).astype(np.uint8))
    sharpness = rng.random()
    if sharpness < 0.22:
        picture = cv2.GaussianBlur(picture, (5, 5), rng.uniform(0.5, 1.1))
    elif sharpness > 0.65:
        amount = rng.uniform(0.3, 1.3)
        picture = cv2.addWeighted(picture, 1 + amount, cv2.blur(picture, (3, 3)), -amount, 0)
    if rng.random() < 0.3:
        encoded = cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, int(rng.uniform(35, 90))])[1]
        picture = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR))
    if rng.random() < 0.2:  # the footage ends within the window, or has a black bar
        turned, edge = np.rot90(picture, int(rng.integers(4))), int(rng.uniform(5, 28))
        turned[:edge] = 0
    return picture


def _hint(mask: Array, shadow: Array, ground: float, rng: np.random.Generator) -> Array:
    """The mask as a general segmenter gets it wrong: without legs, with the rider or the shadow, a little off."""
    if rng.random() < 0.12:
        mask = cv2.max(mask, cv2.compare(shadow, np.array([40.0]), cv2.CMP_GT))
    if rng.random() < 0.45:
        side = int(rng.integers(3, 11))
        mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN if rng.random() < 0.75 else cv2.MORPH_CLOSE, np.ones((side, side)))
    if rng.random() < 0.3:
        mask[max(0, int(ground - rng.uniform(5, 35))) :] = 0
    for _ in range(rng.poisson(0.8)):
        centre, axes = (rng.normal(0.5, 0.22, 2) * PICTURE).astype(int).tolist(), rng.integers(3, 28, 2).tolist()
        cv2.ellipse(mask, centre, axes, rng.uniform(0, 180), 0, 360, (255 * (rng.random() < 0.45),), -1)
    return cv2.warpAffine(mask, np.eye(2, 3) + rng.normal(0, (0.006, 0.006, 0.7), (2, 3)), PICTURE)
