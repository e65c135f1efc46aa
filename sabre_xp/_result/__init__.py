"""The result and what it does: pictures, trees, places for new items, and saving."""

from .locator import Locator
from .placing import ByFeatures, BySimilarities, Placer
from .seriation import Seriation, load, ordered_members

__all__ = [
    "ByFeatures",
    "BySimilarities",
    "Locator",
    "Placer",
    "Seriation",
    "load",
    "ordered_members",
]
