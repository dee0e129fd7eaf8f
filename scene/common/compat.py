"""Every difference between Blender 4.2 and 5.3."""

from typing import Any

import bpy

SLOTTED_ACTIONS = bpy.app.version >= (4, 4, 0)


def _slot(action: Any, owner: Any) -> Any:
    """The slot of `action` that plays on `owner`, or would."""
    data = getattr(owner, "animation_data", None)
    if data and data.action == action and data.action_slot:
        return data.action_slot
    slots = [slot for slot in action.slots if owner is None or slot.target_id_type in (owner.id_type, "UNSPECIFIED")]
    if owner is None or len(slots) < 2:
        return next(iter(slots), None)
    # A slot keeps the name that its owner once had. Blender remembers the last one used, and strips hold their own.
    last = [slot for slot in slots if data and slot.identifier == data.last_slot_identifier]
    held = [slot for slot in slots if owner in slot.users()]
    return next(iter(held or last or [slot for slot in slots if slot.name_display == owner.name] or slots))


def _channels(action: Any, owner: Any, create: bool) -> Any:
    """What holds the action's `fcurves` and `groups` for `owner`; None if there is none and none is wanted."""
    if not SLOTTED_ACTIONS:
        return action
    slot = _slot(action, owner)
    if not create:
        strips = action.layers[0].strips if action.layers else ()
        return strips[0].channelbag(slot) if strips and slot else None
    slot = slot or action.slots.new(owner.id_type, owner.name)
    layer = action.layers[0] if action.layers else action.layers.new("Layer")
    strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
    return strip.channelbag(slot, ensure=True)


def fcurves(action: Any, owner: Any = None) -> list[Any]:
    """The F-curves that `action` plays on the data-block `owner`."""
    channels = _channels(action, owner, create=False)
    return list(channels.fcurves) if channels else []


def new_fcurves(action: Any, owner: Any, wanted: list[tuple[str, int, str]]) -> list[Any]:
    """F-curves for each (data path, index, group), which the action must not have yet."""
    channels = _channels(action, owner, create=True)
    names = dict.fromkeys(name for _, _, name in wanted if name)
    groups = {name: channels.groups.get(name) or channels.groups.new(name) for name in names}
    made = []
    for path, index, name in wanted:
        made.append(channels.fcurves.new(path, index=index))
        if name:
            made[-1].group = groups[name]
    return made


def ensure_fcurve(action: Any, owner: Any, path: str, index: int, group: str = "") -> Any:
    found = _channels(action, owner, create=True).fcurves.find(path, index=index)
    return found or new_fcurves(action, owner, [(path, index, group)])[0]


def remove_fcurves(action: Any, owner: Any, unwanted: list[Any]) -> None:
    for fcurve in unwanted:
        _channels(action, owner, create=False).fcurves.remove(fcurve)


def assign_action(owner: Any, action: Any) -> None:
    """Make `action`, or None, the one that plays on the data-block `owner`."""
    data = owner.animation_data or owner.animation_data_create()
    slot = _slot(action, owner) if SLOTTED_ACTIONS and action else None
    data.action = action
    if slot:
        data.action_slot = slot


def slot_count(action: Any) -> int:
    return len(action.slots) if SLOTTED_ACTIONS else 0


def is_selected(pose_bone: Any) -> bool:
    return pose_bone.select if hasattr(pose_bone, "select") else pose_bone.bone.select


def material_nodes(material: Any) -> Any:
    """The material's node tree, which it has from the start only since 5.0."""
    if material.node_tree is None:
        material.use_nodes = True
    return material.node_tree


# From 4.5 a path property has to declare that it takes paths beginning with //.
RELATIVE_PATH_OPTIONS: Any = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5, 0) else set()


def fbx_importer(is_text: bool) -> tuple[str, str] | None:
    """The group and name of the operator that reads an FBX file. Only the newer one, on trial in 4.5, reads text."""
    if bpy.app.version >= ((4, 5, 0) if is_text else (5, 0, 0)):
        return "wm", "fbx_import"
    return None if is_text else ("import_scene", "fbx")


def strips(scene: Any) -> Any:
    """The strips of the scene's sequence editor."""
    editor = scene.sequence_editor
    return editor.strips if hasattr(editor, "strips") else editor.sequences
