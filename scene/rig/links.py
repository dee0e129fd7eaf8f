"""How other objects are tied to a rig: those that follow it, and those that steer its bones."""

from typing import Any

import bpy

# By a convention that Rigify set and others follow, these are not for keying even when they are shown.
MECHANISM = ("DEF-", "ORG-", "MCH-", "VIS_")
_FOLLOWS = ("COPY_TRANSFORMS", "COPY_ROTATION", "CHILD_OF", "ARMATURE")
_AIMS = ("DAMPED_TRACK", "STRETCH_TO", "TRACK_TO", "LOCKED_TRACK")
_STEERS = ("IK", "SPLINE_IK", "COPY_TRANSFORMS", "COPY_ROTATION", "COPY_LOCATION", *_AIMS)
_CAGES = {"MESH_DEFORM": "object", "SURFACE_DEFORM": "target", "LATTICE": "object"}
# An armature that follows fewer bones, in number or as a share of its own, is a rider or a prop.
_FEWEST_LEADERS, _LED_SHARE = 3, 0.3


def followed_bone(owner: Any, rig: Any) -> str:
    """The bone of `rig` with which a constraint carries an object or another armature's pose bone; "" if none."""
    for constraint in owner.constraints:
        if constraint.type in _FOLLOWS and not constraint.mute and constraint.influence > 0.5:
            for link in getattr(constraint, "targets", [constraint]):
                if link.target == rig and link.subtarget in rig.data.bones:
                    return link.subtarget
    return ""


def followers(rig: Any) -> dict[Any, dict[str, str]]:
    """The armatures that `rig` drives, as a control rig does a game rig. Each maps its bones to their leaders."""
    found = {}
    objects: Any = bpy.data.objects
    for other in objects:
        if other.type == "ARMATURE" and other != rig and other.users and other.pose:
            own = {bone.name: name for bone in other.pose.bones if (name := followed_bone(bone, rig))}
            if len(set(own.values())) >= max(
                _FEWEST_LEADERS, _LED_SHARE * sum(bone.use_deform for bone in other.data.bones)
            ):
                found[other] = own
    return found


def leader(rig: Any) -> Any:
    """The control rig that drives `rig`, or None."""
    targets = {getattr(each, "target", None) for bone in rig.pose.bones for each in bone.constraints} - {rig}
    return next((other for other in targets if other and other.type == "ARMATURE" and rig in followers(other)), None)


def dependents(rig: Any) -> list[Any]:
    """The objects that the rig moves, by parenting, modifier, constraint or driver, however indirectly."""
    users = bpy.data.user_map(key_types={"OBJECT"}, value_types={"OBJECT"})  # type: ignore[call-arg]
    found = [rig]
    for placed in found:
        found += sorted((user for user in users[placed] if user not in found), key=lambda user: user.name)
    return [placed for placed in found[1:] if placed.users and placed.type not in ("CAMERA", "LIGHT")]


def cage_of(mesh: Any) -> Any:
    """The mesh or lattice through which a mesh is deformed, or None."""
    cages = (getattr(modifier, _CAGES[modifier.type]) for modifier in mesh.modifiers if modifier.type in _CAGES)
    return next(filter(None, cages), None)


def outside_constraints(rig: Any) -> list[tuple[Any, Any]]:
    """(pose bone, constraint), on or off, where an object that no action of the rig can move steers a bone."""

    def is_outside(bone: Any, constraint: Any) -> bool:
        target = getattr(constraint, "target", None)
        if constraint.type not in _STEERS or target is None:
            return False
        if target == rig:  # a pole may be an empty too
            return getattr(constraint, "pole_target", None) not in (None, rig)
        if target.pose and any(followed_bone(other, rig) for other in target.pose.bones):
            return False  # a part of the rig's mechanism
        carrier = target.parent_bone if target.parent == rig and target.parent_type == "BONE" else ""
        carrier = carrier or followed_bone(target, rig)
        # An aim at an empty on a control follows that control. One on a bone above holds the bone still.
        return not (carrier and constraint.type in _AIMS and rig.pose.bones.get(carrier) not in bone.parent_recursive)

    return [(bone, each) for bone in rig.pose.bones for each in bone.constraints if is_outside(bone, each)]


def solved_bones(bone: Any, constraint: Any) -> list[Any]:
    """The pose bones that a constraint on `bone` turns."""
    count = getattr(constraint, "chain_count", 1)
    return [bone, *bone.parent_recursive][: count + (not getattr(constraint, "use_tail", True)) if count else None]
