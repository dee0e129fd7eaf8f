"""Key images as timeline markers, which the user may also drag and delete in the timeline."""

from collections.abc import Iterable
from typing import Any

_NAME = "Key Pose"


def _markers(scene: Any) -> list[Any]:
    return [marker for marker in scene.timeline_markers if marker.name == _NAME]


def frames(scene: Any) -> list[int]:
    return sorted({marker.frame for marker in _markers(scene)})


def replace(scene: Any, wanted: Iterable[int]) -> None:
    wanted = sorted(set(wanted))
    for marker in _markers(scene):
        scene.timeline_markers.remove(marker)
    for frame in wanted:
        scene.timeline_markers.new(_NAME, frame=frame).select = False


def add(scene: Any, frame: int) -> None:
    replace(scene, [*frames(scene), frame])


def remove(scene: Any, frame: int) -> None:
    replace(scene, set(frames(scene)) - {frame})


def move_nearest(scene: Any, frame: int) -> None:
    remove(scene, min(frames(scene), key=lambda key: abs(key - frame)))
    add(scene, frame)
