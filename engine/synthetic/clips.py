"""Footage of a generated animal, with the truth behind it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike, atomic
from ..core.progress import Progress, silent
from ..geometry import raster
from ..geometry.view import View, side_axes
from ..rig import kinematics
from ..rig.model import Body, Motion
from ..vision.model import Silhouettes, from_masks
from .animals import GAITS, Gait, coat, gait_motion, make_animal, stride_length

_CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".avi": "MJPG"}
_HORIZON = 0.62  # of the picture's height


@dataclass(frozen=True)
class SyntheticClip:
    """The truth about N frames: `motion` is in place and `view` projects it onto the `silhouettes`.

    `phase` (N,) counts strides and `travel` (N,) metres over the ground.
    """

    body: Body
    motion: Motion
    view: View
    silhouettes: Silhouettes
    phase: Array
    travel: Array

    @property
    def masks(self) -> Array:
        """(N, height, width) booleans."""
        return np.stack([self.silhouettes.mask(frame) for frame in range(len(self.phase))])


def make_clip(
    gait: Gait = "gallop",
    frames: int = 72,
    size: tuple[int, int] = (640, 360),
    fps: float = 30.0,
    stride_frames: float | None = None,
    unevenness: float = 0.12,
    faces_right: bool = True,
    seed: int = 0,
) -> SyntheticClip:
    """The truth of a side view without its pictures. The pace wanders by `unevenness` about `stride_frames`."""
    if gait not in GAITS:
        raise FootfallError(f'There is no generated gait "{gait}". Choose from: {", ".join(GAITS)}.')
    kind, seconds = GAITS[gait]
    body, shifts = make_animal(kind), np.random.default_rng(seed).uniform(0, 2 * np.pi, 2)
    assert body.skin is not None
    stride_frames = stride_frames or seconds * fps
    even = np.arange(frames) / stride_frames
    pace = 1 + unevenness * (0.7 * np.sin(1.9 * even + shifts[0]) + 0.3 * np.sin(4.3 * even + shifts[1]))
    phase = (np.cumsum(pace) - pace[0]) / (pace.mean() * stride_frames)
    motion = gait_motion(body, gait, phase, fps)
    scale = min(size[0] / 4.2, size[1] / 3.0) * (1.0 if kind == "quadruped" else 1.6)
    # The camera operator lags and leads a little.
    across = 0.5 * size[0] + scale * ((-0.15 if faces_right else 0.15) + 0.1 * np.sin(1.1 * even + shifts[1]))
    origins = np.column_stack([across, np.full(frames, 0.87 * size[1])])
    view = View(side_axes(body.anatomy.forward, body.anatomy.up, faces_right), origins, np.full(frames, scale))
    pixels = view.project(kinematics.deform(body.skin, motion), np.arange(frames))
    silhouettes = from_masks(raster.silhouette(points, body.skin.triangles, size) for points in pixels)
    return SyntheticClip(body, motion, view, silhouettes, phase, phase * stride_length(gait))


def write_clip(
    path: PathLike,
    gait: Gait = "gallop",
    frames: int = 72,
    size: tuple[int, int] = (640, 360),
    fps: float = 30.0,
    stride_frames: float | None = None,
    unevenness: float = 0.12,
    faces_right: bool = True,
    seed: int = 0,
    progress: Progress = silent,
) -> SyntheticClip:
    """Film `make_clip` with a panning camera, as .mp4, .mov or .avi, and return its truth."""
    codec = _CODECS.get(Path(path).suffix.lower())
    if codec is None or size[0] % 2 or size[1] % 2:
        raise FootfallError(f"{path}: this video cannot be made. Use .mp4, .mov or .avi, and an even width and height.")
    clip = make_clip(gait, frames, size, fps, stride_frames, unevenness, faces_right, seed)
    with atomic(path) as temporary:
        writer = cv2.VideoWriter(str(temporary), cv2.VideoWriter.fourcc(*codec), fps, size)
        try:
            if not writer.isOpened():
                raise FootfallError(f"{path}: the video cannot be written. Choose another place.")
            for frame, picture in enumerate(clip_pictures(clip, GAITS[gait].kind == "bird", seed)):
                writer.write(picture)
                progress((frame + 1) / frames, "Filming the animal")
        finally:
            writer.release()
    return clip


def clip_pictures(clip: SyntheticClip, bird: bool = False, seed: int = 0) -> Iterator[Array]:
    """The BGR frames of a clip: the shaded animal and its shadow on a landscape that moves with the ground."""
    skin, view, size = clip.body.skin, clip.view, clip.silhouettes.size
    assert skin is not None
    colours, landscape = coat("bird" if bird else "quadruped"), _landscape(size, np.random.default_rng(seed))
    heading = float(view.axes[0] @ clip.body.anatomy.forward)
    for frame, vertices in enumerate(kinematics.deform(skin, clip.motion)):
        scale, (across, ground) = view.scales[frame], view.origins[frame]
        pan = (heading * clip.travel[frame] * scale - across) % landscape.shape[1]
        shift = np.array([[1.0, 0.0, -pan], [0.0, 1.0, 0.0]])
        background = cv2.warpAffine(landscape, shift, size, borderMode=cv2.BORDER_WRAP)
        pixels, depths = view.project(vertices, frame), vertices @ view.axes[2] * scale
        heights = ground - pixels[:, 1]
        cast = np.column_stack([pixels[:, 0] + 0.2 * heights, ground + 0.1 * heights + 0.1 * depths])
        shadow = cv2.blur(raster.silhouette(cast, skin.triangles, size).astype(np.uint8) * 80, (5, 3))
        background = cv2.multiply(background, cv2.cvtColor(255 - shadow, cv2.COLOR_GRAY2BGR), scale=1 / 255)
        yield raster.over(raster.shaded(np.column_stack([pixels, depths]), skin.triangles, size, colours), background)


def _landscape(size: tuple[int, int], random: np.random.Generator) -> Array:
    """Sky, hills, a hedge and a meadow, three pictures wide, whose two ends meet."""
    width, height = 3 * size[0], size[1]

    def noise(columns: int, rows: int) -> Array:
        knots = np.pad(random.standard_normal((rows, columns)).astype(np.float32), ((0, 0), (2, 2)), "wrap")
        stretch = np.array([[columns / width, 0, 2], [0, (rows - 1) / height, 0]])
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(knots, stretch, (width, height), flags=flags, borderMode=cv2.BORDER_REPLICATE)[..., None]

    def mix(under: Array, colour: Array, amount: Array) -> Array:
        return under + (colour - under) * np.clip(amount, 0, 1)

    down = np.linspace(0, 1, height, dtype=np.float32)[:, None, None]
    grain = 0.5 * noise(90, 40) + 0.5 * noise(330, 110)
    picture = mix(np.array([226, 184, 140]), np.array([240, 228, 212]), down / _HORIZON)
    picture = mix(picture, np.array([250, 248, 246]), 0.45 * noise(14, 9) + 0.15 * noise(50, 26) - 0.1)
    hills = _HORIZON - 0.17 + 0.04 * noise(9, 1) + 0.008 * noise(50, 1)
    picture = mix(picture, np.array([186, 174, 146]) + 4 * grain, (down - hills) * height)
    hedge = _HORIZON - 0.055 + 0.014 * noise(60, 1) + 0.006 * noise(240, 1)
    picture = mix(picture, np.array([104, 138, 100]) + 12 * grain, (down - hedge) * height)
    meadow = np.array([108, 182, 160]) + noise(24, 22) * (5, 5, 9) + 13 * grain
    return np.clip(mix(picture, meadow, (down - _HORIZON) * height), 0, 255).astype(np.uint8)
