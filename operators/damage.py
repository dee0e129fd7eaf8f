"""The way on from stored data that cannot be read."""

from typing import Any

from .base import FootfallOperator


class FOOTFALL_OT_discard_damaged(FootfallOperator):
    """Forget the Footfall data that cannot be read, so that it can be made again. Rigs, poses and actions stay"""

    bl_idname = "footfall.discard_damaged"
    bl_label = "Discard Damaged Data"

    def perform(self, context: Any) -> str:
        from ..scene.common.damage import discard_damaged

        return f"Discarded {', '.join(discard_damaged(context.scene)) or 'nothing'}"


CLASSES = (FOOTFALL_OT_discard_damaged,)
