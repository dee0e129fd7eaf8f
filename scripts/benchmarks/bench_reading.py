"""Retarget a walk onto rigs by other authors, and measure the evaluated, skinned result.

python scripts/benchmarks/bench_reading.py DATA [--pictures FOLDER] [NAME ...]
"""

import argparse
from pathlib import Path

import bpy
import cv2
import numpy as np

from footfall import api
from footfall.cli import leave
from footfall.commands._common import empty_scene
from footfall.engine.core.jobs import run
from footfall.engine.gait import cyclic
from footfall.scene.rig import retarget
from footfall.scene.rig.rigs import read_body
from footfall.scene.rig.skins import meshes_of


def evaluated(scene, rig, frame):
    """The vertices and triangles of the rig's meshes, as Blender shows them."""
    scene.frame_set(int(frame))
    graph, points, triangles = bpy.context.evaluated_depsgraph_get(), [], []
    for mesh in (mesh.evaluated_get(graph) for mesh in meshes_of(rig)):
        triangles += [np.array(each.vertices) + len(points) for each in mesh.data.loop_triangles]
        points += [mesh.matrix_world @ vertex.co for vertex in mesh.data.vertices]
    return np.array(points), np.array(triangles)


def picture(points, triangles, axes, centre, span, ground=None, size=200):
    """Flat shaded, looking along the last of `axes` (3, 3); the first points right and the second up."""
    image = np.full((size, size), 255, np.uint8)
    corners = ((points - centre) @ axes.T / span * size * (1, -1, 1) + size / 2)[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    shades = 60 + 150 * np.abs(normals[:, 2]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-12)
    for index in np.argsort(-corners[..., 2].mean(axis=1)):
        cv2.fillConvexPoly(image, corners[index, :, :2].round().astype(np.int32), float(shades[index]))
    if ground is not None:
        image[int(np.clip(size / 2 - (ground - centre[2]) / span * size, 0, size - 1))] = 0
    return image


def film_strip(scene, rig, frames):
    """From the side on each frame, with the animal facing right, then from the front and from above."""
    anatomy = read_body(rig).anatomy
    forward, left, up = anatomy.forward, anatomy.left, np.array([0.0, 0.0, 1.0])
    views = [(frame, (forward, up, left)) for frame in frames]
    views += [(frames[0], (left, up, -forward)), (frames[0], (forward, left, -up))]
    span, pictures = 1.15 * np.ptp(evaluated(scene, rig, frames[0])[0], axis=0).max(), []
    for frame, axes in views:
        points, triangles = evaluated(scene, rig, frame)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        pictures.append(
            picture(points, triangles, np.array(axes), centre, span, anatomy.ground if axes[1] is up else None)
        )
    return np.hstack(pictures)


def measure(scene, rig, frames):
    anatomy, skeleton = (body := read_body(rig)).anatomy, body.skeleton
    tops = [leg.bones[leg.swing] for leg in anatomy.legs]
    hips, lowest = [], []
    for frame in frames:
        lowest.append(evaluated(scene, rig, frame)[0][:, 2].min())
        hips.append([rig.matrix_world @ rig.pose.bones[skeleton.names[bone]].head for bone in tops])
    hips = np.array(hips)
    travel = (hips[-1] - hips[0]).mean(axis=0) / anatomy.height
    standing = (hips[..., 2].mean(axis=0) - anatomy.ground) / (skeleton.heads[tops, 2] - anatomy.ground)
    sunk = max(anatomy.ground - min(lowest), 0) / anatomy.height
    return f"{travel @ anatomy.forward:.1f} | {travel[2]:.2f} | {standing.min():.0%} | {sunk:.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--pictures", type=Path)
    arguments = parser.parse_intermixed_args()
    empty_scene()
    walks = {4: ("dog/dog_quad_walkrun_001.bvh", slice(300, 540)), 2: ("formats/asf_amc/07_05-walk.amc", slice(300))}
    sources = {legs: run(retarget.file_source(arguments.data / "mocap" / path)) for legs, (path, _) in walks.items()}
    folder, strips = arguments.data / "rigs", []
    paths = [path for path in sorted(folder.rglob("*")) if path.suffix in (".blend", ".glb", ".gltf", ".fbx")]
    print("rig | forward, heights | climb, heights | lowest hip, of rest | deepest vertex, of height | warnings")
    for path in (path for path in paths if not arguments.names or path.stem in arguments.names):
        scene = empty_scene()
        scene.render.fps, scene.footfall.finish.in_place, scene.footfall.finish.reduce = 30, False, False
        rig = api.import_rig(scene, path)
        if (legs := len(read_body(rig).anatomy.legs)) not in walks:
            print(f"{path.stem} | {legs} legs")
            continue
        source, notes = sources[legs], []
        walk = retarget.Source(source.body, cyclic.cut(source.motion, walks[legs][1]), "walk", "walk")
        run(retarget.apply_source(scene, rig, walk, "Walk"), warn=notes.append)
        notes = [note for note in notes if "No match" not in note]
        print(f"{path.stem} | {measure(scene, rig, range(1, 60, 2))} | {notes}")
        if arguments.pictures:
            strips.append(film_strip(scene, rig, range(20, 45, 5)))
    if strips:
        cv2.imwrite(str(arguments.pictures / "walks.png"), np.vstack(strips))
    leave(0)


if __name__ == "__main__":
    main()
