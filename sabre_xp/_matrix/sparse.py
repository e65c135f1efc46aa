"""SciPy sparse matrices. The work follows the stored entries, on the host."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, as_float, like, map_blocks, rows, spans
from .._orders import evenly_spaced
from .base import Matrix, components
from .mirror import both_ways, is_one_sided
from .pooling import Pooling
from .scale import Scale
from .strongest import LOTS, Strongest, lots, nudge
from .summary import RowSummary

T = TypeVar("T")

OVERLAP_SAMPLE = 500
ROWS_PER_BLOCK = 2048  # keeps the temporaries small beside the result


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

    def between(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        return self.backend.put(self._array[rows][:, columns].toarray())

    def subset(self, items: np.ndarray) -> Matrix:
        if len(items) == self.n:
            return self
        return SparseMatrix(self._array[items][:, items], self.backend)

    def mirrored(self) -> Matrix:
        return SparseMatrix(both_ways(self._array), self.backend)

    def two_sided(self) -> Matrix:
        """An entry that is stored on one side stands for both, as in a graph of neighbours."""
        return self.mirrored() if is_one_sided(self._array) else self

    def linked_groups(self, floor: float, largest_dense: int) -> np.ndarray:
        if floor != 0:
            return super().linked_groups(floor, largest_dense)
        return components(self._array > 0)

    def overlaps(self) -> tuple[np.ndarray, np.ndarray]:
        array = self._array
        picks = evenly_spaced(array.nnz, OVERLAP_SAMPLE)
        ends = np.searchsorted(array.indptr, picks, side="right") - 1, array.indices[picks]
        usable = (ends[0] != ends[1]) & np.isfinite(array.data[picks])
        first, second = (array[end[usable]].astype(bool).astype(np.int32) for end in ends)
        shared = (first * second).sum(axis=1)
        return array.data[picks[usable]], shared / np.maximum(
            (first + second).sum(axis=1) - shared, 1
        )

    def summary(self, probes: np.ndarray) -> RowSummary:
        def summarise(span: slice) -> RowSummary:
            starts, row, column, value = self._entries(span)
            height, off, finite = len(starts) - 1, row + span.start != column, np.isfinite(value)
            usable = off & finite
            has_zero = np.bincount(row[off], minlength=height) < self.n - 1
            low, high = np.where(has_zero, 0, np.inf), np.where(has_zero, 0, -np.inf)
            np.minimum.at(low, row[usable], value[usable].astype(float))
            np.maximum.at(high, row[usable], value[usable].astype(float))
            block = sparse.csr_array((np.where(usable, value, 0), column, starts), (height, self.n))
            return RowSummary(
                low,
                high,
                np.bincount(row, off & np.isnan(value), height),
                np.bincount(row, off & np.isinf(value), height),
                np.bincount(row, np.where(~off & finite, value, 0), height),
                block @ probes,
                block.T @ probes[span, 0],
            )

        total, blocks = RowSummary.empty(*probes.shape), spans(self.n, ROWS_PER_BLOCK)
        for part, span in zip(map_blocks(summarise, blocks, probes), blocks):
            total.add(part, span.start, 0)
        return total

    def strongest(self, scale: Scale, count: int) -> Strongest:
        drawn, zero = lots(self.n), float(scale(np.zeros(1))[0])

        def find(span: slice) -> Strongest:
            starts, row, column, value = self._entries(span)
            found, off = Strongest.empty(len(starts) - 1, count, scale), row + span.start != column
            scaled = np.where(off, scale(value), np.nan)
            keys = scaled + nudge(scale) * (drawn[span][row] * drawn[column] % LOTS)
            rows.strongest_entries(starts, column, keys, found.values, found.items)
            changes = np.where(off, np.nan_to_num(scaled) - zero, 0)
            found.totals[:] = np.bincount(row, changes, len(found.totals)) + zero * (self.n - 1)
            return found

        return Strongest.stacked(self._map(find), scale)

    def pool(self, pooling: Pooling) -> Array:
        windows, here = pooling.windows, self._array.data
        factors, weights = like(here, pooling.weights * pooling.gains), like(here, pooling.weights)
        zero, average = pooling.scale(np.zeros(1, self.dtype)), pooling.averager(here)
        background = like(here, zero * pooling.totals(factors))
        # Columns come at random, so what is needed of each lies together, in one cache line.
        groups, places = pooling.groups.astype(np.int32), windows.places.astype(np.int32)
        fields = {"group": groups, "place": places, "factor": factors, "weight": weights}
        layout = [(name, values.dtype) for name, values in fields.items()]
        by_column = np.rec.fromarrays(list(fields.values()), layout)
        means = np.empty((self.n, background.shape[1]), np.float32)

        def fill(span: slice) -> None:
            starts, _, column, value = self._entries(span)
            tiles = windows.tiles[span]
            pooled = np.zeros((2, *means[span].shape), self.dtype)
            pooled[0] = background[tiles]
            changes = np.append(pooling.scale(value) - zero, zero)
            cells = windows.firsts[tiles], windows.step, pooling.count
            rows.pool_entries(starts, column, changes, span.start, by_column, *cells, *pooled)
            means[span] = average(pooled, span.start)

        self._map(fill)
        return self.backend.put(means)

    def _map(self, work: Callable[[slice], T]) -> list[T]:
        return list(map_blocks(work, spans(self.n, ROWS_PER_BLOCK), self._array.data))

    def _entries(self, span: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Where each of these rows starts, and the row, column and value of each entry."""
        starts = self._array.indptr[span.start : span.stop + 1].astype(np.int64)
        stored = slice(starts[0], starts[-1])
        row = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        column = self._array.indices[stored].astype(np.int32)
        return starts - starts[0], row, column, self._array.data[stored]
