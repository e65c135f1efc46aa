"""The operations that every kind of storage offers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._backend import Array, Backend, like, namespace, spans, to_host
from .scale import Scale
from .summary import RowSummary

ENTRIES_PER_FETCH = 2**25  # bounds the memory of reading many whole rows
SCALE_SAMPLE, SCALE_ROWS = 200_000, 24  # entries, but at least this many rows


def components(links: Any) -> np.ndarray:
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    return connected_components(links, directed=False)[1]


@dataclass(frozen=True)
class Window:
    """For item i, the `width` columns of `order` from place `starts[i]` on, wrapping at the end."""

    order: np.ndarray
    starts: np.ndarray
    width: int


@dataclass(frozen=True)
class Pooling:
    """Asks for each row's weighted mean, after scaling, over each of `count` groups of columns.

    An entry is multiplied by its column's gain first. Entries in the `window` come back singly.
    """

    scale: Scale
    groups: np.ndarray
    count: int
    weights: np.ndarray
    gains: np.ndarray
    window: Window | None = None

    @classmethod
    def plain(cls, scale: Scale, groups: np.ndarray, count: int) -> "Pooling":
        """Equal weights, except none for an item whose group is negative."""
        weights = (groups >= 0).astype(float)
        return cls(scale, np.maximum(groups, 0), count, weights, np.ones(len(groups)))

    @property
    def totals(self) -> np.ndarray:
        return np.bincount(self.groups, self.weights, self.count)

    def means(self, sums: Array, absent: Array) -> Array:
        """NaN where the weight that is `absent` from a sum is the whole group's."""
        totals = like(sums, self.totals)
        present = totals - absent
        return sums / namespace(sums).where(present > 1e-4 * totals, present, math.nan)


@dataclass(frozen=True)
class Pooled:
    """One row for each item. NaN stands for the diagonal and for what was never observed."""

    means: Array
    near: Array = None


class Matrix(ABC):
    """A square matrix whose rows come out as floats on `backend`."""

    distributed = False  # if so, reading any rows costs as much as a pass over all

    def __init__(self, n: int, dtype: np.dtype, backend: Backend) -> None:
        self.n, self.dtype, self.backend = n, dtype, backend

    @abstractmethod
    def rows(self, items: np.ndarray) -> Array: ...

    @abstractmethod
    def pool(self, pooling: Pooling) -> Pooled: ...

    def summary(self, probes: np.ndarray) -> RowSummary:
        raise NotImplementedError("only a whole input is summarised")

    def uploaded(self) -> "Matrix":
        """The same matrix, kept on the back end if that spares reading it again."""
        return self

    def linked_groups(self, floor: float, largest_dense: int) -> np.ndarray:
        """Components of the graph of entries other than `floor`, or one group if that is costly."""
        if self.n > largest_dense:
            return np.zeros(self.n, dtype=np.int64)
        entries = self.dense()
        return components(to_host((entries != floor) & ~self.backend.xp.isnan(entries)))

    def scale(self, sense: int) -> Scale:
        return Scale.fit(self.sample(), sense)

    def sample(self) -> np.ndarray:
        """The known entries of some evenly spaced rows, off the diagonal."""
        count = min(max(SCALE_SAMPLE // self.n, SCALE_ROWS), self.n)
        items = np.arange(count) * self.n // count
        sample = to_host(self.rows(items))[items[:, None] != np.arange(self.n)]
        return sample[~np.isnan(sample)]

    def subset(self, items: np.ndarray) -> "Matrix":
        """The matrix among some items, given in increasing order."""
        return self if len(items) == self.n else Subset(self, items)

    def dense(self) -> Array:
        """All entries. They may be the caller's own, and must not be written to."""
        return self.among(np.arange(self.n))

    def among(self, items: np.ndarray) -> Array:
        xp, parts = self.backend.xp, []
        for some in spans(len(items), max(1, ENTRIES_PER_FETCH // self.n)):
            rows = self.rows(items[some])
            parts.append(xp.take(rows, like(rows, items), axis=1))
        return xp.concat(parts)


class Subset(Matrix):
    """A view of some items of another matrix, which copies nothing."""

    def __init__(self, whole: Matrix, items: np.ndarray) -> None:
        super().__init__(len(items), whole.dtype, whole.backend)
        self._whole, self._items, self.distributed = whole, items, whole.distributed

    def rows(self, items: np.ndarray) -> Array:
        return self._select(self._whole.rows(self._items[items]), axis=1)

    def among(self, items: np.ndarray) -> Array:
        return self._whole.among(self._items[items])

    def subset(self, items: np.ndarray) -> Matrix:
        return self._whole.subset(self._items[items])

    def pool(self, pooling: Pooling) -> Pooled:
        window = pooling.window
        pooled = self._whole.pool(
            replace(
                pooling,
                groups=self._spread(pooling.groups),
                weights=self._spread(pooling.weights),
                gains=self._spread(pooling.gains),
                window=window
                and Window(self._items[window.order], self._spread(window.starts), window.width),
            )
        )
        return Pooled(self._select(pooled.means, 0), window and self._select(pooled.near, 0))

    def _select(self, array: Array, axis: int) -> Array:
        return self.backend.xp.take(array, like(array, self._items), axis=axis)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        everyone = np.zeros(self._whole.n, dtype=values.dtype)
        everyone[self._items] = values
        return everyone
