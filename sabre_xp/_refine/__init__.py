"""Refinement: fit a model of the matrix in the current order, and place every item against it."""

from .passes import FEWEST_PASSES, MOST_PASSES, Placement, place_once, refine
from .views import TiledView, WholeView

__all__ = [
    "FEWEST_PASSES",
    "MOST_PASSES",
    "Placement",
    "TiledView",
    "WholeView",
    "place_once",
    "refine",
]
