"""Some rows of a table, dense on any device or sparse on the host."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Array, as_float, like, namespace, single, sums_by_group, taken, to_host


@dataclass(frozen=True)
class Cells:
    """`values` is 0 where `missing` is 1. With no missing cell, that is None."""

    values: Any
    missing: Any = None

    @classmethod
    def of(cls, block: Any) -> "Cells":
        """From rows in which NaN marks a missing cell."""
        whole = cls(block)
        xp = namespace(whole.here)
        if not to_host(xp.any(xp.isnan(whole.here))):
            return whole
        return cls(
            whole.each(lambda x: xp.where(xp.isnan(x), 0.0, x)).values,
            whole.each(lambda x: as_float(xp.astype(xp.isnan(x), x.dtype))).values,
        )

    @property
    def is_sparse(self) -> bool:
        return sparse.issparse(self.values)

    @property
    def here(self) -> Array:
        """An array on the same device, of the same precision."""
        return self.values.data if self.is_sparse else self.values

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape

    def each(self, function: Callable[[Array], Array]) -> "Cells":
        """With a function applied to every value. It must take 0 to 0."""
        if not self.is_sparse:
            return Cells(function(self.values), self.missing)
        stored = function(self.values.data), self.values.indices, self.values.indptr
        return Cells(sparse.csr_array(stored, self.shape), self.missing)

    def times(self, factors: Array, axis: int) -> "Cells":
        """With a factor for each row (axis 0) or each column (axis 1)."""
        if not self.is_sparse:
            return self.each(lambda x: x * (factors if axis else factors[:, None]))
        if axis:
            return self.each(lambda x: x * factors[self.values.indices])
        return self.each(lambda x: x * np.repeat(factors, np.diff(self.values.indptr)))

    def minus(self, offsets: Array) -> "Cells":
        """For dense rows. Missing cells stay 0."""
        shifted = self.values - offsets
        return Cells(
            shifted if self.missing is None else shifted * (1 - self.missing), self.missing
        )

    def take(self, indices: np.ndarray, axis: int = 0) -> "Cells":
        return self._both(lambda part: taken(part, indices, axis))

    def beside(self, other: "Cells") -> "Cells":
        """These rows, which are on the host, stored as those of `other` are."""
        if other.is_sparse:
            return self._both(lambda part: sparse.csr_array(part, dtype=other.here.dtype))
        return self.dense()._both(lambda part: like(other.here, part))

    def on_host(self) -> "Cells":
        return self if self.is_sparse else self._both(to_host)

    def single(self) -> "Cells":
        """For dense rows."""
        return self._both(single)

    def dense(self) -> "Cells":
        return self._both(lambda part: part.toarray()) if self.is_sparse else self

    def totals(self) -> Array:
        """The sum of each row."""
        return self.values @ like(self.here, np.ones(self.shape[1]))

    def shares(self) -> "Cells":
        """Each row over its sum."""
        totals = self.totals()
        return self.times(1 / namespace(totals).where(totals > 0, totals, 1.0), 0)

    def over_known(self, table: Array) -> Array:
        """For each row, the sum of the rows of `table` that stand for its known cells."""
        whole = namespace(table).sum(table, axis=0, keepdims=True)
        return whole if self.missing is None else whole - self.missing @ table

    def pooled(self, groups: np.ndarray, count: int, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each group and column: the sum of the values, and of the known cells' `sizes`."""
        keys, known = like(self.here, groups), np.bincount(groups, sizes, count)[:, None]

        def added(part: Any) -> np.ndarray:
            total = sums_by_group(part, keys, count)
            return total.toarray() if self.is_sparse else to_host(total)

        if self.missing is not None:
            lacking = Cells(self.missing).times(like(self.here, sizes), 0)
            known = known - added(lacking.values)
        return added(self.values), known

    def column_means(self) -> np.ndarray:
        """Over the known cells, on the host."""
        sums, known = self.pooled(np.zeros(self.shape[0], np.int64), 1, np.ones(self.shape[0]))
        return (sums / np.maximum(known, 1))[0]

    def filled_shares(self) -> np.ndarray:
        """For rows on the host: the share of each column's known cells that are not zero."""
        return self.each(lambda x: (x != 0).astype(x.dtype)).column_means()

    def column_deviations(self) -> np.ndarray:
        """For rows on the host. That of a constant column is infinite, so it counts for nothing."""
        rows = self if self.is_sparse else self.minus(self.column_means())
        variances = rows.each(np.square).column_means() - rows.column_means() ** 2
        return np.sqrt(np.where(variances > 0, variances, np.inf))

    def column_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest known cell of each column, on the host."""
        values, xp = self.values, namespace(self.here)
        if self.is_sparse:
            gaps = 0 if self.missing is None else self.missing.data
            has_zero = np.bincount(values.indices, minlength=self.shape[1]) < self.shape[0]
            low, high = np.where(has_zero, 0, [[np.inf], [-np.inf]]).astype(values.dtype)
            np.minimum.at(low, values.indices, np.where(gaps, np.inf, values.data))
            np.maximum.at(high, values.indices, np.where(gaps, -np.inf, values.data))
            return low, high
        low = high = values
        if self.missing is not None:
            low, high = (xp.where(self.missing > 0, far, values) for far in (np.inf, -np.inf))
        return to_host(xp.min(low, axis=0)), to_host(xp.max(high, axis=0))

    def _both(self, change: Callable[[Any], Any]) -> "Cells":
        return Cells(change(self.values), None if self.missing is None else change(self.missing))
