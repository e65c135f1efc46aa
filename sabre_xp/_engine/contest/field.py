"""The orders that have entered a contest, with their misfits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._orders import ranks
from ..assess import aligned
from ..constants import NEARLY_ALL
from ..refine import Placement

SPECTRAL_BONUS = 4  # margins; a search can gain so many by fitting the noise in a few items
SAME_PLACE = 3  # standard errors; within more, an order that is clearly poorer passes for alike


class Entry(NamedTuple):
    misfit: float
    placed: Placement
    ring: bool


class Field:
    """Refined orders, each a line or a ring, under one measure of misfit.

    Rings and lines that fit alike are decided in favour of the `likelier` shape.
    """

    def __init__(self, misfit: Callable[[Placement, bool], float], n: int, likelier: str) -> None:
        error = math.sqrt(n)  # two refinements of one order differ by about this much
        self.margin = 2 * error
        self._entries: list[Entry] = []
        self._misfit = misfit
        self._ring_price = -error if likelier == "circle" else error

    def enter(self, placed: Placement, ring: bool, head_start: float = 0.0) -> Entry:
        """Add an order, and return its entry. A `head_start` is taken off its misfit."""
        misfit = self._misfit(placed, ring) - head_start + (self._ring_price if ring else 0)
        self._entries.append(Entry(misfit, placed, ring))
        return self._entries[-1]

    @property
    def ranking(self) -> list[Entry]:
        """The entries, from the least misfit up."""
        return sorted(self._entries, key=lambda entry: entry.misfit)

    @property
    def best(self) -> Entry:
        return self.ranking[0]

    @property
    def close(self) -> list[Entry]:
        """The entries of the best one's shape that fit about as well, and the best itself."""
        least, _, ring = self.best
        same_shape = (entry for entry in self._entries if entry.ring == ring)
        return [entry for entry in same_shape if entry.misfit < least + self.margin]

    def has_failed(self, entry: Entry) -> bool:
        """Return whether an entry is over a nat an item behind, as when a search has got lost."""
        return entry.misfit > self.best.misfit + len(entry.placed.position)

    def winner(self, spectral: Placement) -> Entry:
        """Return the entry to keep. Where the fit can hardly tell, the `spectral` order decides.

        In a narrow band that order is chance. It then agrees with no entry, and so has no say.
        Of the entries that are alike, the first is kept. Later ones only fit more of the noise,
        and so their errors are larger than they seem.
        """

        def cost(entry: Entry) -> float:
            agreement = np.corrcoef(ranks(entry.placed.position), spectral.position)[0, 1] ** 2
            return entry.misfit - SPECTRAL_BONUS * self.margin * agreement

        ring = self.best.ring
        same_shape = [entry for entry in self._entries if entry.ring == ring]
        chosen = min(same_shape, key=cost)
        earlier = (entry for entry in same_shape if not self.has_failed(entry))
        alike = (entry for entry in earlier if are_alike(entry.placed, chosen.placed, ring))
        return next(alike, chosen)


def are_alike(placed: Placement, other: Placement, ring: bool) -> bool:
    """Return whether all but a few items have the same place in both orders, within its errors."""
    order = placed.order
    moves = np.abs(aligned(ranks(other.position)[order], ring) - np.arange(len(order)))
    errors = np.hypot(placed.spread, other.spread)[order]
    allowed = 1 + SAME_PLACE * np.maximum(errors, np.median(errors))
    return bool(np.mean(moves <= allowed) > NEARLY_ALL)
