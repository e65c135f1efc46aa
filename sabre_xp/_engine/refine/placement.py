"""What a refinement starts from, and returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._orders import inverse, quantiles, signed_gap
from ..constants import FAINTEST
from ..summarise import capped

FEWEST_PASSES = 2  # the first has only a rough start to fit its model to
SETTLED = 0.4  # passes stop once items move by less than this share of their uncertainty
INDEPENDENT = 0.05  # residuals of independent noise that lie side by side correlate less than this
SHARED = 2 * INDEPENDENT  # over this, the model no longer holds


@dataclass(frozen=True, eq=False)
class Placement:
    """Each item's real-valued `position`, its standard error `spread`, and how its entries count.

    An item's entries are multiplied by its gain, and count as evidence on others by its weight.
    `autocorrelation` is that of the residuals, after so many `passes`. `model` is what placed the
    items, and can place new ones.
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
        """Return the items in this order, all with one error, and with gains and weights of 1."""
        ones = np.ones(len(order))
        return cls(inverse(order).astype(float), ones * spread, ones, ones)

    @property
    def order(self) -> np.ndarray:
        """Return the item in each place."""
        return np.argsort(self.position, kind="stable")

    @property
    def rank(self) -> np.ndarray:
        """Return the place of each item."""
        return inverse(self.order)

    @property
    def shared_noise(self) -> float:
        """Return 0 for independent noise, rising to 1 for noise that is shared along rows."""
        return float(np.clip(self.autocorrelation / SHARED, 0, 1))

    @property
    def is_even(self) -> bool:
        """Return whether all items have the same coverage, so that none has a gain."""
        return bool((self.gains == 1).all())

    def balanced(self, levels: np.ndarray) -> "Placement":
        """Return the placement after one step of matrix balancing, for rows of these `levels`.

        A faint row gets little weight, however regular it is.
        """
        sizes = np.maximum(levels, 1e-12) / self.gains
        gains = 1 / np.maximum(sizes / sizes.mean(), FAINTEST)
        return replace(self, gains=gains, weights=capped(self.weights, gains))

    def agreement(self, other: "Placement") -> float:
        """Return the squared correlation of the items' ranks here and in another placement."""
        return float(np.corrcoef(self.rank, other.rank)[0, 1] ** 2)

    def has_settled(self, before: "Placement", ring: bool) -> bool:
        """Return whether the items have moved little since `before`, for their errors."""
        moves = signed_gap(self.rank - before.rank, len(self.spread), ring)
        return np.abs(moves - np.median(moves)).mean() <= SETTLED * (self.spread.mean() + 0.5)

    @property
    def step(self) -> int:
        """Return how far apart the places may be that the next pass tries.

        Places one standard error apart give the same posterior mean as all places do.
        """
        return max(1, int(quantiles(np.sort(self.spread), 0.05)))
