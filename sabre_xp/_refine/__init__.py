"""Refinement: fit a model of the matrix in the current order, and place every item against it."""

from .passes import Placement, refine
from .views import TiledView, WholeView

__all__ = ["Placement", "TiledView", "WholeView", "refine"]
