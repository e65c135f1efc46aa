"""Step 3: fit a model of the matrix in the current order, and place every item against it."""

from .passes import INDEPENDENT, Placement, place_once, refine

__all__ = ["INDEPENDENT", "Placement", "place_once", "refine"]
