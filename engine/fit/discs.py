"""The proxy's flesh: balls fixed to bones, which any camera sees as discs.

They are packed into the skinned mesh's outline, part by part. With no mesh they fill ellipses along the bones.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import cKDTree

from ..core.arrays import Array, interpolated
from ..geometry.raster import silhouette
from ..rig.model import Skin
from .figure import UP, Figure
from .model import FIRST_LIMB, TAIL, TRUNK


@dataclass(frozen=True)
class DiscTuning:
    pixels: int = 300  # along the figure's longest side
    tolerance: float = 1.1  # pixels between the mesh's outline and the discs
    most_discs: int = 70  # for one part
    wing_radius: float = 0.026  # of the longest side: a wing is flat, so only small balls are right from every side
    flank: float = 0.25  # of the height
    ellipse_width: float = 0.3  # factor of Romain's ellipses, for a rig without a mesh
    thinnest: float = 0.018  # the least width of such an ellipse, so that short bones are not threads
    thinnest_trunk: float = 0.085  # the same for the trunk
    least_rim: float = 0.02  # the share of a hidden disc's rim that counts, as a bend may uncover it
    own_weight: float = 0.45  # of a triangle's skin, for it to count to a part; below a half, so parts overlap
    ridge_slack: float = 0.85  # cells by which a place may be shallower than its neighbour and still lie on the ridge
    plain_extent: float = 1.5  # animal sizes; a longer rig gets thinner ellipses
    disc_density: float = 1.2  # discs along an ellipse for each of its half widths
    belly: float = 0.3  # of the radius, by which the trunk hangs below the spine


TUNING = DiscTuning()


@dataclass(frozen=True)
class Discs:
    """`centres` (P, 3) and `radii` (P,) at rest in a figure's units, each fixed to one of `bones` (P,)."""

    centres: Array
    radii: Array
    bones: Array


def find_discs(figure: Figure) -> Discs:
    """Parts that have no mesh, such as the legs of a bust, get ellipses."""
    skin, pieces = figure.body.skin, []
    for part in np.unique(figure.parts[figure.parts >= 0]):
        packed = _pack_part(figure, skin, part) if skin is not None else None
        pieces.append(packed or _ellipses(figure, part))
    return _joined(pieces)


def side_area(discs: Discs) -> float:
    """The area that the discs cover from the side."""
    flat = discs.centres[:, [0, 2]]
    low, high = (flat - discs.radii[:, None]).min(axis=0), (flat + discs.radii[:, None]).max(axis=0)
    scale = TUNING.pixels / (high - low).max()
    return np.count_nonzero(paint((flat - low) * scale, discs.radii * scale, (TUNING.pixels, TUNING.pixels))) / scale**2


def outline_shares(discs: Discs, parts: Array) -> Array:
    """(P,): the length of its part's outline that each disc makes, roughly, so that crowded discs count for less."""
    around = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    rims = discs.centres[:, None] + discs.radii[:, None, None] * np.column_stack(
        [np.cos(around), 0 * around, np.sin(around)]
    )
    shares = np.zeros(len(parts))
    for part in np.unique(parts):
        own = parts == part
        depths = discs.radii[own] - np.linalg.norm(rims[own][:, :, None] - discs.centres[own], axis=-1)
        shares[own] = (
            2 * np.pi * discs.radii[own] * np.maximum((depths.max(axis=-1) < 1e-9).mean(axis=1), TUNING.least_rim)
        )
    return shares


def paint(centres: Array, radii: Array, size: tuple[int, int]) -> Array:
    """The uint8 mask of `size` (width, height) that discs in pixels cover."""
    mask = np.zeros(size[::-1], np.uint8)
    # OpenCV counts from pixel centres and fills half a pixel beyond the radius.
    circles = np.clip(np.column_stack([centres - 0.5, np.maximum(radii - 0.5, 0)]) * 16, -1e6, 1e6)
    for x, y, radius in np.rint(circles).astype(int).tolist():
        cv2.circle(mask, (x, y), radius, (1,), -1, cv2.LINE_8, 4)
    return mask


def _joined(pieces: list[Discs]) -> Discs:
    return Discs(
        *(np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("centres", "radii", "bones"))
    )


def _pack_part(figure: Figure, skin: Skin, part: int) -> Discs | None:
    own_weights = skin.weights * (figure.parts[skin.bones] == part)
    triangles = skin.triangles[own_weights.sum(axis=1)[skin.triangles].mean(axis=1) >= TUNING.own_weight]
    if not len(triangles):
        return None
    vertices = figure.local(skin.vertices)
    is_wing = part >= FIRST_LIMB and figure.body.anatomy.limbs[part - FIRST_LIMB].kind == "wing"
    own = vertices[np.unique(triangles)]
    unseen = int(np.argmin(np.ptp(own, axis=0)[1:])) + 1 if is_wing else 1
    plane = [axis for axis in range(3) if axis != unseen]
    scale = TUNING.pixels / np.ptp(vertices, axis=0).max()
    low = own[:, plane].min(axis=0) - 3 / scale
    width, height = np.ceil(np.ptp(own[:, plane], axis=0) * scale).astype(int) + 6
    mask = silhouette((vertices[:, plane] - low) * scale, triangles, (int(width), int(height))).astype(np.uint8)
    if not mask.any():
        return None
    if part == TRUNK:  # the limbs own the flanks, but a trunk without them would open when they swing
        whole = silhouette((vertices[:, plane] - low) * scale, skin.triangles, (int(width), int(height)))
        mask |= whole & _closed(mask, TUNING.flank * scale)
    pixels, radii = _cover(mask, TUNING.wing_radius * TUNING.pixels if is_wing else np.inf)
    centres = np.zeros((len(radii), 3))
    centres[:, plane] = low + pixels / scale

    # Each disc takes its depth and its bone from the surface over it, sampled finely enough for a coarse mesh.
    random = np.random.default_rng(0)
    corners = vertices[triangles][..., plane]
    areas = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) + 1e-12
    sampled = triangles[random.choice(len(triangles), 4000, p=areas / areas.sum())]
    shares = random.dirichlet(np.ones(3), len(sampled))
    surface = np.einsum("nc,ncx->nx", shares, vertices[sampled])
    nearest = cKDTree(surface[:, plane]).query(centres[:, plane], 24)[1]
    centres[:, unseen] = surface[nearest, unseen].mean(axis=1)
    votes = np.zeros((len(radii), len(figure.parts)))
    weights = own_weights[sampled[nearest]] * shares[nearest][..., None]
    np.add.at(votes, (np.arange(len(radii))[:, None, None, None], skin.bones[sampled[nearest]]), weights)
    return Discs(centres, radii / scale, votes.argmax(axis=1))


def _closed(mask: Array, radius: float) -> Array:
    """The mask with its bays narrower than twice `radius` filled."""
    margin = int(radius) + 2
    grown = cv2.distanceTransform(1 - np.pad(mask, margin), cv2.DIST_L2, 5) <= radius
    return cv2.distanceTransform(grown.astype(np.uint8), cv2.DIST_L2, 5)[margin:-margin, margin:-margin] > radius


def _cover(mask: Array, largest: float) -> tuple[Array, Array]:
    """Few inscribed discs that reach all of a mask's outline: centres and radii in pixels."""
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    cv2.drawContours(mask, outlines, -1, (1,), -1)  # from the side, the trunk has holes where the limbs join it
    # OpenCV's exact transform differs in its last bit from run to run, and the discs and the fit would with it.
    depth = np.minimum(distance_transform_edt(mask), largest)
    ridge = (depth > 0) & (depth >= cv2.dilate(depth, np.ones((3, 3), np.uint8)) - TUNING.ridge_slack)
    centres = np.argwhere(ridge)[:, ::-1]
    centres = centres[:: len(centres) // 1500 + 1]
    radii = depth[centres[:, 1], centres[:, 0]].astype(float)
    wanted = np.concatenate(outlines)[::2, 0] if np.isinf(largest) else np.argwhere(mask)[::7, ::-1]
    gaps = np.linalg.norm((centres[:, None] - wanted).astype(np.float32), axis=-1) - radii[:, None]
    reaches = (gaps < TUNING.tolerance - 1).astype(np.float32)
    bare = np.ones(len(wanted), np.float32)
    chosen: list[int] = []
    while len(chosen) < TUNING.most_discs:
        gains = reaches @ bare
        best = int(np.argmax(gains + 1e-3 * radii))
        if chosen and gains[best] < 2:
            break
        chosen.append(best)
        bare *= 1 - reaches[best]
    return centres[chosen] + 0.5, radii[chosen] - 0.25


def _ellipses(figure: Figure, part: int) -> Discs:
    """An ellipse's width grows as its length to the power 1.5. Torso and neck count as one bone each."""
    anatomy = figure.body.anatomy
    if part == TRUNK:
        chains = [anatomy.torso or (anatomy.root,), anatomy.neck, (anatomy.head,) if anatomy.head >= 0 else ()]
    else:
        bones = anatomy.limbs[part - FIRST_LIMB].bones if part >= FIRST_LIMB else anatomy.tail
        chains = [(bone,) for bone in bones]
    pieces, extent = [], max(1.0, np.ptp(figure.ends, axis=0).max() / TUNING.plain_extent)
    for chain in filter(None, chains):
        knots = np.vstack([figure.heads[list(chain)], figure.ends[chain[-1]]])
        along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(knots, axis=0), axis=1) + 1e-9)])
        length = along[-1]
        # A short bone high on the body, such as a thigh or a skull, is thicker than its length says.
        thinnest = (
            TUNING.thinnest_trunk
            if part == TRUNK
            else TUNING.thinnest * (1 + 5 * (knots[:, 2].mean() - figure.ground) ** 2)
        )
        widest = max(
            TUNING.ellipse_width * length * np.sqrt(length / extent), thinnest * (part != TAIL), TUNING.thinnest
        )
        at = np.linspace(0, 1, int(np.clip(TUNING.disc_density * length / widest, 2, 10)) + 1)
        centres = interpolated(at * length, along, knots[:, :3])
        # The ellipse is longer than its bones, so that neighbours overlap at the joints.
        radii = widest * np.sqrt(1 - (1.5 * at - 0.75) ** 2)
        if chain == anatomy.torso:
            centres -= TUNING.belly * radii[:, None] * UP
        owners = np.minimum(np.searchsorted(along, at * length, side="right") - 1, len(chain) - 1)
        pieces.append(Discs(centres, radii, np.array(chain)[owners]))
    return _joined(pieces)
