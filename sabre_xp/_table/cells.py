"""Some rows of a table, dense on any device or sparse on the host."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Array, as_float, namespace, single, to_device, to_host
from .._kernels import sums_by_group, take


@dataclass(frozen=True)
class Cells:
    """The `values` of some rows, which are 0 where `missing` is 1. With no hole, that is None."""

    values: Any
    missing: Any = None

    @classmethod
    def of(cls, block: Any) -> "Cells":
        """Return the cells of some rows in which NaN marks a missing cell."""
        raw = cls(block)
        xp = namespace(raw.reference)
        if not to_host(xp.any(xp.isnan(raw.reference))):
            return raw
        values = raw.each(lambda x: xp.where(xp.isnan(x), 0.0, x))
        missing = raw.each(lambda x: as_float(xp.astype(xp.isnan(x), x.dtype)))
        return cls(values.values, missing.values)

    @property
    def is_sparse(self) -> bool:
        """Return whether the rows are a SciPy sparse matrix."""
        return sparse.issparse(self.values)

    @property
    def reference(self) -> Array:
        """Return the stored values as a dense array, which shows their device and precision."""
        return self.values.data if self.is_sparse else self.values

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of rows and of columns."""
        return self.values.shape

    def each(self, function: Callable[[Array], Array]) -> "Cells":
        """Return the cells with a function applied to every value. It must take 0 to 0."""
        if not self.is_sparse:
            return Cells(function(self.values), self.missing)
        stored = function(self.values.data), self.values.indices, self.values.indptr
        return Cells(sparse.csr_array(stored, self.shape), self.missing)

    def times(self, factors: Array, axis: int) -> "Cells":
        """Return the cells times a factor for each row (axis 0) or each column (axis 1)."""
        if not self.is_sparse:
            return self.each(lambda x: x * (factors if axis else factors[:, None]))
        if axis:
            return self.each(lambda x: x * factors[self.values.indices])
        return self.each(lambda x: x * np.repeat(factors, np.diff(self.values.indptr)))

    def minus(self, offsets: Array) -> "Cells":
        """Return dense rows less these offsets. Missing cells stay 0."""
        shifted = self.values - offsets
        if self.missing is not None:
            shifted = shifted * (1 - self.missing)
        return Cells(shifted, self.missing)

    def take(self, indices: np.ndarray, axis: int = 0) -> "Cells":
        """Return some rows (axis 0) or columns (axis 1)."""
        return self._both(lambda part: take(part, indices, axis))

    def beside(self, other: "Cells") -> "Cells":
        """Return these rows, which are on the host, stored as those of `other` are."""
        if other.is_sparse:
            return self._both(lambda part: sparse.csr_array(part, dtype=other.reference.dtype))
        return self.dense()._both(lambda part: to_device(other.reference, part))

    def on_host(self) -> "Cells":
        """Return the cells on the host."""
        return self if self.is_sparse else self._both(to_host)

    def single(self) -> "Cells":
        """Return dense rows in float32."""
        return self._both(single)

    def dense(self) -> "Cells":
        """Return the cells as dense arrays."""
        return self._both(lambda part: part.toarray()) if self.is_sparse else self

    def totals(self) -> Array:
        """Return the sum of each row."""
        return self.values @ to_device(self.reference, np.ones(self.shape[1]))

    def shares(self) -> "Cells":
        """Return each row over its sum."""
        totals = self.totals()
        return self.times(1 / namespace(totals).where(totals > 0, totals, 1.0), 0)

    def over_known(self, table: np.ndarray) -> Array:
        """Return for each row the sum of the rows of a host `table` for its known cells."""
        whole = to_device(self.reference, table.sum(axis=0, keepdims=True))
        if self.missing is None:
            return whole
        return whole - self.missing @ to_device(self.reference, table)

    def pooled(self, groups: np.ndarray, count: int, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return for each group and column the sum of the values, and of known cells' `sizes`."""
        keys = to_device(self.reference, groups)
        known = np.bincount(groups, sizes, count)[:, None]

        def added(part: Any) -> np.ndarray:
            total = sums_by_group(part, keys, count)
            return total.toarray() if self.is_sparse else to_host(total)

        if self.missing is not None:
            lacking = Cells(self.missing).times(to_device(self.reference, sizes), 0)
            known = known - added(lacking.values)
        return added(self.values), known

    def column_means(self) -> np.ndarray:
        """Return the mean of each column's known cells, on the host."""
        sums, known = self.pooled(np.zeros(self.shape[0], np.int64), 1, np.ones(self.shape[0]))
        return (sums / np.maximum(known, 1))[0]

    def filled_shares(self) -> np.ndarray:
        """Return the share of each column's known cells that are not zero, for host rows."""
        return self.each(lambda x: (x != 0).astype(x.dtype)).column_means()

    def column_deviations(self) -> np.ndarray:
        """Return each column's standard deviation, for rows on the host.

        That of a constant column is infinite, so that it counts for nothing.
        """
        rows = self if self.is_sparse else self.minus(self.column_means())
        variances = rows.each(np.square).column_means() - rows.column_means() ** 2
        return np.sqrt(np.where(variances > 0, variances, np.inf))

    def column_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest known cell of each column, on the host."""
        values, xp = self.values, namespace(self.reference)
        if self.is_sparse:
            # The marks of the missing cells are stored just where the values are.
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
        """Return the cells with one change made to both the values and the marks of holes."""
        return Cells(change(self.values), None if self.missing is None else change(self.missing))
