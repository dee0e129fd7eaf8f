"""What the name of a keypoint or a marker says about its place on the animal.

Names are compared in lower case, without separators, a subject's prefix, a closing digit or Blender's ".001".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

Part = Literal["leg", "muzzle", "trunk", "tail base", "tail", ""]


@dataclass(frozen=True)
class Landmark:
    """A point of a leg: the `words` for it, its `height` as a share of the leg's, and the `end` that it implies.

    One that `is_foot` can stand for the foot in the motion library.
    """

    words: str
    height: float = 0.0
    end: str = ""
    is_foot: bool = True


@dataclass(frozen=True)
class Keypoint:
    """`side` is left, right, near or far (from the camera), and `end` front or hind; either may be empty.

    `role` is what the point can stand for in the motion library. Of several with one role, the lowest `rank` is best.
    """

    part: Part = ""
    side: str = ""
    end: str = ""
    height: float = 0.0
    role: str = ""
    rank: int = 0


# Best first.
_LANDMARKS = (
    *map(Landmark, ("hoof", "paw", "foot", "toetip", "toes?", "heel?", "cal", "fcc", "ft")),
    Landmark("fetlock", 0.15),
    Landmark("ankle", 0.15),
    Landmark(""),  # "LF", "Left Fore"
    Landmark("hand", 0.0, "front"),
    Landmark("wrist(in|out|inner|outer|lat|med|lateral|medial|rad|uln|radial|ulnar|[ab])?|wr[ab]", 0.35, "front"),
    Landmark("fin", 0.0, "front"),
    Landmark("faradius", 0.35, "front"),
    Landmark("carpus|carpi|carpal", 0.35, "front", is_foot=False),
    Landmark("hock|tarsus|tarsal", 0.4, "hind", is_foot=False),
    Landmark("knee", 0.5, is_foot=False),
    Landmark("elbow", 0.65, "front", is_foot=False),
    Landmark("stifle", 0.7, "hind", is_foot=False),
    Landmark("shoulder", 0.95, "front", is_foot=False),
    Landmark("hip", 0.95, "hind", is_foot=False),
)
# Whole names, best first.
_TRUNK_ROLES = {
    "head": "head forehead [lr]?cristafacialis[lr]? nose snout muzzle nostril headtop tophead poll [lr]fhd [lr]hdf "
    "(l|r|left|right)?eye",
    "withers": "withers? c7|cv7 neckbase neck chest",
    "sacrum": "v?sacr(um|al)? croup tubersacrale tail(root|base)|(rootof|baseof)tail pelvis hips? [lr](psis?|ips|bwt)",
}
# Words anywhere in a name; the first that is found counts.
_PARTS: dict[Part, str] = {
    "muzzle": "nose|nostril|snout|muzzle|beak|mouth|chin|jaw",
    "tail base": "tail(root|base|start)|(root|base)oftail",
    "tail": "tail",
    "trunk": "eye|(?<![nr])ear|^rear(base|tip)?$|poll|head|neck|withers|spine|croup|midback",
}
# Riders call a horse's left its near side and its right the off side.
_SIDES = {"left": "left", "l": "left", "near": "left", "right": "right", "r": "right", "off": "right", "far": "far"}
_ENDS = {"front": "front", "fore": "front", "f": "front"} | dict.fromkeys(("hind", "back", "rear", "h", "b"), "hind")
_SIDE, _END = f"(?P<side>{'|'.join(_SIDES)})?", f"(?P<end>{'|'.join(_ENDS)})?"


def parse(names: Sequence[str]) -> list[Keypoint]:
    """The meaning of each name of one file. Beside a "far" leg, "near" means toward the camera and not the left."""
    words = [re.sub(r"\.\d{3}$|[\W_]", "", re.split(r"[:/]", name)[-1]).casefold() for name in names]
    found = [_with_trunk_role(word, _on_a_leg(word) or Keypoint(_part(word))) for word in words]
    if not any(point.side == "far" for point in found):
        return found
    return [
        replace(point, side="near") if point.side == "left" and "near" in word else point
        for word, point in zip(words, found, strict=True)
    ]


def _part(word: str) -> Part:
    return next((part for part, words in _PARTS.items() if re.search(words, word)), "")


def _with_trunk_role(word: str, point: Keypoint) -> Keypoint:
    for role, patterns in _TRUNK_ROLES.items():
        for rank, pattern in enumerate(patterns.split()):
            if re.fullmatch(rf"({pattern})\d?", word):
                return replace(point, part=point.part or "trunk", role=role, rank=rank)
    return point


def _on_a_leg(word: str) -> Keypoint | None:
    word = re.sub(r"^h([fh][lr])$", r"hoof\1", re.sub(r"\d$", "", word))  # "HFL": hoof, end, side
    for rank, landmark in enumerate(_LANDMARKS):
        rest, count = re.subn(landmark.words, "", word, count=1)
        rest = re.sub("leg|tip", "", rest) if landmark.words else rest
        match = re.fullmatch(_SIDE + _END, rest) or re.fullmatch(_END + _SIDE, rest)
        if not count or not match or not (landmark.words or match["side"] and match["end"]):
            continue
        side, stated = _SIDES.get(match["side"], ""), _ENDS.get(match["end"], "")
        end, role = stated or landmark.end, ""
        # A foot of no stated end is a biped's hind foot. The wrist is a biped's front foot, but no quadruped's.
        if side and landmark.is_foot and not (stated and landmark.end):
            role = f"{end or 'hind'}_{'left' if side == 'left' else 'right'}"
        return Keypoint("leg", side, end, landmark.height, role, rank + len(_LANDMARKS) * (not stated))
    return None
