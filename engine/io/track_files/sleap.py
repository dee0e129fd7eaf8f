"""SLEAP's HDF5 files: the analysis export, and the .slp project with its labels and predictions."""

import json
from typing import Any

import numpy as np

from ...core.files import PathLike, base_name
from . import hdf5
from .instances import Instances, check_size, from_array, labelled

_MATLAB_AXES = ["track", "xy", "node", "frame"]  # where the file does not say
_USER, _PREDICTED = 0, 1


def read_analysis(path: PathLike, file: Any) -> list[Instances]:
    def ordered(name: str, default: list[str], wanted: tuple[str, ...]) -> Any:
        axes = json.loads(file[name].attrs["dims"]) if "dims" in file[name].attrs else default
        return hdf5.read(path, file, name).transpose([axes.index(axis) for axis in wanted])

    names = hdf5.texts(hdf5.read(path, file, "node_names"))
    points = ordered("tracks", _MATLAB_AXES, ("track", "frame", "node", "xy"))
    if points.shape[2:] != (len(names), 2):
        raise ValueError("the tracks do not fit the nodes")
    check_size(path, points.shape[1], len(names))
    scores = np.full(points.shape[:3], np.nan)
    if "point_scores" in file:
        scores[:] = ordered("point_scores", ["track", "node", "frame"], ("track", "frame", "node"))
    animals = hdf5.texts(hdf5.read(path, file, "track_names")) or [""] * len(points)
    frames = np.arange(points.shape[1])
    return [
        from_array("", animal, names, frames, np.dstack([own, score]))
        for animal, own, score in zip(animals, points, scores, strict=True)
    ]


def read_project(path: PathLike, file: Any) -> list[Instances]:
    """The instances of its first skeleton. A prediction that a person has corrected is left out."""
    metadata = json.loads(file["metadata"].attrs["json"])
    skeleton = metadata["skeletons"][0]
    names = [metadata["nodes"][node["id"]]["name"] for node in skeleton.get("nx_graph", skeleton)["nodes"]]
    frames, instances = hdf5.read(path, file, "frames"), hdf5.read(path, file, "instances")
    corrected = np.isin(instances["instance_id"], instances["from_predicted"])
    instances = instances[(instances["skeleton"] == 0) & ~corrected]
    check_size(path, len(instances), len(names))
    values = np.full((len(instances), len(names), 3), np.nan)
    for kind, table in ((_USER, "points"), (_PREDICTED, "pred_points")):
        own = instances["instance_type"] == kind
        points = hdf5.read(path, file, table)[
            instances["point_id_start"][own, None].astype(int) + np.arange(len(names))
        ]
        scores = points["score"] if kind == _PREDICTED else np.full(points.shape, np.nan)
        values[own] = np.where(points["visible"][..., None], np.dstack([points["x"], points["y"], scores]), np.nan)
    row_of = {frame: row for row, frame in enumerate(frames["frame_id"].tolist())}
    frames = frames[[row_of[frame] for frame in instances["frame_id"].tolist()]]
    tracks = [json.loads(track)[1] for track in hdf5.read(path, file, "tracks_json")]
    files = [
        base_name(str(json.loads(video)["backend"].get("filename"))) for video in hdf5.read(path, file, "videos_json")
    ]
    videos = [name if files.count(name) == 1 else f"{name} {number}" for number, name in enumerate(files, 1)]
    return labelled(
        from_array("", "", names, frames["frame_idx"], values),
        [videos[video] for video in frames["video"]],
        [str(tracks[track]) if track >= 0 else "" for track in instances["track"]],
    )
