"""Cells of 0 and 1: each is a coin whose chance is a curve, and each row has its own richness.

Richness shifts all of a row's log odds alike. Its variance is fitted to what the places leave
unexplained. So a total that follows the order, as a count of passed tests does, stays a signal.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...._backend import Array, clamp, namespace, to_device, to_host
from ...._estimate import is_outlier
from ...._table import Cells
from ...constants import QUIETEST
from .base import Curves, Scores, columns_at, pick_columns
from .pooled import Pooled


@dataclass(frozen=True)
class Incidence(Curves):
    """The chance of a 1 in each cell. `richness` is the variance of a row's shift in log odds."""

    richness: float

    @classmethod
    def fit(
        cls, rows: Cells, rank: np.ndarray, spread: np.ndarray, pooled: Pooled, width: float
    ) -> Self:
        means = cls.smoothed(pooled, width)
        at = columns_at(rank, means)
        expected, variance = (
            pick_columns(moment, at) for moment in _moments_of_totals(rows, means)
        )
        excess = (to_host(rows.totals()) - expected) ** 2 - variance
        richness = max(float(excess.mean() / np.mean(variance**2)), 0.0)
        return cls(means, pooled.n, pooled.ring, richness)

    @staticmethod
    def smoothed(pooled: Pooled, width: float) -> np.ndarray:
        means = np.clip(pooled.means(width), 0, 1)
        # Each chance is drawn a little towards the means, so that one stray cannot veto a place.
        background = means.mean(axis=1, keepdims=True) + means.mean()
        means = (1 - 2 * QUIETEST) * means + QUIETEST * background
        return np.clip(means, 1e-5, 1 - 1e-5)  # a group's rows may all be alike

    def scores(self, rows: Cells) -> Scores:
        xp = namespace(rows.reference)
        rows = rows.each(lambda x: clamp(x, 0.0, 1.0))  # a new row may hold counts
        slope, offset = self._tables
        scores = rows.values @ to_device(rows.reference, slope) + rows.over_known(offset)
        if self.richness:
            scores = scores + self._gain_of_richness(rows)
        fit = xp.max(scores, axis=1)
        return Scores(scores, xp.ones_like(fit), fit)

    def outliers(self, rows: Cells) -> np.ndarray:
        fit = to_host(self.scores(rows).fit)
        gain = fit - to_host(self.flat().scores(rows).fit)
        means = self.means
        entropy = -(means * np.log(means) + (1 - means) * np.log1p(-means)).sum(axis=0).mean()
        return is_outlier(gain, -fit / entropy)

    def log_likelihoods(self, rows: Cells, first: Self) -> np.ndarray:
        return to_host(self.scores(rows).by_place).astype(float)

    @property
    def expected_totals(self) -> np.ndarray:
        return self.means.sum(axis=0)

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the log odds of a 1, and the logarithm of the chance of a 0."""
        means = np.ascontiguousarray(self.means)
        return np.log(means / (1 - means)), np.log1p(-means)

    def _gain_of_richness(self, rows: Cells) -> Array:
        """Return what the shift adds to the log-likelihood, by Laplace's approximation.

        A free shift would gain the binomial divergence of the row's total from the expected one.
        """
        xp = namespace(rows.reference)
        found = rows.totals()[:, None]
        known = clamp(rows.over_known(np.ones((len(self.means), 1))), 1.0)
        expected, variance = (clamp(each, 1e-6) for each in _moments_of_totals(rows, self.means))
        lacking = clamp(known - found, 0.0)
        divergence = found * xp.log(clamp(found, 1e-6) / expected)
        divergence = divergence + lacking * xp.log(clamp(lacking, 1e-6) / (known - expected))
        # Unequal chances make the total vary less than a binomial does.
        binomial = expected * (1 - expected / known)
        strength = 1 + self.richness * variance
        return divergence * binomial * self.richness / strength - xp.log(strength) / 2


def _moments_of_totals(rows: Cells, means: np.ndarray) -> tuple[Array, Array]:
    """Return the mean and the variance of the sum of a row's known cells, at each place."""
    return rows.over_known(means), rows.over_known(means * (1 - means))
