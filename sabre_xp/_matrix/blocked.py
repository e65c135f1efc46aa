"""Dense matrices that are read block by block: arrays, memory maps and Dask arrays."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._backend import (
    Array,
    Backend,
    as_float,
    float_dtype,
    like,
    map_blocks,
    namespace,
    require_memory,
    row_blocks,
    single,
    submatrix,
    taken,
)
from .._progress import steps
from .base import Matrix
from .pooling import Pooling
from .row_statistics import RowStatistics, statistics_reader
from .scale import Scale
from .strongest import Strongest, finder

ROWS_PER_BLOCK = 256  # at least: work that depends on n alone is then small beside a block's
LARGEST_COPY = 3000  # a subset of up to this many items is copied, and a larger one read in place
TASKS_PER_BATCH = 128  # Dask chunks in flight: progress and Ctrl-C come between batches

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
        return self._put(taken(self._array, items, axis=0))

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
        total = RowStatistics.empty(*probes.shape)
        for part, first_row in self._map(partial(statistics_reader, probes)):
            total.add(part, first_row, 0)
        return total

    def strongest(self, scale: Scale, count: int) -> Strongest:
        parts = self._by_symmetry()._map(partial(finder, scale, count, self.n))
        return Strongest.stacked([part for part, _ in parts], scale)

    def pool(self, pooling: Pooling) -> Array:
        def reader(reference: Array, columns: slice) -> Callable[[Array, int], Array]:
            add = _adder(pooling, reference, columns)
            average = pooling.averager(_summing(reference))
            return lambda block, first_row: single(average(add(block, first_row), first_row))

        return self.backend.xp.concat([means for means, _ in self._by_symmetry()._map(reader)])

    def _by_symmetry(self) -> "DenseMatrix":
        """Return the transpose if the array lies by columns, as a DataFrame's values do.

        It has the same entries, and reads faster.
        """
        by_columns = isinstance(self._array, np.ndarray) and self._array.flags.f_contiguous
        return DenseMatrix(self._array.T, self.backend, self._items) if by_columns else self

    def _put(self, entries: Array) -> Array:
        """Return some entries as floats on the back end."""
        return as_float(self.backend.put(entries))

    def _map(self, reader: Reader) -> Iterator[tuple[Any, int]]:
        """Yield the result of the reader's work on each block of rows, and its first row."""
        reference = self.backend.empty(self.dtype)
        work = reader(reference, slice(0, self.n))

        def run(span: slice) -> tuple[Any, int]:
            if self._items is None:
                return work(self._put(self._array[span, :]), span.start), span.start
            return work(self.rows(np.arange(span.start, span.stop)), span.start), span.start

        return map_blocks(run, row_blocks(reference, self.n, self.n, ROWS_PER_BLOCK), reference)


class DaskMatrix(Matrix):
    """A Dask array. Each chunk is reduced where it is, on whatever scheduler is current."""

    distributed = True

    def __init__(self, array: Any, backend: Backend) -> None:
        super().__init__(array.shape[0], float_dtype(np.empty(0, array.dtype)), backend)
        self._array = array

    def rows(self, items: np.ndarray) -> Array:
        wanted, back = np.unique(items, return_inverse=True)
        rows = self._gathered(wanted, np.arange(self.n))
        return self.backend.xp.take(rows, like(rows, back), axis=0)

    def between(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        wanted_rows, rows_back = np.unique(rows, return_inverse=True)
        wanted_columns, columns_back = np.unique(columns, return_inverse=True)
        return submatrix(self._gathered(wanted_rows, wanted_columns), rows_back, columns_back)

    def subset(self, items: np.ndarray) -> Matrix:
        if len(items) == self.n:
            return self
        if len(items) <= LARGEST_COPY:
            return DenseMatrix(self.among(items), self.backend)
        return DaskMatrix(self._array[items][:, items], self.backend)

    def mirrored(self) -> Matrix:
        import dask.array as da

        array = self._array
        return DaskMatrix(da.where(da.isnan(array), array.T, array), self.backend)

    def row_statistics(self, probes: np.ndarray) -> RowStatistics:
        total = RowStatistics.empty(*probes.shape)
        for parts, first_row in self._map(partial(statistics_reader, probes), list):
            for part, first_column in zip(parts, self._starts(1)):
                total.add(part, first_row, first_column)
        return total

    def strongest(self, scale: Scale, count: int) -> Strongest:
        bands = self._map(partial(finder, scale, count, self.n), Strongest.joined)
        return Strongest.stacked([band for band, _ in bands], scale)

    def pool(self, pooling: Pooling) -> Array:
        reference = _summing(self.backend.empty(self.dtype))
        average = pooling.averager(reference)
        xp = self.backend.xp
        bands = self._map(partial(_adder, pooling), sum, fan_in=4)
        sums = ((xp.astype(self.backend.put(band), reference.dtype), row) for band, row in bands)
        return xp.concat([single(average(*each)) for each in sums])

    def _gathered(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        """Return the entries in these rows and columns, both given in increasing order."""
        bands = self._map(partial(_picker, rows, columns), _side_by_side)
        return self.backend.xp.concat([self.backend.put(band) for band, _ in bands])

    def _starts(self, axis: int) -> list[int]:
        """Return the first row (axis 0) or column (axis 1) of each chunk that is not empty."""
        return np.cumsum((0, *self._array.chunks[axis]))[:-1][self._filled(axis)].tolist()

    def _filled(self, axis: int) -> np.ndarray:
        """Return the numbers of the chunks along an axis that are not empty."""
        return np.flatnonzero(self._array.chunks[axis])

    def _map(self, reader: Reader, combine: Any, fan_in: int | None = None) -> Any:
        """Yield a result for each band of chunks, and the band's first row.

        The reader's work runs on each chunk, and `combine` joins a band's results, at most `fan_in`
        at a time.
        """
        import dask

        chunks = self._array.to_delayed()[np.ix_(self._filled(0), self._filled(1))]
        # One node holds the arrays inside `reader`, so the graph does not repeat them.
        shared = dask.delayed(partial(reader), traverse=False)
        first_rows = self._starts(0)
        bands = []
        for band, first_row in zip(chunks, first_rows):
            parts = [
                dask.delayed(_apply)(shared, chunk, first_row, first_column)
                for chunk, first_column in zip(band, self._starts(1))
            ]
            while fan_in and len(parts) > fan_in:
                groups = range(0, len(parts), fan_in)
                parts = [dask.delayed(combine)(parts[at : at + fan_in]) for at in groups]
            bands.append(dask.delayed(combine)(parts))
        batches = range(0, len(bands), max(1, TASKS_PER_BATCH // chunks.shape[1]))
        for first in steps(batches, len(batches)):
            yield from zip(dask.compute(*bands[first : first + batches.step]), first_rows[first:])


def _adder(pooling: Pooling, reference: Array, columns: slice) -> Callable[[Array, int], Array]:
    """Return the work that adds up a block in these columns over the pooling's cells."""
    return pooling.adder(_summing(reference), columns)


def _summing(reference: Array) -> Array:
    """Return a reference in the precision for sums of scaled entries.

    They need no double precision, which is very slow on most cards.
    """
    return reference if isinstance(reference, np.ndarray) else single(reference)


def _apply(reader: Reader, chunk: Array, first_row: int, first_column: int) -> Any:
    """Return the result of the reader's work on one Dask chunk, on that chunk's own device."""
    home = Backend.of(chunk)
    with home.active():
        chunk = as_float(chunk)
        columns = slice(first_column, first_column + chunk.shape[1])
        return reader(home.empty(float_dtype(chunk)), columns)(chunk, first_row)


def _picker(
    rows: np.ndarray, columns: np.ndarray, reference: Array, span: slice
) -> Callable[[Array, int], Array]:
    """Return the work that takes a chunk's share of these rows and columns."""

    def inside(items: np.ndarray, first: int, count: int) -> np.ndarray:
        return items[(items >= first) & (items < first + count)] - first

    return lambda chunk, first_row: submatrix(
        chunk, inside(rows, first_row, chunk.shape[0]), inside(columns, span.start, chunk.shape[1])
    )


def _side_by_side(parts: list[Array]) -> Array:
    """Return the parts of one band of rows as a single array."""
    return namespace(parts[0]).concat(parts, axis=1)
