"""The result, its pictures, and how it places new items."""

from .locator import Locator
from .pickles import register_old_names
from .placing import ByFeatures, BySimilarities, Placer
from .seriation import Seriation

__all__ = ["ByFeatures", "BySimilarities", "Locator", "Placer", "Seriation"]

register_old_names()
