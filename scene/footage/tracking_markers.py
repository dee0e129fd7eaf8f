"""Blender's tracking markers as 2D keypoints."""

from typing import Any

import numpy as np

from ...engine.core.errors import FootfallError
from ...engine.io.tracks import Tracks


def tracks_of(clip: Any, size: tuple[int, int] | None = None) -> Tracks:
    """The markers of a movie clip's active tracking object, on the scene's frames, in pixels of `size` or the clip's.

    A track's weight is its confidence. Disabled markers and frames without one are gaps.
    """
    tracks = [track for track in clip.tracking.objects.active.tracks if not track.hide]
    width, height = size or clip.size
    if not width:
        raise FootfallError(f'The movie clip "{clip.name}" cannot be read. Relink it in the Movie Clip Editor.')
    listed = []
    for track in tracks:
        count = len(track.markers)
        frames, muted, places = np.empty(count, np.int32), np.empty(count, bool), np.empty(2 * count, np.float32)
        for field, values in (("frame", frames), ("mute", muted), ("co", places)):
            track.markers.foreach_get(field, values)
        frames += clip.frame_start - 2  # clip frame 1 is shown on scene frame `frame_start`
        used = ~muted & (frames >= 0) & (track.weight > 0)
        listed.append((frames[used], places.reshape(-1, 2)[used] + np.array(track.offset)))
    length = max((int(frames.max()) + 1 for frames, _ in listed if len(frames)), default=0)
    if not length:
        raise FootfallError(
            f'The movie clip "{clip.name}" has no markers. Track a few joints in the Movie Clip Editor.'
        )
    points, confidence = np.full((length, len(tracks), 2), np.nan), np.zeros((length, len(tracks)))
    for index, (frames, places) in enumerate(listed):
        points[frames, index] = places * (width, -height) + (0, height)
        confidence[frames, index] = tracks[index].weight
    return Tracks(tuple(track.name for track in tracks), points, confidence, int(confidence.any(axis=1).argmax()))
