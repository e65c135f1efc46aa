"""What a refinement starts from, and returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._orders import inverse, signed_gap
from ..constants import FAINTEST
from ..summarise import capped

FEWEST_PASSES = 2
SETTLED = 0.4  # passes stop once items move by less than this share of their uncertainty
INDEPENDENT = 0.05  # residuals of independent noise that lie side by side correlate less than this
SHARED = 2 * INDEPENDENT  # over this, the model no longer holds


@dataclass(frozen=True)
class Placement:
    """For each item: its real-valued place, the error of that, and how its entries are used.

    Its entries are multiplied by its gain, and count as evidence on others by its weight.
    `model` is what placed the items, and can place new ones.
    """

    position: np.ndarray
    spread: np.ndarray
    gains: np.ndarray
    weights: np.ndarray
    autocorrelation: float = 0.0
    passes: int = 0
    model: Any = None

    @classmethod
    def at(cls, order: np.ndarray, spread: float) -> "Placement":
        ones = np.ones(len(order))
        return cls(inverse(order).astype(float), ones * spread, ones, ones)

    @property
    def order(self) -> np.ndarray:
        return np.argsort(self.position, kind="stable")

    @property
    def is_even(self) -> bool:
        return bool((self.gains == 1).all())

    def balanced(self, levels: np.ndarray) -> "Placement":
        """One step of matrix balancing. A faint row gets little weight, however regular it is."""
        sizes = np.maximum(levels, 1e-12) / self.gains
        gains = 1 / np.maximum(sizes / sizes.mean(), FAINTEST)
        return replace(self, gains=gains, weights=capped(self.weights, gains))

    def has_settled(self, before: "Placement", ring: bool) -> bool:
        moves = signed_gap(inverse(self.order) - inverse(before.order), len(self.spread), ring)
        return np.abs(moves - np.median(moves)).mean() <= SETTLED * (self.spread.mean() + 0.5)

    @property
    def step(self) -> int:
        """Places one standard error apart give the same posterior mean as all places do."""
        return max(1, int(np.quantile(self.spread, 0.05)))
