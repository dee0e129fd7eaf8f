"""The main job's figures: joint error from true poses, the paper's experiment, stride lengths and speed.

FOOTFALL_DATA=... python scripts/benchmarks/bench_main.py [joints] [paper] [strides] [speed] [enabling]
"""

import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import truth

from footfall import api
from footfall.commands._common import empty_scene
from footfall.engine.blend.blend import BlendOptions, blend
from footfall.engine.blend.examples import Examples
from footfall.engine.core.arrays import Array
from footfall.engine.core.curves import Curve
from footfall.engine.cycle.find import find_cycle
from footfall.engine.cycle.keys import best_keys
from footfall.engine.cycle.model import CycleOptions
from footfall.engine.geometry import rotations
from footfall.engine.io.pictures import write_picture
from footfall.engine.synthetic.clips import make_clip
from footfall.engine.vision.model import from_masks
from footfall.scene.common import actions, channels


def joints() -> None:
    print("Joint error in % of height, true poses on the chosen keys")
    print(f"{'':14} keys  still   auto  phase    rbf")
    for title, gaits in (("gallops", truth.GALLOPS), ("walks, trots", truth.WALKS)):
        rows = []
        for animal, gait in gaits:
            true, scene = truth.render(animal, gait), bpy.context.scene
            rig = api.settings(scene).rig
            with tempfile.TemporaryDirectory() as folder:
                keys = _analysed(scene, true.masks, folder)
            poses = truth.true_examples(true, rig, keys)
            api.settings(scene).finish.foot_lock = False
            row = [truth.joint_error(true.rest, true)]
            for method in ("AUTO", "PHASE", "RBF"):
                api.settings(scene).bake.method = method
                api.bake(scene, poses)
                row.append(truth.joint_error(truth.played_joints(scene, rig, true), true))
            rows.append(row)
            print(f"{animal + ' ' + gait:14} {len(keys):4}", *(f"{value:6.2f}" for value in row))
        print(f"{title:14} mean", *(f"{value:6.2f}" for value in np.mean(rows, axis=0)))


def _analysed(scene: Any, masks: Array, folder: str) -> list[int]:
    """Import the masks as footage, and return their key frames."""
    for frame, mask in enumerate(masks):
        write_picture(Path(folder, f"{frame:04d}.png"), mask.view(np.uint8) * 255)
    api.load_footage(scene, folder, fps=truth.FPS)
    return [key + 1 for key in api.analyze(scene, masks=folder).keys]


def paper() -> None:
    """Favreau et al., fig. 6: the `rbf` blend against the number of keys and of components."""
    counts, components, errors = range(2, 7), range(1, 6), []
    for animal, gait in truth.GALLOPS:
        true = truth.render(animal, gait)
        rig, frames = api.settings(bpy.context.scene).rig, np.arange(len(true.masks))
        turning = [curve for curve in true.poses if "quaternion" in curve.path and _moves(curve, true.poses)]
        poses = channels.read_examples(rig, actions.write_action("True", rig, turning), (frames + 1).tolist())
        silhouettes = from_masks(true.masks)
        for count in counts:
            for used in components:
                cycle = find_cycle(silhouettes, frames / truth.FPS, CycleOptions(count, False, used))
                given = Examples(poses.frames[cycle.keys], poses.channels, poses.values[cycle.keys])
                result = blend(cycle, given, BlendOptions("rbf"))
                errors.append(_angle_error(result.values, poses.values[result.shown.astype(int)]))
    table = np.reshape(errors, (len(truth.GALLOPS), len(counts), len(components))).mean(axis=0)
    print("Joint angle error in degrees over the gallops; components:", *components)
    for count, row in zip(counts, table, strict=True):
        print(f"{count} keys", *(f"{value:6.1f}" for value in row))


def _moves(curve: Curve, poses: list[Curve]) -> bool:
    return any(np.ptp(other.values) > 1e-3 for other in poses if other.path == curve.path)


def _angle_error(found: Array, true: Array) -> float:
    found, true = found.reshape(-1, 4), rotations.normalized(true.reshape(-1, 4))
    return float(
        np.degrees(
            np.linalg.norm(rotations.to_rotvec(rotations.multiply(rotations.inverse(found), true)), axis=1)
        ).mean()
    )


def strides() -> None:
    with open(truth.data_folder() / "clips" / "index.csv") as index:
        for row in csv.DictReader(index):
            scene = empty_scene()
            api.load_footage(scene, truth.data_folder() / "clips" / row["file"])
            cycle = api.analyze(scene, box=tuple(map(float, row["box"].split(","))) if row["box"] else None)
            known = cycle.cyclic and row["stride_frames"]
            error = f"{cycle.main.stride_frames / float(row['stride_frames']) - 1:+.1%}" if known else ""
            print(f"{row['file']:24} {row['stride_frames']:5} {error:6} {cycle.reason}")


def speed() -> None:
    angles = np.arange(1000) * 2 * np.pi / 17.3
    ring = 1.4 * np.column_stack([np.cos(angles), np.sin(angles)]) + np.random.default_rng(0).normal(0, 0.1, (1000, 2))
    print(f"8 keys among 1,000 frames: {_seconds(lambda: best_keys(ring, 8)):.2f} s")

    scene, random = empty_scene(), np.random.default_rng(0)
    rig = api.settings(scene).rig = _chain(scene, 60)
    with tempfile.TemporaryDirectory() as folder:
        keys = np.array(_analysed(scene, make_clip("gallop", 250, (320, 180)).masks, folder), float)
    sizes = {"location": 3, "rotation_quaternion": 4, "scale": 3}
    curves = [
        Curve(actions.bone_path(bone.name, name), index, bone.name, keys, random.normal(1, 0.1, len(keys)))
        for bone in rig.pose.bones
        for name, size in sizes.items()
        for index in range(size)
    ]
    poses = actions.write_action("Poses", rig, curves)
    api.settings(scene).finish.foot_lock = False
    times = []
    for _ in range(3):
        bpy.data.batch_remove([action for action in bpy.data.actions if actions.bake_name(action)])
        times.append(_seconds(lambda: api.bake(scene, poses)))
    baking, again = min(times), _seconds(lambda: api.bake(scene, poses))
    print(f"Replacing an earlier bake: {again:.3f} s")
    frames = round(np.ptp(rig.animation_data.action.frame_range)) + 1
    rig.animation_data_clear()

    def insert() -> None:
        for frame in range(1, frames + 1):
            for bone in rig.pose.bones:
                for name in sizes:
                    bone.keyframe_insert(name, frame=frame)

    inserting = _seconds(insert)
    print(f"{frames} frames of 60 bones: {baking:.3f} s; keyframe_insert {inserting:.2f} s, {inserting / baking:.1f}x")


def enabling() -> None:
    """Enabling the add-on. bench_speed.py times the whole job."""
    enable = "import bpy, time; t = time.time(); import footfall; footfall.register(); print(time.time() - t)"
    seconds = min(float(subprocess.check_output([sys.executable, "-c", enable]).split()[0]) for _ in range(3))
    print(f"Enabling: {seconds:.3f} s")


def _chain(scene: Any, count: int) -> Any:
    rig = bpy.data.objects.new("Chain", bpy.data.armatures.new("Chain"))
    scene.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for number in range(count):
        bone = rig.data.edit_bones.new(f"Bone {number}")
        bone.head, bone.tail, bone.parent = (0, number, 0), (0, number + 1, 0), parent
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _seconds(work: Any) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


if __name__ == "__main__":
    for benchmark in (joints, paper, strides, speed, enabling):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            benchmark()
