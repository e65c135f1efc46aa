"""The rows of a table, added up over bins of their order, and smoothed along it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...._backend import to_host
from ...._orders import signed_gap
from ...._table import Cells
from ...graph import NODES

FEWEST_PLACES, PLACES_PER_WIDTH = 48, 2.5  # tried; a parabola finds the best one between them


@dataclass(frozen=True)
class Pooled:
    """A table's rows, added up over the bins of an order of `n` rows.

    Each bin has the rows' `sums`, and the `known` size behind each sum. A row's size is its total
    if only its `shares` matter, and 1 otherwise.
    """

    sums: np.ndarray
    known: np.ndarray
    n: int
    ring: bool
    shares: bool

    @classmethod
    def of(cls, rows: Cells, rank: np.ndarray, n: int, ring: bool, shares: bool) -> "Pooled":
        """Return the sums of these rows, which stand at `rank` in an order of n."""
        sizes = to_host(rows.totals()) if shares else np.ones(len(rank))
        bins = min(n, NODES)
        sums, known = rows.pooled(rank * bins // n, bins, sizes)
        return cls(sums, np.maximum(known, 0).astype(sums.dtype), n, ring, shares)

    @property
    def bin_width(self) -> float:
        """Return the number of places in a bin."""
        return self.n / len(self.sums)

    def without(self, part: "Pooled") -> "Pooled":
        """Return the sums with a `part` of the rows taken out."""
        return replace(
            self, sums=self.sums - part.sums, known=np.maximum(self.known - part.known, 0)
        )

    def place_count(self, width: float) -> int:
        """Return at how many places curves of this width are worth knowing."""
        return int(np.clip(PLACES_PER_WIDTH * self.n / width, FEWEST_PLACES, NODES))

    def means(self, width: float, places: int | None = None) -> np.ndarray:
        """Return the features' Gaussian-weighted means, with a column for each of some `places`."""
        kernel = self._kernel(places or self.place_count(width), width)
        return (kernel @ self.sums / (kernel @ self.known + 1e-30)).T

    def best_width(self) -> float:
        """Return the width under which the other bins predict each bin best."""
        bins = len(self.sums)
        overall = self.sums.sum(axis=0) / (self.known.sum(axis=0) + 1e-30)
        means = (self.sums + 1e-9 * overall) / (self.known + 1e-9)
        # Roots give counts an even variance.
        means = np.sqrt(np.maximum(means, 0)) if self.shares else means
        means = (means - means.mean(axis=0)).astype(np.float32)
        gram = means @ means.T
        identity = np.eye(bins, dtype=np.float32)
        widths = self.bin_width * 1.5 ** np.arange(-1, math.log(max(bins / 8, 2), 1.5))

        def error(width: float) -> float:
            others = self._kernel(bins, width) * (1 - identity)
            # This matrix takes the bins' means to their errors, so its product with their Gram
            # matrix gives the sum of squares for all features at once.
            residuals = identity - others / (others.sum(axis=1)[:, None] + 1e-30)
            return np.vdot(residuals @ gram, residuals)

        return min(widths, key=error)

    def _kernel(self, count: int, width: float) -> np.ndarray:
        """Return the Gaussian weights of the bins, for each of `count` even places."""
        gaps = _middles(count, self.n)[:, None] - _middles(len(self.sums), self.n)
        gaps = signed_gap(gaps, self.n, self.ring)
        return np.exp(-np.minimum((gaps / width) ** 2 / 2, 30)).astype(np.float32)


def _middles(count: int, n: int) -> np.ndarray:
    """Return the middles of `count` even bins of n places."""
    return (np.arange(count) + 0.5) * n / count - 0.5
