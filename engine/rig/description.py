"""An anatomy in words: bone names in plain lists and dicts, for JSON, for the panel and for scripts."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import FootfallError
from ..core.files import PathLike
from ..core.text import read_text
from .anatomy import find_body, in_rows, stature, with_chain_tails
from .limbs import BodyAxes, make_limb
from .mirror import mid_plane
from .model import Body, Limb
from .tree import Tree

Description = dict[str, Any]

VERSION = 1
_PARALLEL = 0.9  # cosine from which forward and up span no plane to rely on
_FIELDS = ("version", "forward", "up", "root", "torso", "neck", "head", "tail", "limbs", "pairs")
_LIMB_FIELDS = ("kind", "side", "girdle", "bones", "foot")


def describe(body: Body) -> Description:
    anatomy, names = body.anatomy, body.skeleton.names
    across = (body.skeleton.heads + body.skeleton.tails) @ anatomy.left

    def named(bones: tuple[int, ...]) -> list[str]:
        return [names[bone] for bone in bones]

    return {
        "version": VERSION,
        "forward": (anatomy.forward.round(6) + 0.0).tolist(),
        "up": (anatomy.up.round(6) + 0.0).tolist(),
        "root": names[anatomy.root],
        "torso": named(anatomy.torso),
        "neck": named(anatomy.neck),
        "head": names[anatomy.head] if anatomy.head >= 0 else None,
        "tail": named(anatomy.tail),
        "limbs": [
            {
                "kind": limb.kind,
                "side": limb.side,
                "girdle": named(limb.bones[: limb.swing]),
                "bones": named(limb.bones[limb.swing : limb.foot]),
                "foot": named(limb.bones[limb.foot :]),
            }
            for limb in anatomy.limbs
        ],
        "pairs": [
            named((bone, other) if across[bone] >= across[other] else (other, bone))
            for bone, other in enumerate(anatomy.mirror)
            if other > bone
        ],
    }


def read_description(path: PathLike) -> Description:
    try:
        return json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise FootfallError(
            f"{path}: is not valid JSON ({error}). Start from what `footfall anatomy` prints."
        ) from error


def described_body(found: Body, description: Description) -> Body:
    """`found` with what the description says instead. Fields that it leaves out stay as they were found.

    A chain may be given by its ends alone. Errors give the cause only, as the caller knows the source and the remedy.
    """
    _check_fields(description, _FIELDS, "the anatomy")
    if (version := description.get("version", VERSION)) != VERSION:
        raise FootfallError(f"it has version {version!r}, and this Footfall reads version {VERSION}")
    forward, up = (_direction(description, field) for field in ("forward", "up"))
    directions = [found.anatomy.forward if forward is None else forward, found.anatomy.up if up is None else up]
    if forward is not None and abs(directions[0] @ directions[1]) > _PARALLEL:
        raise FootfallError("forward and up point along the same line")
    if not np.allclose(directions, [found.anatomy.forward, found.anatomy.up], atol=1e-4):
        found = replace(find_body(found.skeleton, found.skin, forward, up), from_bind=found.from_bind)
    reader, anatomy = _Reader(found), found.anatomy
    changes: dict[str, Any] = {
        part: tuple(reader.chain(description[part], f"the {part}", outward=part != "torso"))
        for part in ("torso", "neck", "tail")
        if part in description
    }
    if "root" in description:
        changes["root"] = reader.bone(description["root"], "the root")
    if "head" in description:
        changes["head"] = -1 if description["head"] is None else reader.bone(description["head"], "the head")
    if "limbs" in description:
        limbs = [reader.limb(limb) for limb in _listed(description["limbs"], "limbs")]
        changes["limbs"] = in_rows(reader.tree, limbs, anatomy.forward)
    anatomy = replace(anatomy, **changes)
    if not anatomy.torso:
        raise FootfallError("the torso has no bones")
    parts = [anatomy.torso, anatomy.neck, (anatomy.head,), anatomy.tail, *(limb.bones for limb in anatomy.limbs)]
    uses = np.bincount([bone for part in parts for bone in part if bone >= 0])
    if uses.max() > 1:
        raise FootfallError(f'the bone "{reader.tree.names[uses.argmax()]}" is in two parts')
    mirror = reader.pairs(description["pairs"]) if "pairs" in description else anatomy.mirror.copy()
    _pair_limbs(mirror, anatomy.limbs)
    ground, height = stature(reader.tree, found.skin, anatomy.limbs, (anatomy.root, *anatomy.torso), anatomy.up)
    anatomy = replace(anatomy, mirror=mirror, ground=ground, height=height)
    return replace(found, skeleton=with_chain_tails(found.skeleton, anatomy), anatomy=anatomy)


class _Reader:
    def __init__(self, body: Body) -> None:
        self.body, self.tree = body, Tree(body.skeleton)

    def bone(self, name: Any, part: str) -> int:
        if not isinstance(name, str) or not name:
            raise FootfallError(f"{part} lacks a bone name")
        if name not in self.tree.names:
            raise FootfallError(f'{part} names "{name}", which is no deforming bone of the rig')
        return self.tree.names.index(name)

    def chain(self, names: Any, part: str, outward: bool = True) -> list[int]:
        """The bones from the first name to the last. Only a torso may run against the parents."""
        bones = [self.bone(name, part) for name in _listed(names, part)]
        if not bones:
            return []
        top = bones[0] if outward else self.tree.common_ancestor([bones[0], bones[-1]])
        chain = self.tree.path(top, bones[0])[:0:-1] + self.tree.path(top, bones[-1])
        if [bone for bone in chain if bone in bones] != list(dict.fromkeys(bones)):
            raise FootfallError(f'{part} is no chain that runs outward from "{names[0]}" to "{names[-1]}"')
        return chain

    def limb(self, fields: Any) -> Limb:
        _check_fields(fields, _LIMB_FIELDS, "a limb")
        kind, anatomy = fields.get("kind", "leg"), self.body.anatomy
        if kind not in ("leg", "arm", "wing") or fields.get("side", "left") not in ("left", "right"):
            raise FootfallError("a limb's kind must be leg, arm or wing, and its side left or right")
        part = f"an {kind}" if kind == "arm" else f"a {kind}"
        girdle, long, foot = (_listed(fields.get(field, []), part) for field in _LIMB_FIELDS[2:])
        if not long:
            raise FootfallError(f"{part} has no bones")
        chain = self.chain(girdle + long + foot, part)
        axes = BodyAxes(anatomy.up, anatomy.left, mid_plane(self.body))
        limb = make_limb(self.tree, self.body.skin, kind, chain, axes)
        if "girdle" in fields or "foot" in fields:
            swing = chain.index(self.bone(long[0], part))
            limb = replace(limb, swing=swing, foot=chain.index(self.bone(foot[0], part)) if foot else len(chain))
        if limb.foot <= limb.swing:
            raise FootfallError(f'{part} has no bone above its foot "{foot[0]}"')
        return replace(limb, side=fields.get("side", limb.side))

    def pairs(self, pairs: Any) -> Array:
        mirror = np.arange(len(self.tree.names))
        for pair in _listed(pairs, "pairs"):
            if len(_listed(pair, "a pair")) != 2:
                raise FootfallError("a pair must name two bones")
            _pair(mirror, self.bone(pair[0], "a pair"), self.bone(pair[1], "a pair"))
        return mirror


def _pair(mirror: Array, a: int, b: int) -> None:
    former = mirror[[a, b]]
    mirror[former] = former
    mirror[a], mirror[b] = b, a


def _pair_limbs(mirror: Array, limbs: tuple[Limb, ...]) -> None:
    for one, other in zip(limbs, limbs[1:], strict=False):
        if (one.kind, one.row, len(one.bones)) == (other.kind, other.row, len(other.bones)):
            for a, b in zip(one.bones, other.bones, strict=True):
                _pair(mirror, a, b)


def _check_fields(fields: Any, known: tuple[str, ...], what: str) -> None:
    if not isinstance(fields, dict):
        raise FootfallError(f"{what} must be an object with the fields {', '.join(known)}")
    if unknown := [field for field in fields if field not in known]:
        raise FootfallError(f'{what} has the unknown field "{unknown[0]}"; it may have {", ".join(known)}')


def _listed(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise FootfallError(f"{what} must be a list")
    return list(value)


def _direction(description: Description, field: str) -> Array | None:
    if field not in description:
        return None
    try:
        vector = np.array(description[field], float)
    except (TypeError, ValueError, OverflowError):
        vector = np.zeros(0)
    if vector.shape != (3,) or not 1e-9 < np.abs(vector).max() < 1e9:
        raise FootfallError(f"{field} must be a direction of three numbers, such as [0, -1, 0]")
    return vector / np.linalg.norm(vector)
