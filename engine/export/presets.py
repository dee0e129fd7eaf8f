"""What each game engine expects of a file. docs/export.md gives the sources."""

from dataclasses import dataclass

from ..core.errors import FootfallError


@dataclass(frozen=True)
class Preset:
    """With `y_up` the animal faces +Z; without, Z is up and it faces -Y. `unit` is the file's, in metres."""

    label: str
    suffix: str
    y_up: bool = True
    unit: float = 1.0
    armature_name: str = ""  # what the armature's node must be called, if anything
    loop_suffix: str = ""  # marks the name of an animation that loops
    file_per_action: bool = False


PRESETS = {
    "gltf": Preset("glTF", ".glb"),
    "godot": Preset("Godot", ".glb", loop_suffix="-loop"),
    "unity": Preset("Unity", ".fbx"),
    # Unreal takes any other node above the root for one more bone, and would then find no root motion.
    "unreal": Preset("Unreal", ".fbx", y_up=False, unit=0.01, armature_name="Armature", file_per_action=True),
}


def preset_named(name: str | None) -> Preset | None:
    if name and name.lower() not in PRESETS:
        raise FootfallError(f'"{name}" is no export preset. Use one of {", ".join(PRESETS)}.')
    return PRESETS[name.lower()] if name else None
