"""Showing and changing what Footfall takes a rig's bones for."""

from typing import Any

from ...engine.core.errors import FootfallError
from ...engine.rig.description import Description, describe, described_body
from ..properties.anatomy import entry_of
from .anatomy_store import store, stored_description
from .rigs import found_body, read_body


def get_anatomy(rig: Any) -> Description:
    """The rig's anatomy, edits included, in the form that `set_anatomy` takes."""
    return describe(read_body(rig))


def set_anatomy(scene: Any, rig: Any, description: Description | None, source: str = "") -> None:
    """Overrule the found anatomy with the fields of `description`, or with None go back to it.

    The edits are saved with the scene. `source` names the description's file in errors.
    """
    body = found_body(rig)
    if description is not None:
        try:
            body = described_body(body, description)
        except FootfallError as error:
            raise FootfallError(
                f'{source or "The anatomy"}: does not fit "{rig.name}": {error}. '
                "Start from what `footfall anatomy` prints for this rig."
            ) from error
    store(scene, rig, describe(body), edited=description is not None)


def turn_around(scene: Any, rig: Any) -> None:
    """Find the anatomy again, with the head at the other end."""
    entry = entry_of(scene, rig)
    now = stored_description(entry) if entry and entry.edited else describe(found_body(rig))
    set_anatomy(scene, rig, {"forward": [-value for value in now["forward"]], "up": now["up"]})


def add_part(entry: Any) -> None:
    entry.parts.add()
    entry.active = len(entry.parts) - 1


def remove_part(entry: Any) -> None:
    entry.parts.remove(entry.active)
    entry.active = max(0, min(entry.active, len(entry.parts) - 1))
    note_edit(entry)


def note_edit(entry: Any) -> None:
    """From now on the entry counts; if it cannot be used, the panel says why."""
    entry.edited, entry.problem = True, ""
    try:
        described_body(found_body(entry.rig), stored_description(entry))
    except FootfallError as error:
        entry.problem = str(error)[:1].upper() + str(error)[1:]
