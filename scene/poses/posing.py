"""Examples made from other examples: mirrored to their twins, or carried over from another clip."""

from typing import Any

import numpy as np

from ...engine.core.errors import FootfallError
from ...engine.core.jobs import Job, call
from ..common import channels, stored
from ..footage.analysis import require_gait
from ..properties import settings
from . import examples, key_markers
from .fitted import fitted_of

_TWIN_PHASE = 0.06  # how far from half a stride a key may be and still serve as the twin


def mirror_to_twins(scene: Any, rig: Any) -> list[int]:
    """Key each of the artist's poses, left and right exchanged, half a stride away. Returns the frames keyed.

    Edits of a fit are not keyed there but marked as mirrored, so that they stay offsets.
    """
    from .edits import set_pose_edit
    from .mirror import mirror_pose

    cycle, action = require_gait(scene), examples.require_examples(scene)
    posed = [frame - 1 for frame in examples.posed_frames(scene, rig)]
    known = np.array(
        [key for key in {*posed, *(frame - 1 for frame in key_markers.frames(scene))} if 0 <= key < len(cycle.phase)]
    )
    poses, sources = {}, []
    for frame in posed:
        part = cycle.part_near(frame)
        if part.symmetric and part.start <= frame < part.stop:
            own = known[[cycle.part_near(key).gait == part.gait for key in known]]
            off_phase = np.abs((cycle.phase[own] - cycle.phase[frame]) % 1 - 0.5)
            near = off_phase.min() < _TWIN_PHASE
            twin = int(own[off_phase.argmin()]) if near else cycle.frame_at(part.gait, cycle.phase[frame] + 0.5, frame)
            if twin not in posed:
                sources.append(frame)
                poses[twin + 1] = mirror_pose(rig, examples.pose_on(rig, action, frame + 1))
    if not any(part.symmetric for part in cycle.parts):
        raise FootfallError("Only a walk, trot or pace has twins. If this is one, set Gait to that and analyse again.")
    if fitted_of(scene, action):
        for frame in sources:
            set_pose_edit(scene, rig, frame + 1, mirror=True)
    elif poses:
        examples.write_poses(scene, rig, poses)
        key_markers.replace(scene, [*key_markers.frames(scene), *poses])
    return sorted(poses)


def reuse_poses(scene: Any, rig: Any, source: Any) -> Job[list[int]]:
    """Make the poses that `source` has for another clip the examples of this one. Returns the frames keyed."""
    from ...engine.blend.reuse import Signature, carry_over

    cycle = require_gait(scene)
    if examples.SIGNATURE not in source:
        raise FootfallError(f'"{source.name}" is not known as the poses of a clip. Bake with it once on its own clip.')
    given = channels.read_examples(rig, source, examples.key_times(rig, source))
    signature = stored.unpack(Signature, source[examples.SIGNATURE])
    moved = yield from call(carry_over, examples=given, signature=signature, cycle=cycle)
    names = [(channel.path, index) for channel in moved.channels for index in channel.indices]
    poses = {
        int(frame) + 1: dict(zip(names, values.tolist(), strict=True))
        for frame, values in zip(moved.frames, moved.values, strict=True)
    }
    examples.use(scene, rig, examples.new_action(rig))
    examples.write_poses(scene, rig, poses, by_artist=True)
    gait = cycle.part_near(min(poses) - 1).gait
    others = [frame for frame in key_markers.frames(scene) if cycle.part_near(frame - 1).gait != gait]
    key_markers.replace(scene, [*others, *poses])
    settings(scene).poses.earlier = None
    return sorted(poses)
