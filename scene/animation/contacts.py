"""The contacts that an action carries, as arrays. Panels draw from here, so scipy is not imported."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine.core.arrays import Array, runs
from ...engine.core.errors import FootfallError
from ...engine.gait.naming import Gait, describe_gait
from ...engine.reports.footfall_diagram import draw_diagram
from ..common import icons
from ..common.document import scene_fps


def store_contacts(
    action: Any, feet: Sequence[str], stance: Array, first_frame: int, period: int, edited: bool = False
) -> None:
    """Replace the action's contacts by `stance` (T, L), whose columns are the named `feet`."""
    stored = action.footfall_contacts
    stored.feet.clear()
    for name, down in sorted(zip(feet, stance.T, strict=True), key=lambda column: column[0]):
        foot = stored.feet.add()
        foot.name = name
        for start, stop in runs(down):
            contact = foot.contacts.add()
            contact.first, contact.last = first_frame + start, first_frame + stop - 1
    stored.first, stored.last = first_frame, first_frame + len(stance) - 1
    stored.period, stored.edited = period, edited


def stance_of(action: Any, feet: Sequence[str]) -> Array:
    """(T, L) for the named feet, on the frames that the action's contacts cover."""
    stored = action.footfall_contacts
    frames = np.arange(stored.first, stored.last + 1)
    stance = np.zeros((len(frames), len(feet)), bool)
    for column, name in enumerate(feet):
        for contact in stored.feet[name].contacts:
            stance[:, column] |= (frames >= contact.first) & (frames <= contact.last)
    return stance


def edited_stance(action: Any, feet: Sequence[str], frames: Array) -> Array | None:
    """The user's own contacts, if the action has any for exactly these feet and frames."""
    stored = action.footfall_contacts
    fits = (stored.first, stored.last) == (frames[0], frames[-1]) and set(stored.feet.keys()) == set(feet)
    return stance_of(action, feet) if stored.edited and fits else None


def gait_of(scene: Any, action: Any) -> Gait:
    stored = action.footfall_contacts
    feet = stored.feet.keys()
    return describe_gait(stance_of(action, feet), feet, scene_fps(scene), stored.period)


def diagram_icon(scene: Any, action: Any, size: tuple[int, int]) -> int:
    """The footfall diagram: all of a short action, or the page of a long one that holds the current frame."""
    stored = action.footfall_contacts
    feet = stored.feet.keys()
    start, stop = diagram_frames(scene, action)
    stance = stance_of(action, feet)[start - stored.first : stop - stored.first + 1]
    return icons.icon(("contacts", stance.tobytes(), *feet, size), lambda: draw_diagram(stance, feet, size))


def diagram_frames(scene: Any, action: Any) -> tuple[int, int]:
    stored = action.footfall_contacts
    page = max(round(5 * scene_fps(scene)), 120)
    start = stored.first + max(min(scene.frame_current, stored.last) - stored.first, 0) // page * page
    start = max(min(start, stored.last - page + 1), stored.first)
    return start, min(start + page - 1, stored.last)


def add_contact(action: Any, frame: int) -> None:
    """A short contact of the active foot at the frame."""
    stored = action.footfall_contacts
    foot = stored.feet[stored.active]
    if not stored.first <= frame <= stored.last:
        raise FootfallError(
            f'"{action.name}" has no frame {frame}. Go to a frame from {stored.first} to {stored.last}.'
        )
    foot.active = sum(contact.first < frame for contact in foot.contacts)
    contact = foot.contacts.add()
    contact.first, contact.last = frame, min(frame + 2, stored.last)
    foot.contacts.move(len(foot.contacts) - 1, foot.active)


def remove_contact(action: Any) -> None:
    stored = action.footfall_contacts
    foot = stored.feet[stored.active]
    foot.contacts.remove(foot.active)
    foot.active, stored.edited = max(min(foot.active, len(foot.contacts) - 1), 0), True
