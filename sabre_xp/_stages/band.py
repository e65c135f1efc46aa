"""Tests for an order that shows only within a few places of the diagonal. They run on the host."""

import math

import numpy as np

from .._backend import Array, spans, to_host
from .._matrix import Matrix, Scale
from .orders import evenly_spaced

LAGS = 32  # a wider band is plain to the other methods
TRIAL_ITEMS, PARTNERS = 256, 8
CLUSTERED = 4.0  # standard errors, which chance seldom reaches
ROWS_PER_BLOCK = 128


class Band:
    """Reads the scaled matrix, with the typical entry for what is missing."""

    def __init__(self, matrix: Matrix, scale: Scale) -> None:
        self.matrix, self.scale = matrix, scale
        self._sample = np.sort(scale(matrix.sample()))
        self._typical = float(self._sample.mean())

    def rows(self, items: np.ndarray) -> np.ndarray:
        return self._scaled(self.matrix.rows(items), items, np.arange(self.matrix.n))

    def has_triangles(self) -> bool:
        """Whether an item's closest partners are close to each other, unlike in noise."""
        rows = self.rows(evenly_spaced(self.matrix.n, TRIAL_ITEMS))
        partners = np.argpartition(-rows, PARTNERS)[:, :PARTNERS]
        sides = np.triu_indices(PARTNERS, 1)
        third_sides = self._entries(partners[:, sides[0]], partners[:, sides[1]])
        surprise = self._surprise(third_sides).mean() - self._surprise(self._sample).mean()
        return bool(surprise * math.sqrt(third_sides.size) > CLUSTERED)

    def along(self, order: np.ndarray) -> np.ndarray:
        """For each place in a ring, its entries with the next `LAGS`."""
        ahead = order[(np.arange(len(order))[:, None] + np.arange(1, LAGS + 1)) % len(order)]
        return self._entries(np.broadcast_to(order[:, None], ahead.shape), ahead)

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

    def _entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Pair by pair, for two arrays of items of one shape."""
        parts = []
        for some in spans(len(rows), ROWS_PER_BLOCK):
            items = np.union1d(rows[some], columns[some])
            values = self._scaled(self.matrix.among(items), items, items)
            parts.append(values[items.searchsorted(rows[some]), items.searchsorted(columns[some])])
        return np.concatenate(parts)

    def _scaled(self, entries: Array, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        values = self.scale(np.where(rows[:, None] == columns, np.nan, to_host(entries)))
        return np.where(np.isnan(values), self._typical, values)

    def _surprise(self, values: np.ndarray) -> np.ndarray:
        """Minus the logarithm of the share of entries that are as large."""
        return -np.log(1 - np.searchsorted(self._sample, values) / (len(self._sample) + 1))
