"""From a mocap file or a Motion to a Take, with units, up axis, rate, gaps and roles worked out."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.arrays import Array, runs
from ..core.errors import FootfallError, naming
from ..core.files import PathLike
from ..gait.period import loop_period
from ..io import markers, mocap_axes, skeletal
from ..io.take import FEET, ROLES, Reading, Take, is_rate, role_label
from ..rig.anatomy import find_body
from ..rig.kinematics import carry, sample, to_world
from ..rig.mirror import mid_plane, mirror_motion
from ..rig.model import Body, Motion
from ..rig.symmetry import reflect
from . import roles
from .series import fill_gaps

SUFFIXES = (".bvh", ".amc", *markers.SUFFIXES)


@dataclass(frozen=True)
class TakeTuning:
    least_frames: int = 4  # of a take, for velocities and a seam to exist
    least_present: float = 0.5  # of the markers, for the subject to be in view on a frame
    least_seen: float = 0.5  # a marker hidden for longer than this share of the take is dropped
    long_gap_seconds: float = 0.25  # about a swing of a leg, which a bridge would lose
    loop_seconds: float = 3.0  # a shorter loop is repeated to this length
    least_loop_seconds: float = 0.01  # a shorter take has a wrong rate, and would be repeated thousands of times


TUNING = TakeTuning()


def read_take(path: PathLike, reading: Reading | None = None, notes: list[str] | None = None) -> Take:
    """Read BVH, AMC, C3D, TRC or marker CSV. What was dropped or guessed is appended to `notes`."""
    reading, notes, suffix = reading or Reading(), [] if notes is None else notes, Path(path).suffix.lower()
    mocap_axes.check_choices(reading.units, reading.up)
    if reading.fps is not None and not is_rate(reading.fps):
        raise FootfallError(f"{reading.fps:g} is no frame rate. Give one from 0.1 to 99999.")
    if suffix in markers.SUFFIXES:
        return _from_markers(str(path), markers.read_markers(path), reading, notes)
    if suffix not in SUFFIXES:
        raise FootfallError(f"{path}: is not a motion that Footfall reads. Choose one of {', '.join(SUFFIXES)}.")
    found = skeletal.read_skeletal(path, reading.units, reading.up, reading.fps)
    notes += found.notes
    with naming(path):
        body = find_body(found.motion.skeleton)
    take = take_of(body, replace(found.motion, skeleton=body.skeleton), str(path), reading.roles)
    return replace(take, read_as=(found.units, found.up))


def _from_markers(source: str, found: markers.Markers, reading: Reading, notes: list[str]) -> Take:
    notes += found.notes
    fps = reading.fps or found.fps
    if fps is None:
        raise FootfallError(f"{source}: does not say its frame rate. Add a Time column, or give the rate (fps).")
    seen = np.isfinite(found.points[..., 0])
    counts = seen.sum(axis=1)
    present = np.flatnonzero(
        counts >= TUNING.least_present * counts.max()
    )  # not before the subject enters, nor after it leaves
    span = slice(present[0], present[-1] + 1)
    kept = seen[span].mean(axis=0) >= TUNING.least_seen
    names = tuple(name for name, keep in zip(found.names, kept, strict=True) if keep)
    points, seen = found.points[span][:, kept], seen[span][:, kept]
    if len(points) < TUNING.least_frames or len(names) < 3:
        raise FootfallError(f"{source}: shows {len(names)} markers on {len(points)} frames. Use a longer, fuller take.")
    if not kept.all():
        notes.append(
            f"{source}: left out {roles.listed(sorted(set(found.names) - set(names)))}: hidden most of the time."
        )
    longest = max((stop - start for column in ~seen.T for start, stop in runs(column)), default=0) / fps
    if longest > TUNING.long_gap_seconds:
        notes.append(f"{source}: gaps of up to {longest:.1f} s were bridged, which loses the motion in them.")
    units, up = (
        reading.units or found.units or mocap_axes.guess_units(points),
        reading.up or mocap_axes.guess_up(points, found.customary_up),
    )
    points = fill_gaps(points @ mocap_axes.TO_Z_UP[up].T * mocap_axes.METRES[units])
    if not (reading.units or found.units) and (doubt := mocap_axes.doubt_about(units, points)):
        notes.append(f"{source}: {doubt}")
    parts = roles.detect(names, points, fps, roles.checked(reading.roles, names, source))
    if not roles.usable(parts):
        raise FootfallError(
            f"{source}: no back and feet were found among {roles.listed(names)}. "
            "Give the roles, such as withers=NAME, hind_left=NAME and hind_right=NAME."
        )
    trimmed = (int(span.start), int(len(counts) - span.stop))
    return Take(names, fps, points.astype(np.float32), parts, units=units, up=up, trimmed=trimmed)


def anchors(body: Body) -> dict[str, tuple[int, Array]]:
    """For each role that the body has: the bone that carries its point, and the point (3,) at rest."""
    skeleton, anatomy = body.skeleton, body.anatomy
    torso = anatomy.torso or (anatomy.root,)
    found = {"sacrum": (torso[0], skeleton.heads[torso[0]])}
    onward = (*anatomy.neck, anatomy.head)[0]
    found["withers"] = (torso[-1], skeleton.heads[onward] if onward >= 0 else skeleton.tails[torso[-1]])
    if anatomy.head >= 0:
        found["head"] = (anatomy.head, (skeleton.heads[anatomy.head] + skeleton.tails[anatomy.head]) / 2)
    for role in FEET:
        row, side = role.split("_")
        legs = sorted((leg for leg in anatomy.legs if leg.side == side), key=lambda leg: leg.row)
        others = [limb for limb in anatomy.limbs if limb.side == side and limb.kind != "leg"]
        limbs = legs[-1:] if row == "hind" else legs[:-1] or others
        if limbs:
            found[role] = (limbs[0].bones[-1], limbs[0].tip)
    return {role: found[role] for role in ROLES if role in found}


def take_of(body: Body, motion: Motion, source: str, chosen: dict[str, str] | None = None) -> Take:
    """A skeletal take. `chosen` puts a role at the head of a named bone."""
    skeleton, places = body.skeleton, anchors(body)
    for role, name in roles.checked(chosen or {}, skeleton.names, source).items():
        places[role] = (skeleton.names.index(name), skeleton.heads[skeleton.names.index(name)])
    parts = {role: role_label(role) for role in ROLES if role in places}
    if not roles.usable(parts):
        raise FootfallError(f"{source}: has no pair of legs. Give the roles hind_left=BONE and hind_right=BONE.")
    if len(motion) < TUNING.least_frames:
        raise FootfallError(f"{source}: has only {len(motion)} frames. Use a motion of a stride or more.")
    bones, rest = (np.array(column) for column in zip(*(places[role] for role in parts), strict=True))
    points = carry(skeleton, *to_world(motion), bones, rest).astype(np.float32)
    stored = Motion(skeleton, motion.fps, motion.rotations.astype(np.float32), motion.offsets.astype(np.float32))
    return Take(tuple(parts.values()), motion.fps, points, parts, replace(body, skin=None), stored)


def looped(take: Take) -> Take:
    """A short take that ends as it starts, repeated for a few seconds so that a path can cross its seam."""
    if not max(TUNING.least_loop_seconds * take.fps, 1) < len(take) <= TUNING.loop_seconds * take.fps:
        return take
    ends = take.points[[0, 1, -2, -1]]
    period = loop_period(ends - ends.mean(axis=1, keepdims=True) * (1, 1, 0), len(take))
    if not period:
        return take
    laps, frames = np.divmod(
        np.arange(period * max(2, int(np.ceil(TUNING.loop_seconds * take.fps / period))) + 1), period
    )
    stride = (take.points[-1] - take.points[0]).mean(axis=0) * (1, 1, 0) * period / (len(take) - 1)
    travel = laps[:, None, None] * stride
    motion = take.motion and sample(take.motion, frames)
    if motion:
        motion = replace(motion, offsets=motion.offsets + travel * (motion.skeleton.parents < 0)[:, None])
    return replace(take, points=(take.points[frames] + travel).astype(np.float32), motion=motion)


def excerpt(take: Take, start: int, stop: int) -> Take:
    motion = take.motion and sample(take.motion, np.arange(start, stop))
    return replace(take, points=take.points[start:stop], motion=motion)


def mirrored(take: Take) -> Take | None:
    """The take with left and right exchanged; None if it has markers without a role, whose opposites are unknown."""
    opposite = {role: role.replace("left", "@").replace("right", "left").replace("@", "right") for role in take.roles}
    if set(take.names) != set(take.roles.values()) or set(opposite.values()) != set(opposite):
        return None
    motion = take.motion
    if take.body and motion:
        motion = mirror_motion(take.body, motion)
        motion = replace(
            motion, rotations=motion.rotations.astype(np.float32), offsets=motion.offsets.astype(np.float32)
        )
        points = reflect(take.points, take.body.anatomy.left, mid_plane(take.body))
    else:
        points = take.points * (1, -1, 1)
    role_of = {name: role for role, name in take.roles.items()}
    columns = [take.names.index(take.roles[opposite[role_of[name]]]) for name in take.names]
    return replace(take, points=points[:, columns], motion=motion)
