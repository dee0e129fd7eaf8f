"""What the animator asks of a motion: secondary motion, and the sliders."""

from dataclasses import dataclass, replace
from typing import Literal

# The least and greatest value of each slider.
SLIDERS = {
    "weight": (0.0, 2.0),
    "sway": (0.0, 3.0),
    "follow_through": (0.0, 3.0),
    "stride_length": (0.5, 1.5),
    "step_height": (0.25, 2.0),
    "head_height": (-1.0, 1.0),
    "exaggeration": (0.25, 2.0),
}


@dataclass(frozen=True)
class Direction:
    """`secondary` adds what the footfalls imply, by the rules of a `build`. `sway` and `follow_through` scale it.

    The others act on any motion. All are factors, but `head_height`, which runs from -1 to 1.
    """

    secondary: bool = False
    build: Literal["auto", "hoofed", "pawed"] = "auto"
    weight: float = 1.0
    sway: float = 1.0
    follow_through: float = 1.0
    stride_length: float = 1.0
    step_height: float = 1.0
    head_height: float = 0.0
    exaggeration: float = 1.0

    @property
    def is_neutral(self) -> bool:
        """Whether it leaves every motion as it is."""
        factors = (self.weight, self.stride_length, self.step_height, self.exaggeration)
        return not self.secondary and not self.head_height and all(factor == 1 for factor in factors)

    def after(self, earlier: "Direction") -> "Direction":
        """What is left to do on a motion that has had the `earlier` direction already."""
        return replace(
            self,
            secondary=self.secondary and not earlier.secondary,
            weight=max(1 + self.weight - earlier.weight, 0.0),
            stride_length=self.stride_length / earlier.stride_length,
            step_height=self.step_height / earlier.step_height,
            head_height=self.head_height - earlier.head_height,
            exaggeration=self.exaggeration / earlier.exaggeration,
        )

    def amount(self, slider: float) -> float:
        """How much of a rule to apply under one of the sliders."""
        return self.secondary * slider * self.exaggeration


def top_up(present: float, rule: float, amount: float) -> float:
    """The factor on a rule's movement, of size `rule`, for a motion that has one of size `present` already.

    Up to an `amount` of 1 only what is missing is added, so what the footage or the animator gave wins.
    """
    missing = min(max(1 - present / max(rule, 1e-9), 0.0), 1.0)
    return min(amount, 1.0) * missing + max(amount - 1.0, 0.0)
