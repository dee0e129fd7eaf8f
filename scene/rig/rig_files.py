"""Rigs and their actions, from and to files."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...engine.core import jobs
from ...engine.core.errors import FootfallError
from ...engine.core.files import PathLike
from ...engine.rig.armature import NEUTRAL
from ...engine.rig.kinematics import sample
from ..common import actions, compat
from ..common.document import scene_fps
from ..common.operations import editing, last_words, object_mode, quiet, run_file_operator
from .anatomy import get_anatomy, set_anatomy
from .anatomy_store import edited_entry
from .armature import split_bone_path
from .controls import motion_curves
from .exporting import export
from .skins import meshes_of

__all__ = ["export", "find_action", "import_rig", "rig_actions"]

_OWNER = "footfall_imported_with"


def import_rig(scene: Any, path: PathLike, armature: str | None = None, retime: bool = False) -> Any:
    """Add the rig in a .blend, .glb, .gltf, .fbx, .bvh or .asf file to the scene, with its meshes and actions.

    `armature` names the one to take from a file with several. The scene keeps its frame rate, and actions their speed;
    those of a .blend keep their frame numbers instead, unless `retime` is set. A failure leaves nothing behind.
    """
    path = Path(path)
    readers: dict[str, Callable[[], Any]] = {
        ".blend": lambda: _append(scene, path, armature, retime),
        ".glb": lambda: _read_gltf(path, armature),
        ".gltf": lambda: _read_gltf(path, armature),
        ".fbx": lambda: _read_fbx(scene, path, armature),
        ".bvh": lambda: _read_mocap(scene, path),
        ".asf": lambda: _read_mocap(scene, path),
    }
    if not path.is_file():
        raise FootfallError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}. Choose a rig file.")
    if path.suffix.lower() not in readers:
        raise FootfallError(f"{path}: is not a kind of rig file that Footfall reads. Use {', '.join(readers)}.")
    if not path.stat().st_size:
        raise FootfallError(f"{path}: the file is empty. Export or download it again.")
    before = _all_data()
    try:
        with object_mode(scene):
            rig = readers[path.suffix.lower()]()
    except BaseException as error:
        bpy.data.batch_remove(_all_data() - before)
        if isinstance(error, RuntimeError | OSError):
            raise FootfallError(
                f"{path}: cannot be read; it is damaged or misnamed ({last_words(error)}). Export it again."
            ) from error
        raise
    for action in set(bpy.data.actions) - before:
        if not action.library and _animates(action, rig):
            action.use_fake_user, action[_OWNER] = True, rig.name
    return rig


def rig_actions(rig: Any) -> list[Any]:
    """The actions that are for this rig: those that it holds, that came with it, or that key its bones."""
    data = rig.animation_data
    held = [data.action, *(strip.action for track in data.nla_tracks for strip in track.strips)] if data else []

    def is_free(action: Any) -> bool:
        return action.get(_OWNER, rig.name) == rig.name or action[_OWNER] not in bpy.data.objects

    return [action for action in bpy.data.actions if action in held or (is_free(action) and _animates(action, rig))]


def find_action(rig: Any, name: str) -> Any:
    """The rig's action of that name. Case, and what importers add ("Armature|Walk.001"), do not matter."""
    own = rig_actions(rig)

    def bare(action: Any) -> str:
        text = re.sub(r"\.\d{3}$", "", action.name)
        return text.removesuffix("_" + re.sub(r"\.\d{3}$", "", rig.name)).casefold()

    tests: list[Callable[[Any], Any]] = [
        lambda action: action.name == name,
        lambda action: bare(action) == name.casefold(),
        lambda action: name.casefold() in bare(action).split("|"),
        lambda action: re.search(rf"[|_ .:-]{re.escape(name.casefold())}$", bare(action)),
    ]
    found = next((matches for test in tests if (matches := list(filter(test, own)))), [])
    if len(found) == 1:
        return found[0]
    if not own:
        raise FootfallError(f'"{rig.name}" has no actions, so none is named "{name}". Choose a rig that is animated.')
    listed = ", ".join(f'"{action.name}"' for action in found or own)
    cause = "several actions" if found else "no action"
    raise FootfallError(f'"{rig.name}" has {cause} named "{name}". Choose one of {listed}.')


def _animates(action: Any, rig: Any) -> bool:
    keyed = {split_bone_path(fcurve.data_path)[0] for fcurve in compat.fcurves(action, rig)} - {""}
    return len(keyed.intersection(rig.pose.bones.keys())) > len(keyed) / 2


def _all_data() -> set[Any]:
    groups = (getattr(bpy.data, field.identifier) for field in bpy.data.bl_rna.properties if field.type == "COLLECTION")
    return {block for group in groups for block in group}


def _choose(path: Path, objects: list[Any], name: str | None) -> Any:
    rigs = [placed for placed in objects if placed.type == "ARMATURE" and placed.data.bones]
    if not rigs:
        raise FootfallError(f"{path}: holds no armature. Choose a file with a rig, or export it with its armature.")
    if name is not None:
        chosen = [rig for rig in rigs if rig.name == name]
        chosen = chosen or [rig for rig in rigs if re.sub(r"\.\d{3}$", "", rig.name) == name]
    else:
        # Rigify leaves its metarig beside the rig.
        chosen = [rig for rig in rigs if meshes_of(rig)]
        chosen = chosen or [rig for rig in rigs if "rig_id" in rig.data] or rigs
    if len(chosen) != 1:
        cause = f'has no armature named "{name}"' if name else "holds several armatures"
        listed = ", ".join(f'"{rig.name}"' for rig in chosen or rigs)
        raise FootfallError(f"{path}: {cause}. Name one of {listed} as the armature (--armature).")
    return chosen[0]


def _append(scene: Any, path: Path, name: str | None, retime: bool) -> Any:
    if bpy.data.filepath and Path(bpy.data.filepath).exists() and path.samefile(bpy.data.filepath):
        raise FootfallError(f"{path}: is the open file. Choose its rig in the Rig field instead.")
    before, loading = _all_data(), bpy.data.libraries.load
    with quiet(), loading(str(path.resolve()), link=False) as (found, wanted):  # type: ignore[attr-defined]
        wanted.objects, wanted.actions, wanted.scenes = list(found.objects), list(found.actions), list(found.scenes)
    objects, homes = [placed for placed in wanted.objects if placed], [home for home in wanted.scenes if home]
    for home in homes:
        home.view_layers[0].update()
    saved = [home.footfall.rig for home in homes if hasattr(home, "footfall") and home.footfall.rig]
    rig = _choose(path, saved if name is None and len(set(saved)) == 1 else objects, name)
    home = next((home for home in homes if rig.name in home.objects), None)
    kept = [action for action in wanted.actions if action and _animates(action, rig)]
    if home and retime:
        _retime(kept, rig, scene_fps(scene) / scene_fps(home))
    for placed in _belongings(rig):
        scene.collection.objects.link(placed)
    if edited_entry(rig):  # it is in one of the file's scenes, which do not stay
        set_anatomy(scene, rig, get_anatomy(rig))
    _remove_unneeded(_all_data() - before, [*_belongings(rig), *kept])
    return rig


def _belongings(rig: Any) -> list[Any]:
    """The rig with the objects that it moves, that carry it and that steer it."""
    shapes = {bone.custom_shape for bone in rig.pose.bones}
    constraints = [*rig.constraints, *(constraint for bone in rig.pose.bones for constraint in bone.constraints)]
    targets = [getattr(constraint, field, None) for constraint in constraints for field in ("target", "pole_target")]
    found = [rig, *meshes_of(rig), *rig.children_recursive, *filter(None, targets)]
    for placed in found:
        if placed.parent and placed.parent not in found:
            found.append(placed.parent)
    return [placed for placed in dict.fromkeys(found) if placed not in shapes]


def _remove_unneeded(added: set[Any], needed: list[Any]) -> None:
    users, used = bpy.data.user_map(subset=added), set(needed)  # type: ignore[call-arg]
    while more := {block for block in added - used if users[block] & used and not isinstance(block, bpy.types.Scene)}:
        used |= more
    used |= {block.library for block in used}
    bpy.data.batch_remove(added - used)


def _retime(retimed: list[Any], rig: Any, factor: float, origin: float = 1.0) -> None:
    """Stretch actions about the frame `origin`."""
    if abs(factor - 1) < 1e-6:
        return
    for action in retimed:
        if action.use_frame_range:
            action.frame_range = origin + (np.array(action.frame_range) - origin) * factor
        for fcurve in compat.fcurves(action, rig):
            for field in ("co", "handle_left", "handle_right"):
                points = actions.key_array(fcurve, field)
                points[:, 0] = origin + (points[:, 0] - origin) * factor
                fcurve.keyframe_points.foreach_set(field, points.ravel())
            fcurve.update()


def _read_gltf(path: Path, name: str | None) -> Any:
    before = _all_data()
    run_file_operator(
        "import_scene", "gltf", filepath=str(path), disable_bone_shape=True, import_scene_as_collection=False
    )
    return _keep_imported(path, name, before)


def _read_fbx(scene: Any, path: Path, name: str | None) -> Any:
    before, render = _all_data(), scene.render
    rate = render.fps, render.fps_base
    try:
        run_file_operator("import_scene", "fbx", filepath=str(path), anim_offset=0.0)
        fps = scene_fps(scene)  # the importer has set the file's
    finally:
        render.fps, render.fps_base = rate
    rig = _keep_imported(path, name, before)
    for action in set(bpy.data.actions) - before:
        _retime([action], rig if _animates(action, rig) else None, scene_fps(scene) / fps)
    with editing(scene, rig) as bones:  # the importer connects bones that touch, which mutes their location curves
        for bone in bones:
            bone.use_connect = False
    return rig


def _keep_imported(path: Path, name: str | None, before: set[Any]) -> Any:
    """The imported rig. Of several actions an importer plays whichever comes first; the rig is put at rest instead."""
    rig = _choose(path, [placed for placed in bpy.data.objects if placed not in before], name)
    playing = actions.active_action(rig)
    if playing and sum(action not in before and _animates(action, rig) for action in bpy.data.actions) > 1:
        keyed = {fcurve.data_path for fcurve in compat.fcurves(playing, rig)}
        compat.assign_action(rig, None)
        for bone in rig.pose.bones:
            for channel, values in NEUTRAL.items():
                if actions.bone_path(bone.name, channel) in keyed:
                    setattr(bone, channel, values)
    return rig


def _read_mocap(scene: Any, path: Path) -> Any:
    from ...engine.io.skeletal import read_motion

    motion = read_motion(path)
    skeleton, name = motion.skeleton, path.stem
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    scene.collection.objects.link(rig)
    with editing(scene, rig) as bones:
        made = [bones.new(bone_name) for bone_name in skeleton.names]
        for bone, parent, head, tail in zip(made, skeleton.parents, skeleton.heads, skeleton.tails, strict=True):
            bone.head, bone.tail, bone.parent = head, tail, made[parent] if parent >= 0 else None
        names = tuple(bone.name for bone in made)
    if len(motion) > 1:
        step = motion.fps / scene_fps(scene)
        motion = sample(motion, np.arange(int((len(motion) - 1) / step + 1.001)) * step, scene_fps(scene))
        motion = replace(motion, skeleton=replace(skeleton, names=names))
        curves = jobs.run(motion_curves(scene, rig, motion, 1 + np.arange(len(motion))))
        actions.play(rig, actions.write_action(name, rig, curves))
    return rig
