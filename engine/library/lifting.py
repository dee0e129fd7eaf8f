"""From 2D tracks to a whole 3D take: the library's markers and, where it has one, its skeleton."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..animation import ik, travel
from ..core.arrays import Array, values_at
from ..core.errors import FootfallError
from ..core.progress import Progress, part, silent
from ..gait import measures
from ..geometry import rotations
from ..io.take import FEET, Take
from ..rig.kinematics import sample as sample_motion
from ..rig.kinematics import to_world
from ..rig.model import Motion
from . import strides, video_fit
from .matching import DEFAULT_FPS, Match, Movements, match
from .observations import Observations, unswapped
from .poses import RATE, LibraryPoses
from .recognition import Recognition, off_beat, summarised, vote
from .reconstruction import solve
from .root_frame import root_frame_of, turned
from .series import fill_gaps, frames_at_rate, smooth
from .speed import StrideSpace
from .style import Style
from .takes import anchors, take_of
from .views import centred

Method = Literal["smooth", "online", "style"]
_COMMON_RATES = np.array([12, 15, 24, 25, 30, 50, 60, 100, 120, 200, 240, 300, 500, 1000], float)


@dataclass(frozen=True)
class LiftingTuning:
    size_neighbours: int = 32  # of each frame, which vote for the clip that lends its size and markers
    like_size: float = 0.2  # log of a ratio of heights: such clips are of one kind of animal
    marker_smoothing: float = 0.5  # library frames, for markers that follow changing neighbours
    joint_smoothing: float = 0.6  # the same for a skeleton's joints


TUNING = LiftingTuning()


@dataclass(frozen=True)
class Stereo:
    """The `second` camera's tracks of the same frames, and both `cameras` (2, 3, 4)."""

    second: Observations
    cameras: Array


@dataclass(frozen=True)
class Reconstruction:
    """The `take` heads along +X and has a row for each frame of the tracks.

    The camera's `azimuth` (0 faces the animal, 90 sees its left side) and `elevation` are in degrees.
    """

    take: Take
    recognition: Recognition
    azimuth: float
    elevation: float
    notes: list[str] = field(default_factory=list)


def recognize_match(movements: Movements, found: Match) -> Recognition:
    feet = np.array([movements.poses.roles[column] in FEET for column in found.columns])
    matched = found.project(found.mean(movements.values))
    seen = matched + fill_gaps(found.points / found.scale[:, None, None] - matched)
    seen, matched = (
        values_at(centred(points[:, feet], np.ones(feet.sum())), found.frames) for points in (seen, matched)
    )
    at = np.interp(np.arange(len(found.points)), found.frames, np.arange(len(found.frames)))
    return summarised(vote(movements.poses, found.rows, found.costs, off_beat(seen, matched), at))


def reconstruct(
    movements: Movements,
    observations: Observations,
    method: Method = "smooth",
    height: float | None = None,
    stereo: Stereo | None = None,
    progress: Progress = silent,
) -> Reconstruction:
    """`height` is that of the withers in metres, which one camera cannot tell; by default it is the neighbours'."""
    if height is not None and not 0 < height < np.inf:
        raise FootfallError(f"{height:g} is no height. Give the withers' height in metres.")
    poses, notes = movements.poses, []
    if not {"withers", "sacrum"} & set(poses.roles):
        raise FootfallError(
            "Some clips of the library lack withers and others a sacrum. Give all of them one of the two."
        )
    found = match(movements, observations, part(progress, 0.0, 0.7))
    recognition = recognize_match(movements, found)
    if recognition.gait is None:
        notes.append("The library has no gait like these tracks, so the result is rough. Add clips of that gait.")
    fps = observations.fps or DEFAULT_FPS
    if observations.fps is None:
        if recognition.gait:
            fps = float(_COMMON_RATES[np.abs(np.log(_COMMON_RATES / found.pace)).argmin()])
        notes.append(f"The tracks do not say their frame rate, so {fps:g} a second is a guess. Give the rate (fps).")
    progress(0.7, "Reconstructing")
    local = solve(movements, found, online=method == "online")
    shares = np.bincount(poses.clip[found.rows[:, : TUNING.size_neighbours]].ravel(), minlength=len(poses.sizes))
    likeliest = poses.library.clips[int(shares.argmax())]
    size, fitted = height or _typical_size(poses, likeliest.gait, poses.sizes[shares.argmax()]), None
    if method == "style" or stereo:
        progress(0.75, "Fitting the stride model")
        fitted = _fit_style(poses, found, local, recognition.gait or likeliest.gait, likeliest.take, stereo)
        local, size = fitted.local, fitted.size or size
    progress(0.9, "Adding the body")
    take = _whole_take(poses, found, local, likeliest.take, size, fps)
    if fitted and stereo:
        heading, path = fitted.heading, (fitted.position - fitted.position[0]) * (1, 1, 0) * size
    else:
        heading, path = np.zeros(len(take)), np.outer(np.cumsum(root_frame_of(take).speed) / fps, (1, 0, 0))
    azimuth = float(np.degrees(np.median(found.azimuth)) % 360)
    return Reconstruction(_moved(take, heading, path), recognition, azimuth, float(np.degrees(found.elevation)), notes)


def _typical_size(poses: LibraryPoses, gait: str, like: float) -> float:
    """The mean height of the animals that are about as tall as the best match: one match alone is a poor guess."""
    alike = np.abs(np.log(poses.sizes / like)) < TUNING.like_size
    return float(np.median(poses.sizes[alike & [clip.gait == gait for clip in poses.library.clips]]))


def _fit_style(
    poses: LibraryPoses, found: Match, local: Array, gait: str, like: Take, stereo: Stereo | None
) -> video_fit.StyleFit:
    bounds, period = strides.cut(
        local[:, [poses.roles.index(foot) for foot in FEET if foot in poses.roles]], found.pace
    )
    if not len(bounds):
        raise FootfallError("The tracks show no whole stride, which the stride model needs. Use another method.")
    names = tuple(like.roles[role] for role in poses.roles)
    bare = Take(names, like.fps, like.at(*poses.roles), dict(zip(poses.roles, names, strict=True)))
    style = Style(StrideSpace(bare, [clip for clip in poses.library.clips if clip.gait == gait]).by_gait()[gait])
    if stereo:
        roles, second = tuple(poses.roles[column] for column in found.columns), stereo.second
        if len(second.points) != len(local) or not set(roles) <= set(second.roles):
            raise FootfallError(
                f"The second camera must show {', '.join(roles)} on the same {len(local)} frames as the first, but has "
                f"{', '.join(second.roles)} on {len(second.points)}. Track the same points and frames in both."
            )
        points = unswapped(second.points[:, [second.roles.index(role) for role in roles]], roles)
        planes = video_fit.from_two_cameras(found, local, points, stereo.cameras)
    else:
        planes = video_fit.from_one_camera(found)
    return video_fit.fit(style, poses.roles, planes, strides.phase_of(bounds, period, len(local)))


def _whole_take(poses: LibraryPoses, found: Match, local: Array, like: Take, size: float, fps: float) -> Take:
    """On the spot. The markers without a role keep their neighbours' offset from the nearest marker with one."""
    takes = [clip.take for clip in poses.library.clips]
    shared, columns = strides.shared_markers(like, takes)
    names = tuple(like.names[marker] for marker in shared)
    roles = {role: like.roles[role] for role in poses.roles}
    own = [names.index(name) for name in roles.values()]
    points = np.zeros((len(local), len(names), 3))
    if len(set(own)) < len(names):
        paths = [
            values_at(root_frame_of(take).local(take.points[:, chosen]), frames_at_rate(len(take), take.fps, RATE))
            for take, chosen in zip(takes, columns, strict=True)
        ]
        mean_pose = smooth(found.mean(np.concatenate(paths)), TUNING.marker_smoothing * found.pace / RATE)
        nearest = np.linalg.norm(mean_pose[:, :, None] - mean_pose[:, None, own], axis=-1).mean(axis=0).argmin(axis=1)
        points = mean_pose + (local - mean_pose[:, own])[:, nearest]
    points[:, own] = local
    take = Take(names, fps, points * size, roles, units=like.units, up=like.up)
    motion = _blended_motion(poses, found, like) if like.body else None
    return _with_skeleton(take, like, motion) if motion else take


def _blended_motion(poses: LibraryPoses, found: Match, like: Take) -> Motion | None:
    """The mean of the neighbours that have the bones of `like`; None if some frame has no such neighbour."""
    assert like.body
    takes, weights = [clip.take for clip in poses.library.clips], found.weights()
    rows = found.rows[:, : weights.shape[1]]
    clips = poses.clip[rows]
    weights = weights * np.array([strides.same_bones(take, like.body) for take in takes])[clips]
    if not weights.any(axis=1).all():
        return None
    weights /= weights.sum(axis=1, keepdims=True)
    bones = len(like.body.skeleton.names)
    moments, offsets = np.zeros((len(rows), bones, 4, 4)), np.zeros((len(rows), bones, 3))
    for clip in np.unique(clips[weights > 1e-4]):
        used, back = np.unique(rows[clips == clip], return_inverse=True)
        near = sample_motion(
            strides.on_reference_body(takes[clip], root_frame_of(takes[clip]), like.body), poses.frames(used)
        )
        shares = np.zeros((len(rows), len(used)))
        shares[np.nonzero(clips == clip)[0], back] = weights[clips == clip]
        moments += np.tensordot(shares, near.rotations[..., None] * near.rotations[..., None, :], 1)
        offsets += np.tensordot(shares, near.offsets, 1)
    turns = np.linalg.eigh(found.on_frames(smooth(moments, TUNING.joint_smoothing)))[1][..., -1]
    size = root_frame_of(like).size
    return Motion(like.body.skeleton, like.fps, turns, found.on_frames(smooth(offsets, TUNING.joint_smoothing)) * size)


def _with_skeleton(take: Take, like: Take, motion: Motion) -> Take:
    """The blended skeleton, at its own size, with its feet moving as the reconstructed ones do."""
    assert like.body
    body, motion = like.body, replace(motion, fps=take.fps)
    targets = measures.tips(body, *to_world(motion))
    ratio = root_frame_of(like).size / root_frame_of(take).size
    for role, (bone, _) in anchors(body).items():
        for index, leg in enumerate(body.anatomy.legs):
            if role in take.having(*FEET) and leg.bones[-1] == bone:
                foot = turned(take.at(role) * ratio, strides.facing(body))[:, 0]
                targets[:, index] = targets[:, index].mean(axis=0) + foot - foot.mean(axis=0)
    posed = take_of(body, ik.place_feet(body, motion, targets), "The result")
    return replace(take, body=posed.body, motion=posed.motion)


def _moved(take: Take, heading: Array, path: Array) -> Take:
    """A take on the spot, carried along `path` (T, 3). Its skeleton goes the way that its rest pose faces."""
    motion = take.motion
    if take.body and motion:
        ratio = root_frame_of(take_of(take.body, motion, "The result")).size / root_frame_of(take).size
        turns, home = rotations.about("z", heading), strides.home(take.body)
        shifts = turned(path[:, None] * ratio, strides.facing(take.body))[:, 0] + home - rotations.rotate(turns, home)
        motion = travel.move(motion, travel.Travel(turns, shifts))
    return replace(take, points=turned(take.points, heading) + path[:, None], motion=motion)
