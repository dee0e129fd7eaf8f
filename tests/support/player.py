"""Exported files as the Khronos validator and three.js see them, under Node."""

import json
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from footfall.engine.export.hierarchy import ground_point
from footfall.engine.rig.armature import apply

FOLDER = Path(__file__).resolve().parents[1] / "node"
READY = bool(shutil.which("node")) and all(
    (FOLDER / "node_modules" / name).is_dir() for name in ("three", "gltf-validator")
)
MISSING = "needs Node and its packages: run `npm install --no-package-lock` in tests/node"


@dataclass(frozen=True)
class Played:
    """`clips` gives each one's first key and duration. `poses` has the world matrices (T, N, 4, 4) of each play."""

    errors: list
    clips: dict
    names: list
    rest: np.ndarray
    poses: list

    def node(self, name):
        """The last of that name, since a bone may be named like the armature."""
        return len(self.names) - 1 - self.names[::-1].index(name)


def play(path, plays=()):
    """`plays` are (clips, phases): those clips blended evenly, at each of those parts of their durations."""
    request = {"file": str(path), "plays": [{"clips": list(clips), "phases": list(at)} for clips, at in plays]}
    done = subprocess.run(
        ["node", FOLDER / "play.mjs"], input=json.dumps(request), capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)

    def matrices(values):
        return np.reshape(values, (*np.shape(values)[:-1], 4, 4)).swapaxes(-1, -2)

    return Played(
        found["errors"], found["clips"], found["names"], matrices(found["rest"]), list(map(matrices, found["played"]))
    )


def to_file(body, points):
    """World points (..., 3) in the axes of a preset that has Y up."""
    anatomy = body.anatomy
    return (points - ground_point(body)) @ np.array([anatomy.left, anatomy.up, anatomy.forward]).T


def neighbours(animations):
    """The pairs of a set's loops that differ by one step in speed or in turning."""
    names = [animation["name"] for animation in animations]
    pairs = [(name, name.replace("Medium", other)) for name in names if "Medium" in name for other in ("Slow", "Fast")]
    pairs += [(name.partition(" Turn")[0], name) for name in names if " Turn" in name]
    return [pair for pair in pairs if set(pair) <= set(names)]


def slides(path, body, blends, samples=120):
    """For each blend of loops: the mean speed of the feet while all its loops list them as down, over the body's."""
    listed = {
        each["name"]: each for each in json.loads(Path(path).with_suffix(".footfalls.json").read_text())["animations"]
    }
    phases = np.linspace(0, 1, samples + 1)
    played, shares = play(path, [(blend, phases) for blend in blends]), []
    for blend, poses in zip(blends, played.poses, strict=True):
        speed, steps = np.linalg.norm(np.diff(poses[:, played.node("root"), :3, 3], axis=0), axis=1).mean(), []
        for leg in body.anatomy.legs:
            bone, down = body.skeleton.names[leg.bones[-1]], np.ones(samples + 1, bool)
            for loop in (listed[name] for name in blend):
                spans = [
                    np.array([each["down"], each["up"]]) / loop["seconds"]
                    for each in loop["footfalls"]
                    if each["bone"] == bone
                ]
                down &= np.any([(phases - start) % 1 <= (stop - start) % 1 for start, stop in spans], axis=0)
            node = played.node(bone)
            tips = apply(poses[:, node] @ np.linalg.inv(played.rest[node]), to_file(body, leg.tip))
            steps += list(np.linalg.norm(np.diff(tips[:, [0, 2]], axis=0), axis=1)[down[1:] & down[:-1]])
        shares.append(np.mean(steps) / speed)
    return np.array(shares)
