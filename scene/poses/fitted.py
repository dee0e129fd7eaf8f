"""The fitted poses as the fit gave them, kept with the examples so that the animator's edits can be told from them."""

from dataclasses import dataclass
from typing import Any

from ...engine.core.arrays import Array
from ..common import stored
from ..properties import settings

MADE, _FITTED = "footfall_made", "footfall_fitted"
_FEWEST_FITTED = 8  # a fit leaves no gap over a tenth of a stride


@dataclass(frozen=True)
class Poses:
    """`values` (frames, channels) on scene `frames`; a channel is a data path and an index."""

    frames: tuple[int, ...]
    channels: tuple[tuple[str, int], ...]
    values: Array

    def on(self, frame: int) -> dict[tuple[str, int], float]:
        return dict(zip(self.channels, self.values[self.frames.index(frame)].tolist(), strict=True))


@dataclass(frozen=True)
class Fitted:
    """The other fields list the frames of edits: those that hold for the `whole_cycle`, those that are `mirrored`, and
    `corrections`, which the next fit follows. Any other edit is added to the next fit as an offset."""

    poses: Poses
    whole_cycle: tuple[int, ...] = ()
    mirrored: tuple[int, ...] = ()
    corrections: tuple[int, ...] = ()

    def uses(self, frame: int) -> dict[str, bool]:
        """How the edit on a scene frame is used, by the arguments of `set_pose_edit`."""
        whole_cycle, mirror = frame in self.whole_cycle, frame in self.mirrored
        return {"whole_cycle": whole_cycle, "mirror": mirror, "keep_offset": frame not in self.corrections}


def fitted_of(scene: Any, action: Any) -> Fitted | None:
    if not action:
        return None
    if _FITTED in action:
        return stored.unpack(Fitted, action[_FITTED])
    # Poses that were saved before edits were offsets list the fitted ones only as made by Footfall.
    made = stored.unpack(Poses, action.get(MADE, ""))
    return Fitted(made) if made and len(made.frames) >= _FEWEST_FITTED and settings(scene).fit.result else None


def keep_fitted(scene: Any, action: Any, fitted: Fitted | None) -> None:
    action[_FITTED] = stored.pack(scene, fitted) if fitted else ""
