"""One correction of an anatomy: this bone is the head, the tail starts here, this is a leg."""

from typing import Literal

import numpy as np

from ..core.errors import FootfallError
from .description import Description, describe, described_body
from .limbs import BodyAxes, make_limb
from .model import Body
from .tree import Tree

Part = Literal["head", "neck", "torso", "tail", "leg", "arm", "wing", "foot", "none"]
_SECTIONS = ("girdle", "bones", "foot")


def with_bone_as(body: Body, name: str, part: Part) -> Description:
    """The anatomy in which the bone `name` starts that part, or for the torso ends it. Limbs change on both sides.

    A head behind the hips, or a tail before the shoulders, turns the animal around.
    """
    if name not in body.skeleton.names:
        raise FootfallError(f'"{name}" is no bone of the body. Choose a bone that moves the mesh')
    tree, bone, anatomy = Tree(body.skeleton), body.skeleton.names.index(name), body.anatomy
    ahead = (tree.tails[bone] - tree.heads[list(anatomy.torso)].mean(axis=0)) @ anatomy.forward
    other_end = {"head": anatomy.tail, "tail": (*anatomy.neck, anatomy.head)}.get(part, ())
    if bone in other_end and (ahead < 0) == (part == "head"):
        body = described_body(body, {"forward": -anatomy.forward, "up": anatomy.up})
    found = describe(body)
    if part in ("head", "neck", "torso", "tail"):
        _place_on_spine(found, tree, bone, part)
    else:
        for each in {bone, int(body.anatomy.mirror[bone])}:
            _place_on_limb(found, tree, each, part)
    return found


def _onward(tree: Tree, bone: int) -> list[str]:
    """The names from a bone to the end of its longest branch."""
    chain = [bone]
    while children := tree.children[chain[-1]]:
        chain.append(max(children, key=lambda child: tree.reach[child] + tree.gaps[child]))
    return [tree.names[each] for each in chain]


def _release(found: Description, names: list[str]) -> None:
    """Take bones out of the spine's parts, and drop the limbs that hold any of them."""
    for part in ("torso", "neck", "tail"):
        found[part] = [name for name in found[part] if name not in names]
    found["head"] = None if found["head"] in names else found["head"]
    found["limbs"] = [limb for limb in found["limbs"] if not set(names) & set(_chain(limb))]


def _chain(limb: Description) -> list[str]:
    return [name for section in _SECTIONS for name in limb[section]]


def _place_on_spine(found: Description, tree: Tree, bone: int, part: Part) -> None:
    name, torso = tree.names[bone], found["torso"]
    if part == "tail" or (part == "torso" and name in found["tail"]):
        tail = _onward(tree, bone)
        _release(found, tail)
        found["tail"] = tail[part == "torso" :]
        found["torso"] = [name, torso[-1]] if part == "torso" else found["torso"]
        return
    end = name if part == "head" else found["head"] or (found["neck"] or [name])[-1]
    end = end if tree.inside[bone, tree.names.index(end)] else name
    start, last = tree.names.index(torso[0]), tree.names.index(end)
    top = tree.common_ancestor([start, last])
    line = [tree.names[each] for each in tree.path(top, start)[:0:-1] + tree.path(top, last)]
    head = end if part == "head" or (end == found["head"] != name) else None
    cut = line.index(name) + (part == "torso") if part != "head" else min(len(torso), len(line) - 1)
    _release(found, line)
    found |= {"torso": line[:cut], "neck": line[cut : len(line) - bool(head)], "head": head}


def _place_on_limb(found: Description, tree: Tree, bone: int, part: Part) -> None:
    name = tree.names[bone]
    limb = next((limb for limb in found["limbs"] if name in _chain(limb)), None)
    if part == "none":
        _release(found, _onward(tree, bone) if name in found["tail"] else [name])
    elif limb is None and part == "foot":
        raise FootfallError(f'"{name}" is in no limb. Make its upper bone a leg first')
    elif limb is None:
        _release(found, chain := _onward(tree, bone))
        left = np.cross(found["up"], found["forward"])
        axes = BodyAxes(np.array(found["up"]), left, float(tree.heads[tree.names.index(found["root"])] @ left))
        bones = [tree.names.index(each) for each in chain]
        foot = make_limb(tree, None, "leg" if part == "leg" else "arm", bones, axes).foot
        found["limbs"].append({"kind": part, "girdle": [], "bones": chain[:foot], "foot": chain[foot:]})
    else:
        chain, swing = _chain(limb), len(limb["girdle"])
        place, foot = chain.index(name), swing + len(limb["bones"])
        swing, foot = (min(swing, place - 1), place) if part == "foot" else (place, max(foot, place + 1))
        if swing < 0:
            raise FootfallError(f'"{name}" is the top of its limb, so it cannot be the foot. Choose a lower bone')
        limb |= dict(
            zip(_SECTIONS, (section.tolist() for section in np.split(np.array(chain), [swing, foot])), strict=True)
        )
        limb["kind"] = limb["kind"] if part == "foot" else part
