"""Markers onto a body by IK: the trunk follows withers and sacrum, the neck the head, and each leg its foot."""

from dataclasses import dataclass, replace

import numpy as np

from ..animation import ik, travel
from ..core.arrays import Array, values_at
from ..core.errors import FootfallError
from ..gait import measures
from ..geometry import rotations
from ..io.take import Take
from ..rig.kinematics import carry, rest_motion, to_world
from ..rig.model import Body, Limb, Motion
from .root_frame import root_frame_of, turned, walking_feet
from .series import frames_at_rate, smooth
from .strides import facing, home
from .takes import anchors


@dataclass(frozen=True)
class PosingTuning:
    """Lengths are in leg lengths."""

    least_size: float = 0.5  # to which a take is scaled: a spider is low, but its stride is long
    neck_gain: float = 1.2  # the head lags behind a bend that is shared along the neck
    floor_percentile: int = 15  # of a foot's height, which is its floor
    curl: float = 1.1  # radians by which a foot folds back as it lifts; one marker cannot say
    curl_height: float = 0.05  # at which that fold is mostly there
    curl_seconds: float = 0.015  # blur of the fold, against marker noise
    crouch: float = 0.12  # the most that the body sinks for its feet to reach
    crouch_percentile: int = 75  # of the frames on which they then do; the rest are left to IK
    curl_below: float = 0.6  # of the fold under the hip; it grows as the foot trails, and is gone at full reach ahead


TUNING = PosingTuning()


def pose_body(body: Body, take: Take, fps: float) -> Motion:
    """The take as a motion of `body`, `fps` a second, starting where the body stands and heading as it faces.

    The body keeps its own build: only each marker's movement about its mean place is carried over.
    """
    if not body.anatomy.legs:
        raise FootfallError("No legs were found on the rig, so markers cannot drive it. Check its Anatomy.")
    root_frame, frames, places = root_frame_of(take), frames_at_rate(len(take), take.fps, fps), anchors(body)
    back = take.having("withers", "sacrum")
    heights = root_frame.local(take.at(*back))[..., 2].mean()
    size = (np.mean([places[role][1][2] for role in back]) - body.anatomy.ground) / heights
    size = max(size, TUNING.least_size * measures.leg_length(body))
    paths = turned(values_at(root_frame.local(take.at(*take.roles)), frames) * size, facing(body))
    points = dict(zip(take.roles, np.moveaxis(paths, 1, 0), strict=True))

    motion = _trunk(body, rest_motion(body.skeleton, len(frames), fps), [points[role] for role in back])
    if "head" in points:
        motion = _neck(body, motion, points["head"] - points[back[0]])
    walking = walking_feet(take)
    motion = _legs(body, motion, [points[_driver(body, leg, walking)] for leg in body.anatomy.legs])
    hands = {
        role: points[role] - points[back[0]] for role in points if role.startswith("front") and role not in walking
    }
    motion = _arms(body, motion, hands, places[back[0]])

    heading = values_at(root_frame.heading, frames)
    heading = heading - heading[: max(1, round(fps))].mean()
    steps = turned(np.tile(body.anatomy.forward, (len(frames), 1, 1)), heading)[:, 0]
    moves = np.linalg.norm(root_frame.path[-1] - root_frame.path[0]) > root_frame.size or np.ptp(heading) > np.pi / 2
    if not moves:
        return motion
    steps *= values_at(root_frame.speed, frames)[:, None] * size / root_frame.size / fps
    turns = rotations.about("z", heading)
    shifts = np.cumsum(steps, axis=0) - steps[0] + home(body) - rotations.rotate(turns, home(body))
    return travel.move(motion, travel.Travel(turns, shifts))


def _driver(body: Body, leg: Limb, feet: tuple[str, ...]) -> str:
    """Legs take turns from the back, so that six legs walk in tripods; a missing front foot copies its diagonal."""
    rows = max(other.row for other in body.anatomy.legs)
    if (rows - leg.row) % 2 == 0:
        return f"hind_{leg.side}"
    return f"front_{leg.side}" if f"front_{leg.side}" in feet else f"hind_{'left' if leg.side == 'right' else 'right'}"


def _trunk(body: Body, motion: Motion, back: list[Array]) -> Motion:
    middle, spine = np.mean(back, axis=0), back[0] - back[-1]
    turns = (
        rotations.between(spine.mean(axis=0), spine) if len(back) > 1 else rotations.about("z", np.zeros(len(middle)))
    )
    centre = measures.centre(body, body.skeleton.heads)
    shifts = centre + middle - middle.mean(axis=0) - rotations.rotate(turns, centre)
    return travel.move(motion, travel.Travel(turns, shifts), measures.body_bones(body))


def _neck(body: Body, motion: Motion, reach: Array) -> Motion:
    anatomy = body.anatomy
    bones = list(anatomy.neck) or [anatomy.head] * (anatomy.head >= 0)
    if not bones:
        return motion
    chest = to_world(motion)[0][:, measures.trunk(body)[-1]]
    turn = rotations.to_rotvec(rotations.between(reach.mean(axis=0), rotations.rotate(rotations.inverse(chest), reach)))
    shares = 0.5 ** np.arange(len(bones))  # most at the base, where it moves the head most
    local = motion.rotations.copy()
    local[:, bones] = rotations.from_rotvec(turn[:, None] * (TUNING.neck_gain * shares / shares.sum())[:, None])
    return replace(motion, rotations=local)


def _legs(body: Body, motion: Motion, feet: list[Array]) -> Motion:
    legs, paths = body.anatomy.legs, np.stack(feet, axis=1)
    moved = paths - paths.mean(axis=0)
    moved[..., 2] = np.maximum(paths[..., 2] - np.percentile(paths[..., 2], TUNING.floor_percentile, axis=0), 0)
    targets, reach = np.array([leg.tip for leg in legs]) + moved, measures.leg_length(body)
    forward = moved @ body.anatomy.forward
    behind = np.clip(
        TUNING.curl_below - TUNING.curl_below * forward / np.maximum(np.abs(forward).max(axis=0), 1e-9), 0, 1
    )
    lifted = np.tanh(moved[..., 2] / (TUNING.curl_height * reach))
    rolling = np.array([not ik.has_short_foot(body, leg) for leg in legs])
    pitch = smooth(TUNING.curl * lifted * behind, TUNING.curl_seconds * motion.fps) - rolling * np.arctan2(
        forward, reach
    )
    foot_turns = rotations.from_rotvec(pitch[..., None] * body.anatomy.left)
    short = np.percentile(
        ik.shortfall(body, *to_world(motion), targets, foot_turns).max(axis=1), TUNING.crouch_percentile
    )
    sink = np.tile(-min(short, TUNING.crouch * reach) * body.anatomy.up, (len(motion), 1))
    lowered = travel.move(motion, travel.shifting(sink), measures.body_bones(body))
    return ik.place_feet(body, lowered, targets, foot_turns)


def _arms(body: Body, motion: Motion, hands: dict[str, Array], back: tuple[int, Array]) -> Motion:
    """`hands` are seen from the point `back`, a bone and a rest position."""
    arms = [limb for limb in body.anatomy.limbs if limb.kind == "arm" and f"front_{limb.side}" in hands]
    if not arms:
        return motion
    origin = carry(body.skeleton, *to_world(motion), np.array([back[0]]), back[1][None])
    reaching = tuple(replace(arm, kind="leg", foot=len(arm.bones)) for arm in arms)
    targets = origin + np.stack([hands[f"front_{arm.side}"] for arm in arms], axis=1)
    return ik.place_feet(replace(body, anatomy=replace(body.anatomy, limbs=reaching)), motion, targets)
