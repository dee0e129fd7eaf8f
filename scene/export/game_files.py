"""glTF and FBX files. They are written from a plain armature, built on a stage, that only replays baked poses."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...engine.core.curves import Curve
from ...engine.core.files import atomic
from ...engine.core.jobs import Job, Note, Step
from ...engine.export.baked import BakedAction, footfalls_json
from ...engine.export.glb import with_animations
from ...engine.export.hierarchy import Joints, as_in_scene, for_engine
from ...engine.export.presets import Preset
from ...engine.gait.measures import body_bones
from ...engine.rig.armature import compose
from ..common import compat
from ..common.actions import bone_path, write_action
from ..common.document import unit_length
from ..common.operations import editing, object_mode, run_file_operator
from ..common.stage import Stage, stage
from ..rig.armature import read_armature, rest_matrix
from ..rig.links import followers
from ..rig.rigs import check_reading, read_body
from ..rig.skins import is_skinned, meshes_of
from .baking import ExportRig, bake_action
from .meshes import MeshPart, find_parts, place_under, skinned_copy


@dataclass(frozen=True)
class _Staged:
    """The file's `armature` and `meshes` on the stage, these with their originals' names.

    `names` gives the name that each object is to have in the file.
    """

    scratch: Stage
    armature: Any
    meshes: dict[Any, str]
    names: dict[Any, str]
    joints: Joints
    preset: Preset | None


def footfalls_path(path: Path) -> Path:
    return path.with_suffix(".footfalls.json")


def write_game_file(
    scene: Any, rig: Any, path: Path, actions: list[Any], preset: Preset | None, root_motion: bool
) -> Job[None]:
    deformer, unit = _deformer(rig), unit_length(scene)
    parts = yield from find_parts(rig, deformer)
    joints = _joints(rig, deformer, parts, preset, unit)
    if preset:
        yield from check_reading(rig)
    is_glb = path.suffix.lower() == ".glb"  # an FBX has one frame rate, at which engines sample it
    exported, baked = ExportRig(rig, deformer, parts, joints, preset, subframes=is_glb), []
    for action in actions:
        baked.append((yield from bake_action(scene, exported, action, root_motion)))
    apart = bool(preset and preset.file_per_action and len(baked) > 1)
    if not is_glb and not apart and len(baked) > 1 and any(action.shape_keys for action in baked):
        yield Note(
            "An FBX with several actions has the shape keys but not their animation. Export one action at a time"
        )
    with stage(scene) as scratch, ExitStack() as files:
        staged = _Staged(scratch, _armature(scratch, joints), {}, {}, joints, preset)
        bones = () if is_glb else joints.names  # readers of an FBX find a bone by its name, and may take an object
        staged.names[staged.armature] = (
            preset.armature_name or _apart_from(bones, deformer.name, "Rig") if preset else deformer.name
        )
        if not preset:  # glTF is in metres; an FBX states its unit
            _place_as_in_scene(staged, deformer, unit if is_glb else 1.0)
        scratch.scene.unit_settings.scale_length = preset.unit if preset else unit
        for part in parts:
            copy = yield from skinned_copy(scratch, part, rig, staged.armature, joints.from_rest)
            staged.meshes[copy], staged.names[copy] = part.mesh.name, _apart_from(bones, part.mesh.name, "Mesh")
        yield Step(1.0, "Writing the file")
        with object_mode(scene), _exporting(staged):
            if is_glb:
                _write_glb(staged, files.enter_context(_partial(path)), baked, unit)
            else:
                _write_fbx(staged, files.enter_context(_partial(path)), [] if apart else baked)
            for action, target in zip(baked, _action_paths(path, baked), strict=True) if apart else ():
                _write_fbx(staged, files.enter_context(_partial(target)), [action], meshes=bool(action.shape_keys))
        if baked and (preset or len(baked) > 1):
            text = footfalls_json(baked, unit, joints.names[joints.root] if joints.root >= 0 else None)
            files.enter_context(atomic(footfalls_path(path))).write_text(text, "utf-8")


def _apart_from(taken: tuple[str, ...], name: str, kind: str) -> str:
    while name in taken:
        name = f"{name} {kind}"
    return name


def _deformer(rig: Any) -> Any:
    """The armature that moves most of the mesh: the rig, or a game rig that it drives."""
    meshes = meshes_of(rig)
    return max(
        [rig, *followers(rig)], key=lambda each: sum(len(m.data.vertices) for m in meshes if is_skinned(m, each))
    )


def _joints(rig: Any, deformer: Any, parts: list[MeshPart], preset: Preset | None, unit: float) -> Joints:
    armature, body, own = read_armature(deformer), read_body(rig), deformer == rig
    marked = {bone.name for bone in deformer.data.bones if bone.use_deform}
    used = {part.bone for part in parts} | (
        marked & set().union(*(_weighted(part.cage or part.mesh) for part in parts))
    )
    if preset:
        source = body if own else read_body(deformer)
        moving = {name for name, moves in zip(source.skeleton.names, body_bones(source), strict=True) if moves}
        kept = np.isin(armature.names, [*used, *moving])
        return for_engine(armature, kept, body, preset, unit, own)
    controlled = own and any(bone.constraints for bone in rig.pose.bones)
    kept = np.isin(armature.names, [*used, *marked, *body.skeleton.names]) | (not controlled)
    return as_in_scene(armature, kept, body if own else None)


def _weighted(mesh: Any) -> set[str]:
    names = mesh.vertex_groups.keys()
    groups = {share.group for vertex in mesh.data.vertices for share in vertex.groups if share.weight > 0}
    return {names[group] for group in groups if group < len(names)}


def _armature(scratch: Stage, joints: Joints) -> Any:
    armature = bpy.data.objects.new("Footfall Export", bpy.data.armatures.new("Armature"))
    scratch.made += [armature, armature.data]
    scratch.scene.collection.objects.link(armature)
    with editing(scratch.scene, armature) as bones:
        made = [bones.new(name) for name in joints.names]
        for bone, parent, rest, length in zip(made, joints.parents, joints.rest, joints.lengths, strict=True):
            bone.tail = (0, max(length, 1e-3 * joints.lengths.max()), 0)
            bone.matrix, bone.parent = Matrix(rest.tolist()), made[parent] if parent >= 0 else None
    return armature


def _place_as_in_scene(staged: _Staged, original: Any, scale: float) -> None:
    """Under empties like those above the original, since players find a joint by its path."""
    placed = staged.armature
    while original.parent and original.parent.type == "EMPTY":
        parent = bpy.data.objects.new("Footfall Parent", None)
        staged.scratch.made.append(parent)
        staged.scratch.scene.collection.objects.link(parent)
        staged.names[parent] = original.parent.name
        place_under(placed, parent, np.linalg.inv(rest_matrix(original.parent)) @ rest_matrix(original))
        placed, original = parent, original.parent
    place_under(placed, None, compose(scale * np.eye(3), np.zeros(3)) @ rest_matrix(original))


@contextmanager
def _exporting(staged: _Staged) -> Iterator[None]:
    """Make the stage the context, and lend its objects the user's names: the file is not to say "Horse.001"."""
    window: Any = bpy.context.window
    shown, scene = window and window.scene, staged.scratch.scene
    holders: dict[Any, str] = {bpy.data.objects.get((name, None)): name for name in staged.names.values()}
    holders.pop(None, None)
    try:
        for holder in holders:
            holder.name = "Footfall Original"
        for placed, name in staged.names.items():
            placed.name = name
        with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            yield
    finally:
        for placed in staged.names:
            placed.name = "Footfall Copy"
        for holder, name in holders.items():
            holder.name = name
        if window:
            window.scene = shown


@contextmanager
def _partial(path: Path) -> Iterator[Path]:
    """Blender's writers add the suffix again unless it is in lower case."""
    with atomic(path) as temporary:
        written = temporary.with_suffix(path.suffix.lower())
        try:
            yield written
            written.replace(temporary)
        finally:
            if written != temporary:
                written.unlink(missing_ok=True)


def _action_paths(path: Path, actions: list[BakedAction]) -> list[Path]:
    stems: list[str] = []
    for action in actions:
        stem = re.sub(r"[^\w-]+", "_", action.name)
        while stem.lower() in map(str.lower, stems):
            stem += "_"
        stems.append(stem)
    return [path.with_name(f"{path.stem}.animations") / f"{path.stem}_{stem}.fbx" for stem in stems]


def _write_glb(staged: _Staged, path: Path, actions: list[BakedAction], unit: float) -> None:
    options = {"export_format": "GLB", "use_active_scene": True, "export_animations": False}
    run_file_operator("export_scene", "gltf", filepath=str(path), export_yup=not staged.preset, **options)
    if actions:
        path.write_bytes(with_animations(path.read_bytes(), staged.armature.name, staged.joints.names, actions, unit))


def _write_fbx(staged: _Staged, path: Path, actions: list[BakedAction], meshes: bool = True) -> None:
    scene, data = staged.scratch.scene, staged.armature.animation_data_create()
    for action in actions:
        frames = np.arange(len(action.times), dtype=float)
        keyed = _keyed(staged, staged.armature, _joint_curves(staged.joints, action, frames))
        if len(actions) > 1:
            data.nla_tracks.new().strips.new("Take", 0, keyed).name = action.name  # names the take
            continue
        compat.assign_action(staged.armature, keyed)
        scene.name, scene.frame_start, scene.frame_end = action.name, 0, len(frames) - 1
        for mesh, original in staged.meshes.items():
            blocks = mesh.data.shape_keys.key_blocks if mesh.data.shape_keys else {}
            values = action.shape_keys.get(original, {})
            if curves := [Curve(blocks[key].path_from_id("value"), 0, "", frames, values[key]) for key in values]:
                compat.assign_action(mesh.data.shape_keys, _keyed(staged, mesh.data.shape_keys, curves))
    options: dict[str, Any] = {}
    if staged.preset:  # the joints are in the engine's axes and unit already, so no node is turned or scaled
        options = {"use_space_transform": False, "apply_scale_options": "FBX_SCALE_ALL", "mesh_smooth_type": "FACE"}
        options |= {"path_mode": "COPY", "embed_textures": True}
        options |= {} if staged.preset.y_up else {"axis_up": "Z", "axis_forward": "Y"}
    run_file_operator(
        "export_scene",
        "fbx",
        filepath=str(path),
        object_types={"EMPTY", "ARMATURE", "MESH"} if meshes else {"ARMATURE"},
        use_mesh_modifiers=False,
        add_leaf_bones=False,
        bake_anim=bool(actions),
        bake_anim_use_nla_strips=len(actions) > 1,
        bake_anim_use_all_actions=False,
        bake_anim_simplify_factor=0.0,
        **options,
    )


def _keyed(staged: _Staged, owner: Any, curves: list[Curve]) -> Any:
    staged.scratch.made.append(action := write_action("Footfall Export", owner, curves))
    return action


def _joint_curves(joints: Joints, action: BakedAction, frames: Any) -> list[Curve]:
    own = action.channels
    return [
        Curve(bone_path(name, channel), axis, name, frames, values[:, joint, axis])
        for joint, name in enumerate(joints.names)
        for channel, values in (("location", own.locations), ("rotation_quaternion", own.turns), ("scale", own.scales))
        for axis in range(values.shape[2])
    ]
