"""Capsules to pixels: a depth buffer whose surfaces blend where they meet, and light on it."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.arrays import Array
from .figure import Region

_FAR = np.float32(-1e3)


@dataclass(frozen=True)
class Camera:
    """Looks at the figure's right side from `distance`; `axes` (3, 3) are right, down and toward the camera."""

    axes: Array
    distance: float
    zoom: float = 1.0
    centre: tuple[float, float] = (0.0, 0.0)

    @staticmethod
    def turned(yaw: float, tilt: float, distance: float) -> "Camera":
        """Radians: `yaw` brings the head toward the camera and `tilt` looks down."""
        right, level = np.array([np.cos(yaw), -np.sin(yaw), 0]), np.array([np.sin(yaw), np.cos(yaw), 0])
        up = np.array([0, 0, 1.0])
        down, back = level * np.sin(tilt) - up * np.cos(tilt), level * np.cos(tilt) + up * np.sin(tilt)
        return Camera(np.stack([right, down, back]), distance)

    def project(self, points: Array) -> tuple[Array, Array]:
        """Pixels with their depth (..., 3) of `points` (..., 3), and the pixels (...) in one unit there."""
        seen = (points - (0, 0, 0.6)) @ self.axes.T
        zoom = self.zoom / np.maximum(1 - seen[..., 2] / self.distance, 0.3)
        flat = seen[..., :2] * zoom[..., None] + self.centre
        return np.concatenate([flat, seen[..., 2:] * self.zoom], axis=-1), zoom

    def capsules(self, rows: Array) -> Array:
        """A figure's capsules (C, 11) in pixels."""
        ends, zoom = self.project(rows[:, :6].reshape(-1, 2, 3))
        along = rows[:, 3:6] - rows[:, :3]
        upright = np.abs(along[:, 2]) / (np.linalg.norm(along, axis=1) + 1e-9)
        narrowed = np.sqrt(1 + (rows[:, 8] ** 2 - 1) * self.axes[0, 1] ** 2 * upright)
        return np.column_stack([ends.reshape(-1, 6), rows[:, 6:8] * zoom * narrowed[:, None], rows[:, 8:]])


@dataclass(frozen=True)
class Surface:
    """Maps (H, W): `depth` in pixels toward the camera, the `capsule` that shows and how far `along` it, the `cover`
    of everyone, and `own`, that of the subject, also where someone hides it.
    """

    depth: Array
    capsule: Array
    along: Array
    cover: Array
    own: Array


def rasterise(capsules: Array, size: tuple[int, int], blend: float) -> Surface:
    """`capsules` (C, 11) are in pixels. Surfaces within about `blend` pixels of depth merge."""
    width, height = size
    nearest, depth = (np.full((height, width), _FAR) for _ in range(2))
    place = np.zeros((height, width), np.float32)
    inside = np.full((2, height, width), -1, np.float32)
    columns, rows = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]
    ends, reach = capsules[:, :6].reshape(-1, 2, 3)[..., :2], capsules[:, 6:8, None] + 2
    boxes = np.clip(np.hstack([(ends - reach).min(axis=1), (ends + reach).max(axis=1) + 1]), 0, size * 2).astype(int)
    for index, ((x0, y0, x1, y1), row) in enumerate(zip(boxes.tolist(), capsules.tolist(), strict=True)):
        if x1 <= x0 or y1 <= y0:
            continue
        ax, ay, az, bx, by, bz, ra, rb, flat, _, region = row
        dx, dy, x, y = bx - ax, by - ay, columns[x0:x1] - ax, rows[y0:y1] - ay
        square = dx * dx + dy * dy + 1e-6
        along = np.minimum(np.maximum(x * (dx / square) + y * (dy / square), 0), 0.999)
        distance = cv2.magnitude(x - along * dx, y - along * dy)
        radius = ra + along * (rb - ra)
        within = radius - distance
        here = az + along * (bz - az) + flat * np.sqrt(np.maximum(within * (radius + distance), 0))
        here[within < -0.5] = _FAR
        window = np.s_[y0:y1, x0:x1]
        np.copyto(place[window], index + along, where=here > nearest[window])
        np.maximum(nearest[window], here, out=nearest[window])
        overlap = np.maximum(blend - np.abs(here - depth[window]), 0)
        depth[window] = np.maximum(here, depth[window]) + overlap * overlap * (0.25 / blend)
        layer = inside[int(region == Region.OTHER)][window]
        np.maximum(layer, within, out=layer)
    own, others = np.clip(inside + 0.5, 0, 1)
    capsule = place.astype(np.int32)
    depth[nearest == _FAR] = capsules[:, [2, 5]].min() - 4
    return Surface(depth, capsule, place - capsule.astype(np.float32), np.maximum(own, others), own)


def shading(surface: Surface, relief: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The diffuse light (H, W), about 1, and the sheen. `relief` (H, W) adds muscles and folds, in pixels."""
    depth = cv2.GaussianBlur(surface.depth + relief, (3, 3), 0.7)
    across, down = (np.clip(cv2.Sobel(depth, cv2.CV_32F, *axis, scale=1 / 8), -2, 2) for axis in ((1, 0), (0, 1)))
    norm = 1 / np.sqrt(1 + across * across + down * down)
    sun = np.array([rng.normal(0, 0.6), -rng.uniform(0.25, 1.2), rng.normal(0.5, 0.45)])
    x, y, z = (sun / np.linalg.norm(sun)).tolist()
    facing = np.maximum((z - across * x - down * y) * norm, 0)
    shadow = np.zeros_like(depth)
    for distance in (4, 9, 18):  # whatever stands toward the sun and above its ray casts a shadow
        shift = np.array([[1, 0, -x * distance], [0, 1, -y * distance]])
        blocker = cv2.warpAffine(depth, shift, depth.shape[::-1], flags=cv2.INTER_NEAREST, borderValue=(float(_FAR),))
        np.maximum(shadow, np.clip((blocker - depth - max(z, 0.15) * distance - 1) / 3, 0, 1), out=shadow)
    sunlit = facing * (1 - cv2.blur(shadow, (3, 3)) * rng.uniform(0.4, 1))
    hollow = np.clip(cv2.blur(depth, (11, 11)) - depth, 0, 6) * rng.uniform(0.01, 0.11)
    sky, sunny = 1 + down * norm * rng.uniform(0.1, 0.6), rng.uniform(0, 0.7)
    diffuse = ((1 - sunny) * sky + 1.4 * sunny * sunlit) * (1 - hollow)
    return diffuse, sunlit ** float(rng.uniform(3, 12)) * float(rng.uniform(0, 0.55) ** 2)


def ground_shadow(rows: Array, camera: Camera, size: tuple[int, int], rng: np.random.Generator) -> Array:
    """How much (H, W) the capsules `rows` (C, 11), in the figure's units, darken the ground."""
    ends = rows[:, :6].reshape(-1, 2, 3)
    fallen = camera.project(ends + ends[..., 2:] * (rng.normal(0, 0.6), rng.normal(0, 0.8), -1))[0][..., :2]
    shadow = np.zeros(size[::-1], np.uint8)
    squash = np.clip(abs(camera.axes[1, 1]) * 2.5, 0.25, 1) * camera.zoom
    for (start, end), radius in zip(np.clip(fallen, -999, 999).astype(int).tolist(), rows[:, 6:8].mean(1), strict=True):
        cv2.line(shadow, start, end, (255,), max(1, round(2 * radius * squash)))
    blur = int(rng.choice([2, 3, 5, 9, 15]))
    return cv2.blur(shadow, (2 * blur, blur)) * np.float32(np.clip(rng.uniform(-0.2, 0.85), 0, 1) / 255)


def motion_blur(layer: Array, velocity: Array, cover: Array) -> Array:
    """`layer` (H, W, 4), premultiplied, smeared along `velocity` (H, W, 2) in pixels over the exposure."""
    speed = cv2.magnitude(velocity[..., 0], velocity[..., 1]) * cover
    fastest = float(speed.max())
    if fastest < 1.5:
        return layer
    weight, reach = cover * (0.2 + speed), (int(min(fastest, 24)) | 1,) * 2
    across, down = (cv2.blur(own * weight, reach) / (cv2.blur(weight, reach) + 1e-3) for own in cv2.split(velocity))
    x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in cover.shape[::-1]))
    times = np.linspace(-0.5, 0.5, int(np.clip(fastest / 1.5, 3, 8))).tolist()
    moments = [cv2.remap(layer, x + time * across, y + time * down, cv2.INTER_LINEAR) for time in times]
    return np.array(moments).mean(axis=0)
