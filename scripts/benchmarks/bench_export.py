"""Make gait sets from real rigs, export them, and measure what the Khronos validator and three.js make of the files.

python scripts/benchmarks/bench_export.py DATA [--pictures FOLDER] [RIG ...]
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from footfall import api
from footfall.cli import leave
from footfall.commands._common import empty_scene
from footfall.scene.common import actions
from footfall.scene.rig.rigs import read_body

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).resolve().parents[2] / "tests" / "support")]
import player  # noqa: E402
from bench_reading import film_strip  # noqa: E402

GAITS = {
    "horse.glb": ("Walk", "Trot", "Run"),
    "wolf.glb": ("Walk", "Gallop"),
    "fox.glb": ("Walk", "Run"),
    "spider.glb": ("Walk",),
    "found/mannequiny.glb": ("run",),
    "found/ld40_wolf.blend": ("Run",),
    "found/skfb_shepherd/scene.gltf": ("WalkCycle",),
}


def joint_error(scene, rig, action, path):
    """The worst distance between a joint in three.js and in Blender, in heights, of a loop on the spot."""
    api.export(scene, rig, path, "gltf", [action], root_motion=False)
    body, frames = read_body(rig), range(1, round(action.frame_range[1]) + 1)
    played = player.play(path, [([action.name], np.linspace(0, 1, len(frames)))])
    names, shown = [name for name in body.skeleton.names if name in played.names[1:] and name != "root"], []
    actions.play(rig, action)
    for frame in frames:
        scene.frame_set(frame)
        shown.append([rig.matrix_world @ rig.pose.bones[name].head for name in names])
    theirs = played.poses[0][:, [played.node(name) for name in names]][..., :3, 3]
    return np.linalg.norm(theirs - player.to_file(body, np.array(shown)), axis=-1).max() / body.anatomy.height


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--pictures", type=Path)
    arguments, strips = parser.parse_intermixed_args(), []
    print("rig, action | gait | loops | CPU s | validator errors | joint error | slide alone | blended, mean and worst")
    for file, names in GAITS.items():
        for name in names if not arguments.names or Path(file).stem in arguments.names else ():
            scene = empty_scene()
            scene.render.fps = 30
            rig, start = api.import_rig(scene, arguments.data / "rigs" / file), time.process_time()
            made = api.make_gait_set(scene, rig, [api.find_action(rig, name)])
            with tempfile.TemporaryDirectory() as folder:
                api.export(scene, rig, path := Path(folder, "set.glb"), "gltf", made)
                seconds, listed = (
                    time.process_time() - start,
                    json.loads(Path(folder, "set.footfalls.json").read_text()),
                )
                blends = [(each.name,) for each in made] + player.neighbours(listed["animations"])
                alone, blended = np.split(player.slides(path, read_body(rig), blends), [len(made)])
                errors, miss = len(player.play(path).errors), joint_error(scene, rig, made[-1], path)
            print(
                f"{Path(file).stem}, {name} | {listed['animations'][0]['gait']} | {len(made)} | {seconds:.1f} | "
                f"{errors} | {miss:.4%} | {alone.mean():.1%} | {blended.mean():.1%}, {blended.max():.1%}",
                flush=True,
            )
            if arguments.pictures:
                actions.play(rig, made[7])
                strips.append(film_strip(scene, rig, np.linspace(1, made[7].frame_range[1], 6)[:-1]))
    if strips:
        cv2.imwrite(str(arguments.pictures / "turns.png"), np.vstack(strips))
    leave(0)


if __name__ == "__main__":
    main()
