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
from ...engine.rig.standing import is_torn
from ..common import actions, compat
from ..common.document import scene_fps, unit_length
from ..common.operations import editing, last_words, object_mode, quiet, run_file_operator, view_layer
from ..export.exporting import export
from .anatomy import get_anatomy, set_anatomy
from .anatomy_store import edited_entry
from .armature import read_armature
from .controls import motion_curves
from .links import dependents, leader
from .own_actions import OWNER, animates, find_action, rig_actions
from .skins import meshes_of, read_skin

__all__ = ["export", "find_action", "import_rig", "rig_actions"]


def import_rig(scene: Any, path: PathLike, armature: str | None = None, retime: bool = False) -> Any:
    """Add the rig in a .blend, .glb, .gltf, .fbx, .bvh or .asf file to the scene, with its meshes and actions.

    `armature` names the one to take from a file with several. The scene keeps its frame rate, and actions their speed;
    those of a .blend keep their frame numbers instead, unless `retime` is set. A failure leaves nothing behind.
    """
    path = Path(path)
    readers: dict[str, Callable[[], Any]] = {
        ".blend": lambda: _append(scene, path, armature, retime),
        ".glb": lambda: _read_gltf(scene, path, armature),
        ".gltf": lambda: _read_gltf(scene, path, armature),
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
        if not action.library and animates(action, rig):
            action.use_fake_user, action[OWNER] = True, rig.name
    return rig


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
        chosen = [rig for rig in rigs if meshes_of(rig) and not leader(rig)]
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
    kept = [action for action in wanted.actions if action and animates(action, rig)]
    if home and retime:
        _retime(kept, rig, scene_fps(scene) / scene_fps(home))
    if home:
        _match_units(scene, home, _belongings(rig))
    for placed in _belongings(rig):
        scene.collection.objects.link(placed)
    if edited_entry(rig):  # it is in one of the file's scenes, which do not stay
        set_anatomy(scene, rig, get_anatomy(rig))
    _remove_unneeded(_all_data() - before, [*_belongings(rig), *kept])
    return rig


def _match_units(scene: Any, home: Any, objects: list[Any]) -> None:
    """Keep the rig's real size: a scene without meshes or rigs takes the file's units, any other rescales the rig."""
    own, theirs = scene.unit_settings, home.unit_settings
    factor = unit_length(home) / unit_length(scene)
    if abs(factor - 1) < 1e-6:
        return
    if not any(placed.type in ("MESH", "ARMATURE") for placed in scene.objects):
        own.system, own.scale_length, own.length_unit = theirs.system, theirs.scale_length, theirs.length_unit
        return
    holder: Any = bpy.data.objects.new("Unit Scale", None)
    holder.scale = (factor,) * 3
    for placed in objects:
        held = any(each.type in ("CHILD_OF", "ARMATURE") for each in placed.constraints)
        if not placed.parent and not held:
            placed.parent = holder
            placed.matrix_parent_inverse.identity()


def _belongings(rig: Any) -> list[Any]:
    """The rig with the objects that it moves, that carry it and that steer it."""
    shapes = {bone.custom_shape for bone in rig.pose.bones}
    found = list(dict.fromkeys([rig, *rig.children_recursive, *dependents(rig)]))
    for placed in found:
        bones = placed.pose.bones if placed.pose else ()
        links = [*placed.constraints, *placed.modifiers, *(each for bone in bones for each in bone.constraints)]
        used = [getattr(link, field, None) for link in links for field in ("target", "pole_target", "object")]
        for other in dict.fromkeys([placed.parent, *used]):
            if isinstance(other, bpy.types.Object) and other not in found:
                found.append(other)
    return [placed for placed in found if placed not in shapes]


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


def _read_gltf(scene: Any, path: Path, name: str | None) -> Any:
    before = _all_data()
    options = {"filepath": str(path), "disable_bone_shape": True, "import_scene_as_collection": False}
    run_file_operator("import_scene", "gltf", **options)
    if _is_torn(scene, _choose(path, [placed for placed in bpy.data.objects if placed not in before], name)):
        bpy.data.batch_remove(_all_data() - before)
        run_file_operator("import_scene", "gltf", **options, guess_original_bind_pose=False)
    rig = _keep_imported(path, name, before)
    for action in set(bpy.data.actions) - before:  # the importer multiplies by the rate's base where it should divide
        _retime([action], rig if animates(action, rig) else None, scene.render.fps_base**-2, origin=0.0)
    return rig


def _is_torn(scene: Any, rig: Any) -> bool:
    """Whether the bind pose that the importer guessed pulls apart a mesh that is whole in the pose it is shown in."""
    view_layer(scene).update()
    armature = read_armature(rig)
    skin = read_skin(rig, armature, np.ones(len(armature.names), bool))
    poses = np.array([rig.pose.bones[name].matrix for name in armature.names])
    shown = np.array(rig.matrix_world) @ poses @ np.linalg.inv(armature.world @ armature.rest)
    return skin is not None and is_torn(skin, shown)


def _read_fbx(scene: Any, path: Path, name: str | None) -> Any:
    before, render = _all_data(), scene.render
    rate = render.fps, render.fps_base
    with open(path, "rb") as file:
        importer = compat.fbx_importer(is_text=file.read(5) == b"; FBX")
    if importer is None:
        raise FootfallError(f"{path}: is a text FBX, which Blender reads from 4.5 on. Export it as binary.")
    try:
        run_file_operator(*importer, filepath=str(path), anim_offset=0.0)
        fps = scene_fps(scene)  # the importer has set the file's
    finally:
        render.fps, render.fps_base = rate
    rig = _keep_imported(path, name, before)
    for action in set(bpy.data.actions) - before:
        _retime([action], rig if animates(action, rig) else None, scene_fps(scene) / fps)
    with editing(scene, rig) as bones:  # the importer connects bones that touch, which mutes their location curves
        for bone in bones:
            bone.use_connect = False
    return rig


def _keep_imported(path: Path, name: str | None, before: set[Any]) -> Any:
    """The imported rig. Of several actions an importer plays whichever comes first; the rig is put at rest instead."""
    rig = _choose(path, [placed for placed in bpy.data.objects if placed not in before], name)
    playing = actions.active_action(rig)
    if playing and sum(action not in before and animates(action, rig) for action in bpy.data.actions) > 1:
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
