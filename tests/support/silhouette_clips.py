"""Small generated clips with known masks, for the silhouette tests."""

import functools

import cv2
import numpy as np

from footfall.engine.io.footage.reader import open_footage
from footfall.engine.synthetic.clips import clip_pictures, make_clip
from footfall.engine.vision.components import overlap
from footfall.engine.vision.request import Box

SIZE = (224, 128)


@functools.cache
def _walk():
    clip = make_clip("walk", 16, SIZE)
    return list(clip_pictures(clip)), clip.masks


def walk(frames=16):
    """The pictures and true masks of a walking horse, free to be changed."""
    pictures, masks = _walk()
    return [picture.copy() for picture in pictures[:frames]], [mask.copy() for mask in masks[:frames]]


def written(folder, pictures):
    folder.mkdir(parents=True)
    for number, picture in enumerate(pictures, 1):
        assert cv2.imwrite(str(folder / f"{number}.png"), picture * np.uint8(255) if picture.dtype == bool else picture)
    return str(folder)


def filmed(folder, pictures):
    return open_footage(written(folder, pictures))


def box_of(masks, frame=0):
    x, y, width, height = cv2.boundingRect(masks[frame].view(np.uint8))
    return Box((x, y, x + width, y + height), frame)


def matches(found, masks):
    return np.array([overlap(found.mask(frame), mask) for frame, mask in enumerate(masks)])


def discs(centres, radius=14, color=(30, 40, 170), seed=0):
    """Pictures of a disc on still, grainy grass, and its masks. A centre of None is a frame without it."""
    grain = cv2.GaussianBlur(np.random.default_rng(seed).normal(0, 50, (*SIZE[::-1], 1)), (0, 0), 1.2)
    grass = np.clip(grain[..., None] + (70, 160, 90), 0, 255).astype(np.uint8)
    masks = [np.zeros(SIZE[::-1], np.uint8) for _ in centres]
    for mask, centre in zip(masks, centres, strict=True):
        if centre:
            cv2.circle(mask, centre, radius, 1, -1)
    return [np.where(mask[..., None], np.uint8(color), grass) for mask in masks], [mask.view(bool) for mask in masks]
