"""Tests for an order that shows only within a few places of the diagonal. They run on the host."""

import math

import numpy as np

from .._backend import spans, to_host
from .._matrix import Matrix, Scale
from .orders import evenly_spaced

LAGS = 32  # a wider band is plain to the other methods
TRIAL_ITEMS, PARTNERS = 256, 4
CLUSTERED = 5.0  # standard errors, which chance does not reach
BLOCK_ENTRIES = 2**21


class Band:
    """Reads the scaled matrix, with the typical entry for what is missing."""

    def __init__(self, matrix: Matrix, scale: Scale) -> None:
        self._matrix, self._scale = matrix, scale
        self._sample = np.sort(scale(matrix.sample()))
        self._typical = float(self._sample.mean())

    def rows(self, items: np.ndarray) -> np.ndarray:
        values = to_host(self._matrix.rows(items)).copy()
        values[np.arange(len(items)), items] = np.nan
        values = self._scale(values)
        return np.where(np.isnan(values), self._typical, values)

    def has_triangles(self) -> bool:
        """Whether an item's closest partners are close to each other, unlike in noise."""
        partners = np.argpartition(-self.rows(evenly_spaced(self._matrix.n, TRIAL_ITEMS)), PARTNERS)
        first, second = (partners[:, side].ravel() for side in np.triu_indices(PARTNERS, 1))
        third_sides = self._entries(first, second[:, None])
        surprise = self._surprise(third_sides).mean() - self._surprise(self._sample).mean()
        return bool(surprise * math.sqrt(third_sides.size) > CLUSTERED)

    def along(self, order: np.ndarray) -> np.ndarray:
        """For each place in a ring, its entries with the next `LAGS`."""
        n = len(order)
        return self._entries(order, order[(np.arange(n)[:, None] + np.arange(1, LAGS + 1)) % n])

    def is_chance(self, along: np.ndarray) -> bool:
        """Whether independent noise of any law could look like this in the best of its n! orders.

        By Chernoff's bound, n entries of mean surprise m have odds of exp(-n (m - 1 - log m)).
        """
        means = np.maximum(self._surprise(along).mean(axis=0), 1)
        return bool(np.sum(means - 1 - np.log(means)) < math.log(len(along)))

    def links(self, along: np.ndarray) -> np.ndarray:
        """How well each place is linked to those before it: 1 is usual, and 0 is not at all."""
        excess = along - self._typical
        weighted = excess * np.maximum(excess.mean(axis=0), 0)
        reaching = np.cumsum(weighted[:, ::-1], axis=1)[:, ::-1]  # at least so many places ahead
        links = sum(np.roll(reaching[:, lag], lag + 1) for lag in range(LAGS))
        return links / np.mean(links)

    def _entries(self, items: np.ndarray, columns: np.ndarray) -> np.ndarray:
        blocks = spans(len(items), max(1, BLOCK_ENTRIES // self._matrix.n))
        return np.concatenate(
            [np.take_along_axis(self.rows(items[at]), columns[at], axis=1) for at in blocks]
        )

    def _surprise(self, values: np.ndarray) -> np.ndarray:
        """Minus the logarithm of the share of entries that are as large."""
        return -np.log(1 - np.searchsorted(self._sample, values) / (len(self._sample) + 1))
