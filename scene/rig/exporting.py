"""Writing a rig and its active action to a file."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...engine.core import jobs
from ...engine.core.errors import FootfallError
from ...engine.core.files import PathLike, atomic, refuse_overwrite, write_text
from ...engine.io.bvh_writer import bvh_text
from ..common import compat
from ..common.actions import active_action, key_array
from ..common.operations import last_words, object_mode, quiet, run_file_operator
from ..common.stage import Stage, play_alone, stage
from .sampling import sample_motion
from .skins import meshes_of

_ZSTD_FOOTER = bytes.fromhex("b1ea928f")
SUFFIXES = (".blend", ".glb", ".fbx", ".bvh")


def check_output(path: PathLike) -> None:
    """Raise if `export` could not write there; a command calls it before its long work."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise FootfallError(f"{path}: is not a kind of file that Footfall writes. Use {', '.join(SUFFIXES)}.")
    if Path(path).is_dir():
        raise FootfallError(f"{path}: is a folder. Give a file name.")


def export(scene: Any, rig: Any, path: PathLike) -> None:
    """Write the rig with its meshes and active action, one key a frame. A .blend is a copy of the whole open file."""
    check_output(path)
    refuse_overwrite(path, bpy.data.filepath)
    path = Path(path).absolute()
    suffix, action = path.suffix.lower(), active_action(rig)
    if suffix == ".bvh":
        if not action:
            raise FootfallError(f'{path}: "{rig.name}" plays no action to write. Bake or choose one first.')
        first, last = _frame_range(action, rig)
        write_text(path, bvh_text(jobs.run(sample_motion(scene, rig, np.arange(first, last + 1), action))))
        return
    try:
        with atomic(path) as temporary:
            # Blender's writers add the suffix again unless it is in lower case.
            written = temporary.with_suffix(suffix)
            if suffix == ".blend":
                with quiet():
                    bpy.ops.wm.save_as_mainfile(filepath=str(written), copy=True, check_existing=False)
                _require_whole_blend(written)
            else:
                _export_copy(scene, rig, action, written)
            written.replace(temporary)
    except RuntimeError as error:
        raise FootfallError(f"{path}: cannot be written ({last_words(error)}). Choose another place.") from error


def _require_whole_blend(path: Path) -> None:
    """Blender 5 can report success for a compressed file that a full disk has cut short."""
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - 64))
        tail = file.read()
    if b"ENDB" not in tail and not tail.endswith(_ZSTD_FOOTER):
        raise RuntimeError("it was cut short; the disk may be full")


def _frame_range(action: Any, rig: Any) -> tuple[int, int]:
    ends = [keys[[0, -1], 0] for fcurve in compat.fcurves(action, rig) if len(keys := key_array(fcurve))]
    first, last = action.frame_range if action.use_frame_range or not ends else (np.min(ends), np.max(ends))
    return round(first), round(last)


def _export_copy(scene: Any, rig: Any, action: Any, path: Path) -> None:
    """Exporters step through frames and swap actions, so they get copies in a scene of their own."""
    with object_mode(scene), stage(scene) as scratch:
        copy, originals = _stage_family(scratch, rig)
        play_alone(copy, action or None)
        scratch.scene.unit_settings.scale_length = scene.unit_settings.scale_length
        if action:
            first, last = _frame_range(action, rig)
            scratch.scene.frame_start, scratch.scene.frame_end = max(first, 0), max(last, 0)
            scratch.scene.name = action.name  # names the FBX take
        controlled = any(bone.constraints for bone in rig.pose.bones)
        window: Any = bpy.context.window
        shown = window and window.scene
        names = {original: original.name for original in originals if not original.library}
        try:
            for original, name in names.items():  # the file is to have the user's names, not "Horse.001"
                original.name = "Footfall Original"
                originals[original].name = name
            with bpy.context.temp_override(scene=scratch.scene, view_layer=scratch.scene.view_layers[0]):
                _write(path, action, controlled)
        finally:
            for original, name in names.items():
                originals[original].name = "Footfall Copy"
                original.name = name
            if window:
                window.scene = shown


def _stage_family(scratch: Stage, rig: Any) -> tuple[Any, dict[Any, Any]]:
    """Copies of the rig, its meshes and their parents, by original."""
    copies = {rig: scratch.copy_rig(rig)}
    family = [rig, *meshes_of(rig)]
    for original in family:
        if original.parent and original.parent not in family:
            family.append(original.parent)
    copies |= {original: scratch.copy(original) for original in family[1:]}
    for original, copy in copies.items():
        if original.parent:
            copy.parent, copy.parent_type = copies[original.parent], original.parent_type
            copy.matrix_parent_inverse = original.matrix_parent_inverse
        for modifier in copy.modifiers:
            if modifier.type == "ARMATURE" and modifier.object == rig:
                modifier.object = copies[rig]
    return copies[rig], copies


def _write(path: Path, action: Any, deforming_only: bool) -> None:
    if path.suffix == ".glb":
        run_file_operator(
            "export_scene",
            "gltf",
            filepath=str(path),
            export_format="GLB",
            use_active_scene=True,
            export_apply=True,
            export_def_bones=deforming_only,
            export_animations=bool(action),
            export_animation_mode="ACTIVE_ACTIONS",
            export_nla_strips_merged_animation_name=action.name if action else "Animation",
            export_anim_single_armature=False,
            export_reset_pose_bones=False,
            export_frame_range=True,
        )
    else:
        run_file_operator(
            "export_scene",
            "fbx",
            filepath=str(path),
            add_leaf_bones=False,
            use_armature_deform_only=deforming_only,
            bake_anim=bool(action),
            bake_anim_use_nla_strips=False,
            bake_anim_use_all_actions=False,
            bake_anim_simplify_factor=0.0,
        )
