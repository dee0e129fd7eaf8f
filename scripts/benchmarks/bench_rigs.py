"""How well rigs are read and posed: anatomy, how closely the evaluated rig takes a motion, speed, and round trips.

Needs bpy, and FOOTFALL_DATA set to the test data.
"""

import os
import runpy
import tempfile
import time
from pathlib import Path

import numpy as np

from footfall.cli import leave
from footfall.commands._common import empty_scene
from footfall.engine.core.jobs import run
from footfall.engine.rig.kinematics import to_world

LIMBS = {"horse": "4 legs", "wolf": "4 legs", "cow": "4 legs", "fox": "4 legs", "bird": "2 legs, 2 wings"}
LIMBS |= {"spider": "8 legs", "velociraptor": "2 legs, 2 arms", "cat": "4 legs"}


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def limbs_of(body):
    kinds = [limb.kind for limb in body.anatomy.limbs]
    return ", ".join(f"{kinds.count(kind)} {kind}s" for kind in dict.fromkeys(kinds))


def main():
    data, scene = Path(os.environ["FOOTFALL_DATA"]), empty_scene()
    from footfall.scene.rig.controls import motion_curves
    from footfall.scene.rig.rig_files import export, import_rig
    from footfall.scene.rig.rigs import read_body
    from footfall.scene.rig.sampling import sample_motion

    shared = runpy.run_path(str(Path(__file__).parents[2] / "tests" / "support" / "body_rigs.py"))

    def measure(label, animal, scene, rig):
        body, reading = timed(read_body, rig)
        _, joints, tips = shared["bake_and_miss"](scene, rig, shared["wiggle"](body, 24))
        long, frames = shared["wiggle"](body, 1000), np.linspace(1, 24, 1000)
        sampling = timed(run, sample_motion(scene, rig, frames))[1]
        posing = timed(run, motion_curves(scene, rig, long, np.arange(1000)))[1]
        found = limbs_of(body) + ("" if limbs_of(body) == LIMBS[animal] else " (WRONG)")
        print(f"| {label} | {found} | {reading:.2f} | {tips:.3%} | {joints:.3%} | {sampling:.2f} | {posing:.2f} |")

    def heads(scene, rig, names, first=1):
        motion = run(sample_motion(scene, rig, first + np.arange(24)))
        return to_world(motion)[1][:, [motion.skeleton.names.index(name) for name in names]]

    def round_trips(label, scene, rig, folder):
        body, misses = read_body(rig), []
        names = [body.skeleton.names[bone] for bone in shared["main_bones"](body)]
        truth, paths = heads(scene, rig, names), [Path(folder, "out" + suffix) for suffix in (".glb", ".fbx", ".bvh")]
        for path in paths:
            export(scene, rig, path)
        for path in paths:
            scene = empty_scene()
            first = 1 if path.suffix == ".bvh" else 0  # game files start at time zero
            misses.append(np.linalg.norm(heads(scene, import_rig(scene, path), names, first) - truth, axis=2).max())
        return f"| {label} | " + " | ".join(f"{miss / body.anatomy.height:.3%}" for miss in misses) + " |"

    print("| rig | limbs | read, s | worst tip | worst joint | sample 1,000, s | pose 1,000, s |\n" + "|---" * 7 + "|")
    trips = []
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted((data / "rigs").glob("*.glb")):
            scene = empty_scene()
            rig = import_rig(scene, path)
            measure(path.stem, path.stem, scene, rig)
            if path.stem in ("horse", "wolf"):
                trips.append(round_trips(path.stem, scene, rig, folder))
        for animal in ("horse", "wolf", "cat", "bird"):
            scene = empty_scene()
            rig = shared["generate_rigify"](animal)
            measure(f"Rigify {animal}", animal, scene, rig)
            if animal == "horse":
                trips.append(round_trips(f"Rigify {animal}", scene, rig, folder))
    print("\n| worst joint after export and import | glTF | FBX | BVH |\n" + "|---" * 4 + "|", *trips, sep="\n")


if __name__ == "__main__":
    main()
    leave(0)  # with Rigify enabled, the bpy module hangs at exit
