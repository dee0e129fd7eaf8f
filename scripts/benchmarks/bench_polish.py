"""Foot lock, retargeting, loops and key reduction, measured on the rig as Blender evaluates it.

Run with Footfall and bpy installed: FOOTFALL_DATA=... python scripts/benchmarks/bench_polish.py [SECTION ...]
"""

import csv
import functools
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from truth import data_folder

from footfall.cli import leave, main
from footfall.commands._common import empty_scene
from footfall.engine.core import jobs
from footfall.engine.core.arrays import Array, runs
from footfall.engine.core.errors import FootfallError
from footfall.engine.gait import cyclic, measures
from footfall.engine.gait.contacts import find_contacts
from footfall.engine.gait.naming import foot_names
from footfall.engine.rig.kinematics import from_world
from footfall.engine.rig.model import Body, Motion
from footfall.scene.animation.contacts import gait_of, stance_of
from footfall.scene.animation.finish import finish_action
from footfall.scene.common import actions, compat
from footfall.scene.common.document import scene_fps, set_fps
from footfall.scene.common.operations import quiet
from footfall.scene.properties import settings
from footfall.scene.rig.armature import read_armature
from footfall.scene.rig.retarget import Source, apply_source, file_source, rig_source
from footfall.scene.rig.rig_files import find_action, import_rig
from footfall.scene.rig.rigs import read_body
from footfall.scene.rig.sampling import world_poses
from footfall.scene.rig.skins import meshes_of

RIGS = ("horse", "wolf", "cow", "fox", "rigify")
DOG = "mocap/dog/dog_quad_walkrun_001.bvh"
FOLDER = tempfile.TemporaryDirectory()


def run(job: jobs.Job[Any]) -> Any:
    return jobs.run(job, warn=lambda _: None)


def load(name: str, fps: float = 30) -> tuple[Any, Any]:
    path = rigify_wolf() if name == "rigify" else data_folder() / "rigs" / f"{name}.glb"
    scene = empty_scene()
    set_fps(scene, fps)
    settings(scene).finish.reduce, settings(scene).finish.tolerance = False, 0.3
    return scene, import_rig(scene, path)


@functools.cache
def rigify_wolf() -> Path:
    empty_scene()
    operators: Any = bpy.ops
    with quiet():
        operators.preferences.addon_enable(module="rigify")
        operators.object.armature_wolf_metarig_add()
        operators.pose.rigify_generate()
        operators.wm.save_as_mainfile(filepath=f"{FOLDER.name}/rigify.blend", copy=True)
    return Path(FOLDER.name, "rigify.blend")


def gait_source(name: str, gait: str, strides: int = 1) -> Source:
    scene, rig = load(name)
    source = run(rig_source(scene, rig, find_action(rig, gait)))
    cycle = cyclic.close(source.body, source.motion)
    return Source(source.body, cyclic.repeat(cycle, np.arange(strides * (len(cycle) - 1) + 1)), gait, name)


@dataclass(frozen=True)
class Played:
    """World `turns` and `heads` as Blender plays the rig, and the `lowest` point of its meshes or feet."""

    body: Body
    turns: Array
    heads: Array
    lowest: Array
    fps: float

    @property
    def motion(self) -> Motion:
        return from_world(self.body.skeleton, self.fps, self.turns, self.heads)


def play(scene: Any, rig: Any, frames: Array | None = None) -> Played:
    body, meshes, poses, worlds, lowest = read_body(rig), meshes_of(rig), [], [], []
    first, last = rig.animation_data.action.frame_range
    for frame in np.arange(round(first), round(last) + 1) if frames is None else frames:
        scene.frame_set(int(frame), subframe=float(frame % 1))
        poses.append([rig.pose.bones[name].matrix.copy() for name in body.skeleton.names])
        worlds.append(rig.matrix_world.copy())
        lowest.append(min((_lowest(mesh) for mesh in meshes), default=np.inf))
    turns, heads = world_poses(read_armature(rig), body.skeleton, np.array(poses), np.array(worlds))
    feet = measures.tips(body, turns, heads)[..., 2].min(axis=1)
    return Played(body, turns, heads, np.array(lowest) if meshes else feet, scene_fps(scene))


def _lowest(mesh: Any) -> float:
    vertices = mesh.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices
    points, matrix = np.empty((len(vertices), 3), np.float32), np.array(mesh.matrix_world)
    vertices.foreach_get("co", points.ravel())
    return float((points @ matrix[2, :3]).min() + matrix[2, 3])


def slide(played: Played, stance: Array) -> tuple[float, float]:
    """The planted feet's speed over the ground in % of the body's mean speed: the mean, and the worst stance's mean."""
    body, up = played.body, played.body.anatomy.up
    steps = measures.length(measures.flat(np.diff(measures.tips(body, played.turns, played.heads), axis=0), up))
    speed = measures.length(measures.flat(np.diff(measures.centre(body, played.heads), axis=0), up)).mean()
    planted = stance[1:] & stance[:-1]
    each = [steps[start:stop, foot].mean() for foot, column in enumerate(planted.T) for start, stop in runs(column)]
    return 100 * steps[planted].mean() / speed, 100 * max(each) / speed


def sink(played: Played) -> float:
    return 100 * max(played.body.anatomy.ground - played.lowest.min(), 0) / played.body.anatomy.height


def touchdown_errors(source: Source, played: Played) -> Array:
    """For each touchdown of the source, the frames to the nearest one that is found afresh on the played rig."""
    found = [
        dict(zip(foot_names(body.anatomy.legs), find_contacts(body, motion).T, strict=True))
        for body, motion in ((source.body, source.motion), (played.body, played.motion))
    ]
    step = (len(played.heads) - 1) / (len(source.motion) - 1)
    errors = []
    for foot, theirs in found[0].items():
        ours = np.array([start for start, _ in runs(found[1][foot])] or [np.inf])
        starts = [np.ceil(start * step - 0.01) for start, _ in runs(theirs) if 0 < start < len(theirs) - 1]
        errors += [np.abs(ours - start).min() for start in starts]
    return np.array(errors)


def retargeting() -> None:
    print("Targets with foot lock: slide 3 % of the speed, sink 0.5 % of the height, touchdown within 1 frame")
    print("source      rig     lock  slide mean/worst   sink   touchdowns within 1 frame, worst")
    empty_scene()
    sources = [run(file_source(data_folder() / DOG)), gait_source("horse", "Walk", 3), gait_source("horse", "Run", 3)]
    for name in RIGS:
        scene, rig = load(name)
        scene.footfall.finish.in_place = False
        for source in sources[: 1 if name == "horse" else None]:
            for scene.footfall.finish.foot_lock in (True, False):
                action = run(apply_source(scene, rig, source, "Bench"))
                played = play(scene, rig)
                mean, worst = slide(played, stance_of(action, foot_names(played.body.anatomy.legs)))
                errors = touchdown_errors(source, played)
                print(
                    f"{source.name[:10]:11} {name:7} {'on' if scene.footfall.finish.foot_lock else 'off':5}"
                    f"{mean:6.2f} /{worst:6.2f} %   {sink(played):5.2f} %  "
                    f"{np.sum(errors <= 1):3}/{len(errors)}, {errors.max():.0f}"
                )


def itself() -> None:
    print("A rig onto itself, mean joint error in % of the height (target 0.1): foot lock off, on")
    for name, gait in (("horse", "Walk"), ("horse", "Run"), ("wolf", "Walk"), ("cow", "Gallop"), ("fox", "Run")):
        scene, rig = load(name, 24)
        original, errors = find_action(rig, gait), []
        source = run(rig_source(scene, rig, original))
        set_fps(scene, source.motion.fps)
        for scene.footfall.finish.foot_lock in (False, True):
            run(apply_source(scene, rig, source, "Bench"))
            found = play(scene, rig)
            actions.play(rig, original)
            true = play(scene, rig, np.linspace(*original.frame_range, len(found.heads)))
            errors.append(100 * measures.length(found.heads - true.heads).mean() / true.body.anatomy.height)
        print(f"{name} {gait}: {errors[0]:.4f}, {errors[1]:.3f}")


def loops() -> None:
    print("A loop's seam over its mean step (target 1), and its change of velocity over the greatest elsewhere")
    for clip in sorted((data_folder() / "mocap" / "dog").glob("*.bvh")):
        scene, rig = load("horse", 60)
        scene.footfall.finish.loop = True
        action = run(apply_source(scene, rig, run(file_source(clip)), "Bench"))
        count = round(action.frame_range[1])
        heads = play(scene, rig, np.arange(1, count + 2)).heads
        steps, changes = (measures.length(np.diff(heads, order, axis=0)).mean(axis=1) for order in (1, 2))
        gap = measures.length(heads[count - 1] - heads[0]).mean()
        print(
            f"{clip.stem}: {count - 1} frames, gap {gap / steps.mean():.4f}, step across the seam "
            f"{steps[-2] / steps.mean():.2f} (elsewhere up to {steps[:-2].max() / steps.mean():.2f}), "
            f"velocity {changes[-1] / changes[:-1].max():.2f}"
        )


def reduction() -> None:
    print("Key reduction at 60 Hz (targets: 70 % dropped, joints within 0.3 % of the height)")
    walk, dog = gait_source("horse", "Walk", 4), run(file_source(data_folder() / "mocap/dog/dog_quad_walkrun_005.bvh"))
    dog = Source(dog.body, cyclic.cut(dog.motion, slice(200, 650)), "dog walk", "dog")
    for source, name in ((walk, "horse"), (walk, "rigify"), (dog, "horse")):
        scene, rig = load(name, 60)
        dense = run(apply_source(scene, rig, source, "Bench"))
        before = play(scene, rig)
        scene.footfall.finish.foot_lock, scene.footfall.finish.reduce = False, True
        reduced = run(finish_action(scene, rig))
        error = 100 * measures.length(play(scene, rig).heads - before.heads).max() / before.body.anatomy.height
        # Finishing may key further controls, whose keys count against it.
        had = {(own.data_path, own.array_index): len(own.keyframe_points) for own in compat.fcurves(dense, rig)}
        after = compat.fcurves(reduced, rig)
        keys = np.array([[had.get((own.data_path, own.array_index), 0), len(own.keyframe_points)] for own in after])
        moving = keys[:, 1] > 1
        print(
            f"{source.name} on {name}: {1 - keys[:, 1].sum() / keys[:, 0].sum():.0%} dropped "
            f"({1 - keys[moving, 1].sum() / keys[moving, 0].sum():.0%} on curves that move), worst joint {error:.3f} %"
        )


def speed() -> None:
    print("1,000 frames, in seconds (target: under 2, and under Blender's constraints and bake)")
    for name in ("horse", "rigify"):
        scene, rig = load(name, 120)
        dog = import_rig(scene, data_folder() / DOG)
        walk = dog.animation_data.action
        walk.use_frame_range, walk.frame_range = True, (1, 1000)
        scene.footfall.finish.in_place = False
        started = time.perf_counter(), time.process_time()
        action = run(apply_source(scene, rig, run(rig_source(scene, dog)), "Bench"))
        print(f"dog on {name}: {time.perf_counter() - started[0]:.2f} ({time.process_time() - started[1]:.2f} of CPU)")
        assert action.frame_range[1] == 1000
        if name == "horse":
            print("constraints and nla.bake: {:.2f} ({:.2f} of CPU)".format(*_constraints_and_bake(dog, rig)))


def _constraints_and_bake(source: Any, rig: Any) -> tuple[float, float]:
    """The usual way: Copy Rotation on spine and limbs, Copy Location on the root, and a visual bake."""
    theirs, ours = read_body(source), read_body(rig)
    chains = [
        [body.anatomy.torso, body.anatomy.neck, body.anatomy.tail, *(leg.bones for leg in body.anatomy.legs)]
        for body in (theirs, ours)
    ]
    compat.assign_action(rig, None)
    for mesh in meshes_of(rig):
        mesh.hide_viewport = True
    started = time.perf_counter(), time.process_time()
    pairs = [("COPY_ROTATION", *pair) for both in zip(*chains, strict=True) for pair in zip(*both, strict=False)]
    for kind, leader, follower in [*pairs, ("COPY_LOCATION", theirs.anatomy.root, ours.anatomy.root)]:
        constraint = rig.pose.bones[ours.skeleton.names[follower]].constraints.new(kind)
        constraint.target, constraint.subtarget = source, theirs.skeleton.names[leader]
    for placed in bpy.context.view_layer.objects:
        placed.select_set(placed == rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.nla.bake(frame_start=1, frame_end=1000, only_selected=False, visual_keying=True, bake_types={"POSE"})
    return time.perf_counter() - started[0], time.process_time() - started[1]


def mismatch() -> None:
    source = gait_source("spider", "Walk")
    try:
        run(apply_source(*load("horse"), source, "Bench"))
        print("spider onto horse: NOT refused")
    except FootfallError as error:
        print(f"spider onto horse: {error}")


def footage() -> None:
    print("From footage, by `footfall animate` (target with foot lock: slide 3 % of the speed)")
    for clip, name in (("horse_beach.mp4", "horse"), ("cow_walk.mp4", "cow")):
        with tempfile.TemporaryDirectory() as folder:
            out, data = f"{folder}/out.blend", data_folder()
            index = csv.DictReader((data / "clips/index.csv").read_text().splitlines())
            box = next(row["box"] for row in index if row["file"] == clip)
            arguments = [
                "--rig",
                str(data / f"rigs/{name}.glb"),
                "--box",
                box,
                "--no-foot-lock",
                "--in-place",
                "--out",
                out,
            ]
            if main(["animate", str(data / "clips" / clip), *arguments]):
                raise SystemExit(f"{clip} could not be animated")
            bpy.ops.wm.open_mainfile(filepath=out)
        scene: Any = bpy.context.scene
        rig, scene.footfall.finish.in_place = scene.footfall.rig, False
        for scene.footfall.finish.foot_lock in (True, False):
            action = run(finish_action(scene, rig))
            played, gait = play(scene, rig), gait_of(scene, action)
            mean, worst = slide(played, stance_of(action, foot_names(played.body.anatomy.legs)))
            print(
                f"{clip}, lock {'on' if scene.footfall.finish.foot_lock else 'off'}: slide {mean:.2f} / {worst:.2f} %, "
                f"sink {sink(played):.2f} %, {gait.name} with duty {gait.duty:.2f}"
            )


SECTIONS = (retargeting, itself, loops, reduction, speed, mismatch, footage)

if __name__ == "__main__":
    for section in SECTIONS:
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n== {section.__name__}")
            section()
    leave(0)  # with Rigify enabled, the bpy module hangs at exit
