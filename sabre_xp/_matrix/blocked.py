"""Dense matrices that are read block by block: arrays of any library, and memory maps."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._backend import (
    Array,
    Backend,
    as_float,
    float_dtype,
    lies_by_columns,
    map_blocks,
    require_memory,
    single,
    spans,
)
from .._backend.blocks import block_entries
from .._backend.upload import upload
from .._kernels import Pooling, Scale, stacked, submatrix, take
from .._kernels.pooling import adder, summing
from .._kernels.row_statistics import STRIP, RowStatistics, statistics_reader
from .._kernels.strongest import Strongest, finder, lane_count
from .base import Matrix

ROWS_PER_BLOCK = 256  # at least: work that depends on n alone is then small beside a block's
LARGEST_COPY = 3000  # a subset of up to this many items is copied, and a larger one read in place
# A pass has few temporaries, so on a device it takes so many of the usual blocks at a time.
PASS_BLOCKS = 4
MEANS_TEMPORARIES = 4  # arrays of the size of a block's means that pooling holds on the way

# Given a stand-in for the device and a run of columns, it makes the work for blocks in them.
Reader = Callable[[Array, slice], Callable[[Array, int], Any]]


class DenseMatrix(Matrix):
    """An array of any library, or its part among `items`. Blocks go to the back end as needed."""

    def __init__(self, array: Array, backend: Backend, items: np.ndarray | None = None) -> None:
        super().__init__(
            array.shape[0] if items is None else len(items), float_dtype(array), backend
        )
        self._array, self._items = array, items
        self.resident = backend.holds(array)

    def uploaded(self, spare: int = 0) -> Matrix:
        wanted = self.n**2 * self.dtype.itemsize + spare
        if self.resident or not self.backend.has_room(wanted):
            return self
        on_host = isinstance(self._array, np.ndarray)
        if self.backend.name == "cupy" and on_host and not lies_by_columns(self._array):
            return ArrivingMatrix(self._array, self.backend)
        return DenseMatrix(self.backend.put(self._array), self.backend)

    def mirrored(self) -> Matrix:
        remedy = "Store both triangles, so that it can be read in blocks."
        require_memory(
            2 * self.n**2 * self.dtype.itemsize, "Mirroring the matrix", remedy, self.backend
        )
        values = self.dense()
        xp = self.backend.xp
        return DenseMatrix(xp.where(xp.isnan(values), values.T, values), self.backend)

    def dense(self) -> Array:
        return self._put(self._array) if self._items is None else super().dense()

    def rows(self, items: np.ndarray) -> Array:
        if self._items is not None:
            return self._put(submatrix(self._array, self._items[items], self._items))
        return self._put(take(self._array, items, axis=0))

    def run(self, span: slice) -> Array:
        return self._put(self._array[span, :]) if self._items is None else super().run(span)

    def between(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        if self._items is not None:
            rows, columns = self._items[rows], self._items[columns]
        return self._put(submatrix(self._array, rows, columns))

    def subset(self, items: np.ndarray) -> Matrix:
        if len(items) == self.n:
            return self
        if len(items) <= LARGEST_COPY:
            return DenseMatrix(self.among(items), self.backend)
        return DenseMatrix(
            self._array, self.backend, items if self._items is None else self._items[items]
        )

    def row_statistics(self, probes: np.ndarray) -> RowStatistics:
        return RowStatistics.stacked(self._map(partial(statistics_reader, probes), self.n // STRIP))

    def strongest(self, scale: Scale, count: int) -> Strongest:
        reader = partial(finder, scale, count, self.n)
        parts = self._as_read()._map(reader, 2 * lane_count(self.n, count))
        return Strongest.stacked(list(parts), scale)

    def pool(self, pooling: Pooling) -> Array:
        def reader(reference: Array, columns: slice) -> Callable[[Array, int], Array]:
            add = adder(pooling, summing(reference), columns)
            average = pooling.averager(summing(reference))
            return lambda block, first_row: single(average(add(block, first_row), first_row))

        width = MEANS_TEMPORARIES * (pooling.count + pooling.windows.cells)
        return stacked(list(self._as_read()._map(reader, width)))

    def by_symmetry(self) -> "DenseMatrix":
        if not lies_by_columns(self._array):
            return self
        return DenseMatrix(self._array.T, self.backend, self._items)

    @property
    def _is_read_in_place(self) -> bool:
        """Return whether a GPU's kernels read the entries where they lie, with no copy."""
        is_whole = self.backend.name == "cupy" and self.resident and self._items is None
        return is_whole and self._array.dtype == self.dtype

    def _as_read(self) -> "DenseMatrix":
        """Return the matrix or its transpose, whichever a pass reads faster.

        A GPU's threads take neighbouring rows, and so read together if those lie by columns.
        """
        by_rows = self.by_symmetry()
        return DenseMatrix(by_rows._array.T, self.backend) if self._is_read_in_place else by_rows

    def _put(self, entries: Array) -> Array:
        """Return some entries as floats on the back end."""
        return as_float(self.backend.put(entries))

    def _map(self, reader: Reader, width: int) -> Iterator[Any]:
        """Yield the result of the reader's work on each block of rows.

        Where no block is copied, only the work takes room, about `width` entries for each row.
        """
        reference = self.backend.empty(self.dtype)
        work = reader(reference, slice(0, self.n))
        blocks = self._blocks(width if self._is_read_in_place else self.n)
        return map_blocks(lambda span: work(self.run(span), span.start), blocks, reference)

    def _blocks(self, width: int) -> list[slice]:
        """Return the rows of each block of a pass that holds `width` entries for each row."""
        entries = block_entries(self.backend.empty(self.dtype), PASS_BLOCKS)
        return spans(self.n, max(entries // max(width, 1), ROWS_PER_BLOCK))


class ArrivingMatrix(DenseMatrix):
    """A host matrix that moves to a GPU in its first pass, whose work runs behind the upload."""

    def row_statistics(self, probes: np.ndarray) -> RowStatistics:
        if self.resident:
            return super().row_statistics(probes)
        whole = self.backend.xp.empty(self.shape, dtype=self._array.dtype)
        read = statistics_reader(probes, self.backend.empty(self.dtype), slice(0, self.n))
        waiting, facts = deque(self._blocks(self.n)), []
        for arrived in upload(self._array, whole):
            while waiting and waiting[0].stop <= arrived:
                rows = waiting.popleft()
                facts.append(read(as_float(whole[rows]), rows.start))
        self._array, self.resident = whole, True
        return RowStatistics.stacked(facts)
