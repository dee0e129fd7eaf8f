"""Writing a rig and its actions to a file."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from ...engine.core import jobs
from ...engine.core.errors import FootfallError
from ...engine.core.files import PathLike, atomic, refuse_overwrite, write_text
from ...engine.export.presets import preset_named
from ...engine.io.bvh_writer import bvh_text
from ..common.actions import active_action
from ..common.operations import last_words, quiet
from ..rig.own_actions import rig_actions
from ..rig.sampling import sample_motion
from .baking import action_frames
from .game_files import write_game_file

_ZSTD_FOOTER = bytes.fromhex("b1ea928f")
SUFFIXES = (".blend", ".glb", ".fbx", ".bvh")


def check_output(path: PathLike, preset: str | None = None) -> None:
    """Raise if `export` could not write there; a command calls it before its long work."""
    suffix, engine = Path(path).suffix.lower(), preset_named(preset)
    if suffix not in SUFFIXES:
        raise FootfallError(f"{path}: is not a kind of file that Footfall writes. Use {', '.join(SUFFIXES)}.")
    if engine and suffix != engine.suffix:
        raise FootfallError(f"{path}: the {engine.label} preset writes {engine.suffix}. End the name in that.")
    if Path(path).is_dir():
        raise FootfallError(f"{path}: is a folder. Give a file name.")


def export_rig(
    scene: Any,
    rig: Any,
    path: PathLike,
    preset: str | None = None,
    actions: Sequence[Any] | None = None,
    root_motion: bool = True,
) -> jobs.Job[None]:
    """Write the rig with its meshes and `actions`, by default its active one. A .blend is a copy of the open file.

    `preset` is "gltf", "godot", "unity" or "unreal". Without `root_motion` a .glb or .fbx stays on the spot.
    """
    check_output(path, preset)
    refuse_overwrite(path, bpy.data.filepath)
    path = Path(path).absolute()
    suffix, playing = path.suffix.lower(), active_action(rig)
    chosen = list(dict.fromkeys(filter(None, [playing] if actions is None else actions)))
    own = rig_actions(rig) if actions else chosen
    if strange := [action for action in chosen if action not in own]:
        name = getattr(strange[0], "name", strange[0])
        raise FootfallError(f'{path}: "{name}" is no action of "{rig.name}". Choose actions of that rig.')
    try:
        if suffix == ".blend":
            _write_blend(path)
        elif suffix != ".bvh":
            yield from write_game_file(scene, rig, path, chosen, preset_named(preset), root_motion)
        elif len(chosen) == 1:
            write_text(path, bvh_text((yield from sample_motion(scene, rig, action_frames(chosen[0], rig), chosen[0]))))
        elif chosen:
            raise FootfallError(f"{path}: a BVH holds one motion. Use .glb, .fbx or .blend for several.")
        else:
            raise FootfallError(f'{path}: "{rig.name}" plays no action to write. Bake or choose one first.')
    except RuntimeError as error:
        raise FootfallError(f"{path}: cannot be written ({last_words(error)}). Choose another place.") from error


def export(scene: Any, rig: Any, path: PathLike, preset: str | None = None) -> None:
    """`export_rig` for the commands: done at once, with its warnings on the terminal."""
    jobs.run(export_rig(scene, rig, path, preset), warn=lambda text: print("footfall: warning:", text, file=sys.stderr))


def _write_blend(path: Path) -> None:
    with atomic(path) as temporary:
        written = temporary.with_suffix(".blend")  # Blender adds the suffix again unless it is in lower case
        with quiet():
            bpy.ops.wm.save_as_mainfile(filepath=str(written), copy=True, check_existing=False)
        _require_whole_blend(written)
        written.replace(temporary)


def _require_whole_blend(path: Path) -> None:
    """Blender 5 can report success for a compressed file that a full disk has cut short."""
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - 64))
        tail = file.read()
    if b"ENDB" not in tail and not tail.endswith(_ZSTD_FOOTER):
        raise RuntimeError("it was cut short; the disk may be full")
