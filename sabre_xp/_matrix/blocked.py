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
    row_blocks,
    transposed,
)
from .._progress import steps
from .base import Matrix, Pooled, Pooling
from .pooling import Picked, group_sums, window_entries
from .summary import RowSummary, summarise

ROWS_PER_BLOCK = 128  # at least: work that depends on n alone is then small beside a block's
RESIDENT_SHARE = 0.5  # of free device memory; a larger host matrix is streamed in every pass
TASKS_PER_BATCH = 128  # Dask chunks in flight: progress and Ctrl-C come between batches


class DenseMatrix(Matrix):
    """An array of any library. Blocks of it go to the back end as they are needed."""

    def __init__(self, array: Array, backend: Backend) -> None:
        super().__init__(array.shape[0], float_dtype(array), backend)
        self._array = array

    def uploaded(self) -> Matrix:
        free = self.backend.free_bytes()
        fits = free is None or self.n**2 * self.dtype.itemsize <= RESIDENT_SHARE * free
        return DenseMatrix(self.backend.put(self._array), self.backend) if fits else self

    def dense(self) -> Array:
        return as_float(self.backend.put(self._array))

    def rows(self, items: np.ndarray) -> Array:
        if isinstance(self._array, np.ndarray):
            # NumPy's `take` would first copy the whole of an array that is not contiguous.
            return as_float(self.backend.put(self._array[items]))
        taken = namespace(self._array).take(self._array, like(self._array, items), axis=0)
        return as_float(self.backend.put(taken))

    def summary(self, probes: np.ndarray) -> RowSummary:
        def work(rows: slice) -> list[tuple[RowSummary, int, int]]:
            block = self.backend.put(self._array[rows, :])
            # Only the square on the diagonal needs masks, so it is cut out.
            pieces = [(0, rows.start), (rows.start, rows.stop), (rows.stop, self.n)]
            return [
                (summarise(probes, block[:, start:stop], rows.start, start), rows.start, start)
                for start, stop in pieces
                if start < stop
            ]

        total = RowSummary.empty(*probes.shape)
        for parts in self._map(work, 2 * ROWS_PER_BLOCK):
            for part in parts:
                total.add(*part)
        return total

    def pool(self, pooling: Pooling) -> Pooled:
        xp, window, here = self.backend.xp, pooling.window, self.backend.empty(self.dtype)
        by_group = np.argsort(pooling.groups, kind="stable")

        def work(span: slice) -> tuple[slice, Array, Array]:
            picked = self._pick(by_group[span])
            first, last = pooling.groups[picked.items[[0, -1]]].tolist()
            groups = slice(first, last + 1)
            entries = window and pooling.scale(window_entries(window, picked))
            return groups, group_sums(pooling, picked, groups), entries

        totals = xp.zeros((2, pooling.count, self.n), dtype=here.dtype, device=self.backend.device)
        near = []
        for groups, sums, entries in self._map(work, ROWS_PER_BLOCK):
            totals[:, groups, :] += sums
            near.append(entries)

        def means_of(items: slice) -> Array:
            return pooling.means(*(transposed(totals[part, :, items]) for part in range(2)))

        means = xp.concat(list(map_blocks(means_of, row_blocks(here, self.n, pooling.count), here)))
        if window is None:
            return Pooled(means)
        return Pooled(means, xp.take(xp.concat(near), like(here, np.argsort(by_group)), axis=0))

    def _pick(self, items: np.ndarray) -> Picked:
        """Host arrays of floats are read in place."""
        array = self._array
        if (
            isinstance(array, np.ndarray)
            and self.backend.holds(array)
            and array.dtype == self.dtype
        ):
            # A DataFrame's values lie by columns, which by symmetry serve as well as its rows.
            for source in (array, array.T):
                if source.flags.c_contiguous:
                    return Picked(source, items, items)
        return Picked.all_of(self.rows(items), items)

    def _map(self, work: Callable[[slice], Any], rows: int) -> Iterator[Any]:
        here = self.backend.empty(self.dtype)
        return map_blocks(work, row_blocks(here, self.n, self.n, rows), here)


class DaskMatrix(Matrix):
    """A Dask array. Each chunk is reduced where it is, on whatever scheduler is current."""

    distributed = True

    def __init__(self, array: Any, backend: Backend) -> None:
        super().__init__(array.shape[0], float_dtype(np.empty(0, array.dtype)), backend)
        self._array = array

    def rows(self, items: np.ndarray) -> Array:
        wanted, inverse = np.unique(items, return_inverse=True)
        bands = self._map(partial(_chosen_rows, wanted), _side_by_side)
        rows = self.backend.xp.concat([self.backend.put(band) for band in bands])
        return self.backend.xp.take(rows, like(rows, inverse), axis=0)

    def summary(self, probes: np.ndarray) -> RowSummary:
        total = RowSummary.empty(*probes.shape)
        for parts, first_row in zip(self._map(partial(summarise, probes), list), self._starts(0)):
            for part, first_column in zip(parts, self._starts(1)):
                total.add(part, first_row, first_column)
        return total

    def pool(self, pooling: Pooling) -> Pooled:
        xp, count, means, near = self.backend.xp, pooling.count, [], []
        for band in map(self.backend.put, self._map(partial(_pool_chunk, pooling), sum, fan_in=4)):
            means.append(pooling.means(band[:, :count], band[:, count : 2 * count]))
            near.append(pooling.window and pooling.scale(band[:, 2 * count :]))
        return Pooled(xp.concat(means), pooling.window and xp.concat(near))

    def _starts(self, axis: int) -> list[int]:
        return np.cumsum((0, *self._array.chunks[axis]))[:-1][self._filled(axis)].tolist()

    def _filled(self, axis: int) -> np.ndarray:
        return np.flatnonzero(self._array.chunks[axis])

    def _map(self, work: Any, combine: Any, fan_in: int | None = None) -> Any:
        """`work` on each chunk, and `combine` on the results of each band of rows."""
        import dask

        chunks = self._array.to_delayed()[np.ix_(self._filled(0), self._filled(1))]
        # One node holds the arrays inside `work`, so the graph does not repeat them.
        shared = dask.delayed(work, traverse=False)
        bands = []
        for band, first_row in zip(chunks, self._starts(0)):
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
            yield from dask.compute(*bands[first : first + batches.step])


def _apply(work: Any, chunk: Array, first_row: int, first_column: int) -> Any:
    return work(chunk, first_row, first_column)


def _pool_chunk(pooling: Pooling, chunk: Array, first_row: int, first_column: int) -> Array:
    """Sums, absent weights and window entries, side by side. Chunks of the same rows add up."""
    chunk, (height, width) = as_float(chunk), chunk.shape
    rows, columns = first_row + np.arange(height), first_column + np.arange(width)
    totals = group_sums(
        pooling, Picked.all_of(transposed(chunk), columns, first_row), slice(0, pooling.count)
    )
    parts = [totals[0, ...].T, totals[1, ...].T]
    if pooling.window is not None:
        parts.append(window_entries(pooling.window, Picked.all_of(chunk, rows, first_column)))
    return _side_by_side(parts)


def _chosen_rows(wanted: np.ndarray, chunk: Array, first_row: int, first_column: int) -> Array:
    inside = wanted[(wanted >= first_row) & (wanted < first_row + chunk.shape[0])] - first_row
    return as_float(namespace(chunk).take(chunk, like(chunk, inside), axis=0))


def _side_by_side(parts: list[Array]) -> Array:
    return namespace(parts[0]).concat(parts, axis=1)
