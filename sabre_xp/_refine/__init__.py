"""Refinement: fit a model of the matrix in the current order, and place every item against it."""

from .passes import Placement, place_once, refine
from .views import TiledView, WholeView

__all__ = ["Placement", "TiledView", "WholeView", "place_once", "refine"]
