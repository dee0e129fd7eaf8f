"""Change real rigs as other authors might have built them, and see whether they are read the same.

python scripts/benchmarks/bench_changed_rigs.py DATA [--seeds N ...] [NAME ...]
"""

import argparse
import zlib
from collections import Counter
from pathlib import Path

import bpy
import numpy as np

from footfall import api
from footfall.cli import leave
from footfall.commands._common import empty_scene
from footfall.engine.core.jobs import run
from footfall.engine.geometry import rotations
from footfall.engine.rig.armature import apply, from_quaternions, rotation_channel, unscaled
from footfall.engine.rig.description import describe
from footfall.scene.common import compat
from footfall.scene.common.actions import bone_path
from footfall.scene.common.operations import editing
from footfall.scene.common.stage import play_alone, stage
from footfall.scene.rig.armature import rest_matrix, split_bone_path
from footfall.scene.rig.own_actions import named_gaits, rig_actions, upright_actions
from footfall.scene.rig.rigs import doubts_about, read_body

FIRST_NAME = "first_name"


def renamed(scene, rig, body, random):
    """No name says anything."""
    curves = [(each, each.data_path) for action in rig_actions(rig) for each in compat.fcurves(action, rig)]
    old = rig.data.bones.keys()
    names = dict(zip(old, (f"b{number}" for number in random.permutation(len(old))), strict=True))
    for name, new in names.items():
        rig.data.bones[name].name = new
    for fcurve, path in curves:  # Blender renames only in the actions that the rig holds
        name, channel = split_bone_path(path)
        fcurve.data_path = f'pose.bones["{names[name]}"]{channel}' if name in names else path


def reparented(scene, rig, body, random):
    """Some of the pairs of limbs, the neck and the tail hang from nothing, or from the rig's topmost bone."""
    anatomy, bones = body.anatomy, rig.data.bones
    groups = [[a.bones[0], b.bones[0]] for a, b in zip(anatomy.limbs[::2], anatomy.limbs[1::2], strict=True)]
    groups += [[chain[0]] for chain in (anatomy.tail, (*anatomy.neck, anatomy.head)) if chain and chain[0] >= 0]
    chosen = random.permutation(len(groups))[: random.integers(1, len(groups) + 1)]
    names = [body.skeleton.names[bone] for group in chosen for bone in groups[group]]
    root = bones[body.skeleton.names[anatomy.root]]
    parent = [root, *root.parent_recursive][-1].name if random.random() < 0.5 else ""
    names = [name for name in names if name != parent]
    shown = {action: _poses(scene, rig, action, [*names, parent or root.name]) for action in _telling_actions(rig)}
    with editing(scene, rig) as edited:
        for name in names:
            edited[name].use_connect, edited[name].parent = False, edited.get(parent)
    for action, (frames, poses) in shown.items():  # the rig's own actions go on showing the same motion
        carry = poses[:, -1] @ np.linalg.inv(bones[parent].matrix_local) if parent else np.eye(4)
        for column, name in enumerate(names):
            basis = np.linalg.inv(carry @ np.array(bones[name].matrix_local)) @ poses[:, column]
            _key(rig, action, rig.pose.bones[name], frames, basis)


def _telling_actions(rig):
    return dict.fromkeys([*upright_actions(rig), *named_gaits(rig)[:2]])


def _poses(scene, rig, action, names):
    frames = np.linspace(action.frame_range[0], min(action.frame_range[1], action.frame_range[0] + 100), 25)
    with stage(scene) as scratch:
        play_alone(copy := scratch.copy_rig(rig), action)
        return frames, run(scratch.poses(copy, names, frames, ""))[0]


def _key(rig, action, bone, frames, basis):
    turns = from_quaternions(rotations.from_matrix(unscaled(basis)), bone.rotation_mode)
    for channel, values in (("location", basis[:, :3, 3]), (rotation_channel(bone.rotation_mode), turns)):
        for index, column in enumerate(values.T):
            keys = compat.ensure_fcurve(action, rig, bone_path(bone.name, channel), index, bone.name).keyframe_points
            keys.clear()
            for frame, value in zip(frames, column, strict=True):
                keys.insert(frame, value)


def turned(scene, rig, body, random):
    """To any heading, and moved over the ground."""
    holder = _holder(scene)
    holder.rotation_euler.z = random.uniform(-np.pi, np.pi)
    holder.location.xy = random.normal(size=2) * 3 * body.anatomy.height


def rescaled(scene, rig, body, random):
    _holder(scene).scale = (10 ** random.uniform(-2, 2),) * 3


def _holder(scene):
    holder = bpy.data.objects.new("Holder", None)
    for placed in scene.objects:
        if not placed.parent:
            placed.parent = holder
    scene.collection.objects.link(holder)
    return holder


def far_root(scene, rig, body, random):
    """A new deforming bone, 3 to 50 heights away, from which all else hangs."""
    with editing(scene, rig) as bones:
        roots = [bone for bone in bones if not bone.parent]
        origin = _new_bone(bones, rig, body, random, (3, 50))
        for bone in roots:
            bone.parent = origin


def stray_bones(scene, rig, body, random):
    """Three deforming bones without skin, half a height to 6 heights from the middle, loose or on the topmost bone."""
    with editing(scene, rig) as bones:
        root = bones[body.skeleton.names[body.anatomy.root]]
        for _ in range(3):
            stray = _new_bone(bones, rig, body, random, (0.5, 6))
            stray.parent = [root, *root.parent_recursive][-1] if random.random() < 0.5 else None


def _new_bone(bones, rig, body, random, heights):
    away, along = rotations.normalized(random.normal(size=(2, 3))) * body.anatomy.height
    rest = apply(rest_matrix(rig), np.array([bones[name].head for name in body.skeleton.names]))
    head = rest.mean(axis=0) + away * np.exp(random.uniform(*np.log(heights)))
    bone = bones.new("Bone")
    bone.head, bone.tail = apply(np.linalg.inv(rest_matrix(rig)), np.array([head, head + 0.2 * along]))
    return bone


def together(scene, rig, body, random):
    for change in (reparented, stray_bones, far_root, renamed, turned, rescaled):
        change(scene, rig, body, random)


CHANGES = (renamed, reparented, turned, rescaled, far_root, stray_bones, together)


def parts(rig):
    """The parts by the bones' first names. Where the torso ends and the neck begins is a matter of taste."""
    found = describe(read_body(rig))
    chains = {"spine": found["torso"] + found["neck"], "head": [found["head"]], "tail": found["tail"]}
    chains["limbs"] = [
        word
        for limb in found["limbs"]
        for word in (limb["kind"], limb["side"], *limb["girdle"], "|", *limb["bones"], "|", *limb["foot"])
    ]
    first = {bone.name: bone.get(FIRST_NAME, "a new bone") for bone in rig.data.bones}
    return {part: [first.get(name, name) for name in names] for part, names in chains.items()}


def opened(path):
    scene = empty_scene()
    rig = api.import_rig(scene, path)
    for bone in rig.data.bones:
        bone[FIRST_NAME] = bone.name
    return scene, rig


def trial(path, change, seed):
    """What is read differently after a change, and the doubts that are told."""
    scene, rig = opened(path)
    body, wanted, before = read_body(rig), parts(rig), rest_matrix(rig)
    change(scene, rig, body, np.random.default_rng([seed, zlib.crc32(f"{path.stem} {change.__name__}".encode())]))
    found, anatomy = parts(rig), read_body(rig).anatomy
    wrong = {part: (wanted[part], found[part]) for part in wanted if wanted[part] != found[part]}
    moved = (rest_matrix(rig) @ np.linalg.inv(before))[:3, :3]
    # A rest pose that Footfall had to stand up may be given any heading.
    headed = body.from_bind is not None or anatomy.forward @ rotations.normalized(moved @ body.anatomy.forward) > 0.98
    if not headed or anatomy.up @ body.anatomy.up < 0.98:
        wrong["directions"] = (body.anatomy.forward, anatomy.forward)
    if abs(anatomy.height / body.anatomy.height / np.cbrt(np.linalg.det(moved)) - 1) > 0.05:
        wrong["height"] = (body.anatomy.height, anatomy.height)
    return wrong, doubts_about(rig)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    arguments, counts = parser.parse_intermixed_args(), {change: Counter() for change in CHANGES}
    files = sorted((arguments.data / "rigs").rglob("*"))
    for path in (path for path in files if path.suffix in (".blend", ".glb", ".gltf", ".fbx")):
        if arguments.names and path.stem not in arguments.names:
            continue
        if unchanged := doubts_about(opened(path)[1]):
            print(f"{path.stem}, unchanged: {unchanged}")
        for change, seed in ((change, seed) for change in CHANGES for seed in arguments.seeds):
            wrong, doubts = trial(path, change, seed)
            counts[change].update(trials=1, misread=bool(wrong), silent=bool(wrong and not doubts))
            counts[change].update(needless=not wrong and len(doubts) > len(unchanged))
            if wrong or len(doubts) > len(unchanged):
                print(f"{path.stem}, {change.__name__}, seed {seed}: {', '.join(wrong) or 'right'}; {doubts}")
    print("change | rigs | misread | of those, without a warning | read right, with a new warning")
    for change, count in counts.items():
        print(change.__name__, *(int(count[key]) for key in ("trials", "misread", "silent", "needless")), sep=" | ")
    leave(0)


if __name__ == "__main__":
    main()
