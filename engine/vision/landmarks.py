"""What the part network takes and gives. Training and use share this, so that they cannot drift apart."""

LEGS = ("near_fore", "far_fore", "near_hind", "far_hind")
"""A biped has only the hind ones."""
LEVELS = ("foot", "lower", "upper")
"""Up a leg: the middle of the hoof or paw, the carpus or hock, the elbow or stifle."""
LANDMARKS = (
    *(f"{leg}_{level}" for level in LEVELS for leg in LEGS),
    *("withers", "croup", "poll", "nose", "tail_base", "tail_tip"),
)
LEG_LANDMARKS = len(LEGS) * len(LEVELS)
ANIMAL_SIZE = 100.0
"""The side, in the network's pixels, of a square with the area of the animal's bounding box."""
LARGEST_BOX = (164.0, 122.0)
"""But that box is no wider and no higher than this."""
CELL = 4
"""Pixels to a cell of a heat map. The masks have two cells for each of these, both ways."""
PEAKS = 4
"""How many modes of each heat map are kept."""
INPUTS = 5
ABSENT = 4.0
"""The logit with which "not in this picture" competes against the cells of a heat map."""
