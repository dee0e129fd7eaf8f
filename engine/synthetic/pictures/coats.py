"""Colours and markings of coats and clothes. Colours are BGR from 0 to 1."""

import cv2
import numpy as np

from ...core.arrays import Array
from .figure import Region, Stuff
from .render import Surface

# fmt: off
_COATS = np.array([  # black twice, dark bay, bay, chestnut, tan, sand, cream, white, grey, slate, dun
    (18, 17, 17), (34, 30, 30), (28, 36, 56), (38, 62, 112), (50, 92, 160), (85, 140, 195), (135, 170, 200),
    (185, 210, 228), (232, 234, 236), (150, 150, 152), (88, 88, 94), (85, 105, 128),
], np.float32) / 255
# fmt: on
_WHITE_NOISE = np.random.default_rng(0).standard_normal((512, 768), np.float32)


def noise(rng: np.random.Generator, shape: tuple[int, ...], cell: float, stretch: float = 1.0) -> Array:
    """Smooth noise (H, W) of about unit deviation, with blobs `cell` pixels high and `stretch` times as wide."""
    rows, columns = int(shape[0] / cell) + 2, int(shape[1] / max(cell * stretch, 1)) + 2
    y, x = (int(rng.random() * (whole - part)) for whole, part in zip(_WHITE_NOISE.shape, (rows, columns), strict=True))
    smooth = cv2.INTER_CUBIC if cell > 3 else cv2.INTER_LINEAR
    return cv2.resize(_WHITE_NOISE[y : y + rows, x : x + columns], (shape[1], shape[0]), interpolation=smooth)


def per_channel(values: Array) -> Array:
    """(H, W) on three channels; several times faster than broadcasting."""
    return cv2.cvtColor(values, cv2.COLOR_GRAY2BGR)


def coat_colour(rng: np.random.Generator) -> Array:
    colour = _COATS[rng.integers(len(_COATS))] * np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.05, 3))
    return np.clip(colour if rng.random() < 0.985 else rng.random(3), 0, 1).astype(np.float32)


def cloth_colour(rng: np.random.Generator) -> Array:
    return rng.random() ** 1.5 * (1 - rng.random() * rng.random(3))


def albedo(capsules: Array, surface: Surface, rng: np.random.Generator) -> Array:
    """The unlit colour (H, W, 3) of what `surface` shows of `capsules` (C, 11)."""
    stuff, region = capsules[:, 9].astype(int), capsules[:, 10].astype(int)
    main, second = coat_colour(rng), coat_colour(rng)
    if rng.random() < 0.08:  # white under patches, as on cattle and terriers
        main = np.full(3, rng.uniform(0.65, 0.92), np.float32)
    table = np.tile(main, (len(Stuff), 1))
    if rng.random() < 0.4:  # dark or pale points
        table[[Stuff.LOWER_LEG, Stuff.PASTERN, Stuff.MUZZLE]] = second if rng.random() < 0.6 else 0.3 * main
    for kind, share in ((Stuff.HAIR, 0.7), (Stuff.HOOF, 0.8), (Stuff.HEAD, 0.12), (Stuff.MUZZLE, 0.3)):
        table[kind] = (coat_colour(rng) if rng.random() < 0.5 else 0.3 * main) if rng.random() < share else table[kind]
    table[Stuff.TAIL] = table[Stuff.HAIR] if rng.random() < 0.45 else main
    table[[Stuff.HORN, Stuff.EYE]] = coat_colour(rng), (0.03, 0.03, 0.03)
    table[Stuff.SKIN] = np.array([0.55, 0.65, 0.88]) * rng.uniform(0.3, 1.05)
    table[Stuff.SHIRT :: 3], table[Stuff.TROUSERS :: 3] = cloth_colour(rng), cloth_colour(rng)
    table[[Stuff.SHOE, Stuff.TACK]] = cloth_colour(rng), cloth_colour(rng)
    colours = np.repeat(table[stuff, None], 2, axis=1)  # at each end
    shins = np.flatnonzero((stuff[:-1] == Stuff.UPPER_LEG) & (stuff[1:] == Stuff.LOWER_LEG))
    colours[shins], colours[shins - 1, 1] = table[Stuff.LOWER_LEG], (table[Stuff.LOWER_LEG] + main) / 2
    socks, pale_inside = rng.random() < 0.25, rng.uniform(0.1, 0.5) * (rng.random() < 0.15)
    if rng.random() < 0.15:  # pale feet, which vanish against the ground
        paws = (stuff >= Stuff.LOWER_LEG) & (stuff <= Stuff.HOOF)
        colours[paws] += rng.uniform(0.2, 0.6) * (0.85 - colours[paws])
    far_shade = 1 - rng.uniform(0.1, 0.65) * (rng.random() < 0.75)
    for leg in range(4):
        if socks and rng.random() < 0.6:
            sock = Stuff.LOWER_LEG if rng.random() < 0.5 else Stuff.PASTERN
            colours[(region == leg) & (stuff >= sock) & (stuff <= Stuff.PASTERN)] = rng.uniform(0.7, 0.95)
        # A far leg is in the belly's shade only at its top. Lower down, brightness must not give the side away.
        lit, shaded = np.exp(rng.normal(0, 0.16)), far_shade if leg % 2 else 1.0
        upper, top = (np.flatnonzero((region == leg) & (stuff == kind)) for kind in (Stuff.UPPER_LEG, Stuff.BODY))
        colours[(region == leg) & (stuff > Stuff.UPPER_LEG)] *= lit
        colours[upper] += pale_inside * (leg % 2) * (0.9 - colours[upper])
        colours[top] *= shaded
        if len(upper) == 2:
            calf = 0.3 * shaded + 0.7 * lit
            colours[upper] *= np.array([[shaded**1.5, calf], [calf, lit]], np.float32)[..., None]
    furry = stuff <= Stuff.TAIL
    if rng.random() < 0.6:
        colours[furry & (region == Region.OTHER)] = coat_colour(rng)
    rows = surface.capsule.astype(np.float32)
    picture: Array = cv2.remap(colours, surface.along, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    plain_shins = rng.random() * (rng.random() < 0.6)
    marked = furry * (1 - plain_shins * ((stuff >= Stuff.LOWER_LEG) & (stuff <= Stuff.HOOF)))
    marks = _markings(surface, rng) * np.take(marked.astype(np.float32), surface.capsule)
    picture = picture * per_channel(1 - marks) + cv2.transform(marks, second[:, None])
    grain = noise(rng, marks.shape, rng.uniform(1, 3), rng.uniform(0.4, 2)) * float(rng.uniform(0, 0.4) ** 2)
    return picture * per_channel(1 + grain + noise(rng, marks.shape, rng.uniform(6, 25)) * float(rng.uniform(0, 0.16)))


def _markings(surface: Surface, rng: np.random.Generator) -> Array:
    """The share (H, W) of the coat's second colour. Depth shifts the pattern, so that it breaks at a leg's edge."""
    shape, kind = surface.depth.shape, rng.random()
    if kind < 0.48:
        return np.zeros(shape, np.float32)
    if kind < 0.68:  # a paler belly, or a darker saddle
        slope = cv2.Sobel(cv2.blur(surface.depth, (7, 7)), cv2.CV_32F, 0, 1, scale=float(rng.choice([-1, 1])) / 8)
        return np.clip(slope + 0.3 * noise(rng, shape, 14), 0, 1) * float(rng.uniform(0.4, 1))
    if kind < 0.85:  # patches
        pattern = (noise(rng, shape, rng.uniform(9, 32)) + 0.25 * noise(rng, shape, 4) - rng.uniform(0, 0.7)) * 6
    elif kind < 0.96:  # spots
        pattern = (noise(rng, shape, rng.uniform(2, 6)) - rng.uniform(-0.4, 1)) * rng.uniform(1, 4)
    else:
        pattern = noise(rng, shape, rng.uniform(12, 30), 0.12) * 3
    x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in shape[::-1]))
    shift = 0.5 * surface.depth
    moved = cv2.remap(pattern.astype(np.float32), x + shift, y + shift, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return np.clip(moved, 0, 1)
