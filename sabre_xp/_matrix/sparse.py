"""SciPy sparse matrices. The work follows the stored entries, on the host."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, as_float, spans
from .._progress import steps
from .base import Matrix, Pooled, Pooling, Window, components
from .summary import RowSummary

ROWS_PER_BLOCK = 4096  # keeps the temporaries small beside the result


class SparseMatrix(Matrix):
    """An entry that is not stored is zero."""

    def __init__(self, array: sparse.sparray, backend: Backend) -> None:
        array = sparse.csr_array(array)
        if not array.has_canonical_format:
            array = array.copy()
            array.sum_duplicates()
        self._array = sparse.csr_array(
            (as_float(array.data), array.indices, array.indptr), shape=array.shape
        )
        super().__init__(array.shape[0], self._array.dtype, backend)

    def rows(self, items: np.ndarray) -> Array:
        return self.backend.put(self._array[items].toarray())

    def among(self, items: np.ndarray) -> Array:
        return self.backend.put(self._array[items][:, items].toarray())

    def subset(self, items: np.ndarray) -> Matrix:
        if len(items) == self.n:
            return self
        return SparseMatrix(self._array[items][:, items], self.backend)

    def linked_groups(self, floor: float, largest_dense: int) -> np.ndarray:
        if floor != 0:
            return super().linked_groups(floor, largest_dense)
        return components(self._array > 0)

    def summary(self, probes: np.ndarray) -> RowSummary:
        total = RowSummary.empty(*probes.shape)
        for rows, row, column, value in self._blocks():
            height, off = rows.stop - rows.start, row + rows.start != column
            finite = np.isfinite(value)
            usable = off & finite
            has_zero = np.bincount(row[off], minlength=height) < self.n - 1
            low, high = np.where(has_zero, 0, np.inf), np.where(has_zero, 0, -np.inf)
            np.minimum.at(low, row[usable], value[usable].astype(float))
            np.maximum.at(high, row[usable], value[usable].astype(float))
            block = sparse.coo_array((np.where(usable, value, 0), (row, column)), (height, self.n))
            part = RowSummary(
                low,
                high,
                np.bincount(row, off & np.isnan(value), height),
                np.bincount(row, off & np.isinf(value), height),
                np.bincount(row, np.where(~off & finite, value, 0), height),
                block @ probes,
                block.T @ probes[rows, 0],
            )
            total.add(part, rows.start, 0)
        return total

    def pool(self, pooling: Pooling) -> Pooled:
        window, count, factors = pooling.window, pooling.count, pooling.weights * pooling.gains
        zero = float(pooling.scale(np.zeros(1))[0])
        background = zero * np.bincount(pooling.groups, factors, count)
        means = np.empty((self.n, count), self.dtype)
        near = np.full((self.n, window.width if window else 0), zero, self.dtype)
        for rows, row, column, value in self._blocks():
            height, off = rows.stop - rows.start, row + rows.start != column
            # From here on the diagonal is an entry that was never observed.
            row = np.concatenate([row[off], np.arange(height)])
            column = np.concatenate([column[off], np.arange(rows.start, rows.stop)])
            value = np.concatenate([pooling.scale(value[off]), np.full(height, np.nan)])
            holes, cell = np.isnan(value), row * count + pooling.groups[column]
            changes = (np.where(holes, 0, value) - zero) * factors[column]
            sums = np.bincount(cell, changes, height * count).reshape(height, count) + background
            absent = np.bincount(cell[holes], pooling.weights[column[holes]], height * count)
            means[rows] = pooling.means(sums, absent.reshape(height, count))
            if window:
                _fill_window(near, window, row + rows.start, column, value)
        return Pooled(self.backend.put(means), window and self.backend.put(near))

    def _blocks(self) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
        """Blocks of rows, with the row in the block, the column and the value of each entry."""
        blocks = spans(self.n, ROWS_PER_BLOCK)
        for rows in steps(blocks, len(blocks)):
            block = self._array[rows].tocoo()
            yield rows, block.row.astype(np.int64), block.col, block.data


def _fill_window(
    near: np.ndarray, window: Window, row: np.ndarray, column: np.ndarray, value: np.ndarray
) -> None:
    offset = (np.argsort(window.order)[column] - window.starts[row]) % len(window.order)
    inside = offset < window.width
    near[row[inside], offset[inside]] = value[inside]
