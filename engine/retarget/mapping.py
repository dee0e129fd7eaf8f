"""Which part of a source drives which part of a rig. A mapping goes from the rig's part names to the source's."""

import json
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import FootfallError
from ..core.files import PathLike, write_text
from ..gait.naming import foot_names
from ..rig.model import Anatomy, Limb

_VERSION = 1


def limbs_by_name(anatomy: Anatomy) -> dict[str, Limb]:
    """Such as "Front Left Leg" or "Right Wing"."""
    named: dict[str, Limb] = {}
    for kind in ("leg", "arm", "wing"):
        limbs = [limb for limb in anatomy.limbs if limb.kind == kind]
        named.update(zip((f"{name} {kind.title()}" for name in foot_names(limbs)), limbs, strict=True))
    return named


def parts(anatomy: Anatomy) -> dict[str, tuple[int, ...]]:
    """The bones of each part that can be mapped. The torso always follows the torso."""
    chains = {"Neck": anatomy.neck, "Head": (anatomy.head,) if anatomy.head >= 0 else (), "Tail": anatomy.tail}
    chains.update({name: limb.bones for name, limb in limbs_by_name(anatomy).items()})
    return {name: bones for name, bones in chains.items() if bones}


def match_parts(source: Anatomy, target: Anatomy) -> dict[str, str]:
    """The automatic mapping; "" for a part without a match. Hindmost limbs pair up first, then the foremost."""

    def places(anatomy: Anatomy) -> dict[str, tuple[str, str, int]]:
        limbs = limbs_by_name(anatomy)
        last = {
            limb.kind: max(other.row for other in limbs.values() if other.kind == limb.kind) for limb in limbs.values()
        }
        return {
            name: (limb.kind, limb.side, -1 if limb.row == last[limb.kind] else limb.row)
            for name, limb in limbs.items()
        }

    offered, wanted = {place: name for name, place in places(source).items()}, places(target)
    return {
        name: offered.get(wanted[name], "") if name in wanted else name if name in parts(source) else ""
        for name in parts(target)
    }


def unmatched(source: Anatomy, target: Anatomy, mapping: dict[str, str]) -> tuple[list[str], list[str]]:
    """The parts of the source that drive nothing, and those of the rig that nothing drives."""
    unused = [name for name in parts(source) if name not in mapping.values()]
    return unused, [name for name in parts(target) if not mapping.get(name)]


def describe_unmatched(source: Anatomy, target: Anatomy, mapping: dict[str, str], names: Sequence[str]) -> str:
    """Names the unmatched parts, or is empty. `names` are those of the source and of the rig."""
    lists = zip(unmatched(source, target, mapping), names, strict=True)
    listed = [f'{", ".join(found)} of "{name}"' for found, name in lists if found]
    return f"No match for {'; '.join(listed)}" if listed else ""


def automatic_mapping(source: Anatomy, target: Anatomy, names: Sequence[str]) -> dict[str, str]:
    """`match_parts`, refused where a gait cannot carry over because the numbers of legs differ."""
    mapping = match_parts(source, target)
    if len(source.legs) != len(target.legs):
        raise FootfallError(
            f'"{names[0]}" has {len(source.legs)} legs and "{names[1]}" has {len(target.legs)}. '
            f"{describe_unmatched(source, target, mapping, names)}. "
            "Choose another rig, or pair the parts yourself with Match Parts or --mapping."
        )
    return mapping


def check_mapping(source: Anatomy, target: Anatomy, mapping: dict[str, str], names: Sequence[str]) -> None:
    for anatomy, used, name in zip((source, target), (mapping.values(), mapping), names, strict=True):
        for part in used:
            if part and part not in parts(anatomy):
                raise FootfallError(
                    f'The mapping names "{part}", which "{name}" does not have. '
                    f"Match the parts again, or use one of: {', '.join(parts(anatomy))}."
                )
    for part, limb in limbs_by_name(target).items():
        if limb.kind == "leg" and mapping.get(part) and mapping[part] not in limbs_by_name(source):
            raise FootfallError(f'The mapping drives "{part}" by "{mapping[part]}". Choose a leg, arm or wing for it.')


def write_mapping(path: PathLike, mapping: dict[str, str]) -> None:
    write_text(path, json.dumps({"version": _VERSION, "parts": mapping}, indent=2) + "\n")


def read_mapping(path: PathLike) -> dict[str, str]:
    try:
        stored = json.loads(Path(path).read_bytes())
        if stored["version"] > _VERSION:
            raise FootfallError(f"{path}: was written by a newer Footfall. Update Footfall to open it.")
        mapping = {part: driver or "" for part, driver in stored["parts"].items()}
        if not mapping or not all(isinstance(driver, str) for driver in mapping.values()):
            raise ValueError
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise FootfallError(
            f"{path}: is not a Footfall mapping. Start from one written by Save Mapping or --save-mapping."
        ) from None
    return mapping
