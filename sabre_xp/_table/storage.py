"""Read a table block by block: an array, a memory map, a CSR matrix or a Dask array."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
from array_api_compat import is_dask_array
from scipy import sparse

from .._backend import Backend, as_float, float_dtype, map_blocks, row_blocks, spans, taken
from .._progress import steps
from .cells import Cells

T = TypeVar("T")
Work = Callable[[Cells, slice], T]

ROWS_PER_BLOCK = 256  # at least: fewer slow the products
CHUNKS_PER_BATCH = 32  # of a Dask array: progress and Ctrl-C come between batches


class Table:
    """A table whose blocks of rows come out as floats on `backend`, or on the host if sparse."""

    def __init__(self, array: Any, backend: Backend) -> None:
        if sparse.issparse(array):
            array = sparse.csr_array(array)
            if not array.has_canonical_format:
                array = array.copy()
                array.sum_duplicates()
        self._array = array.rechunk({1: -1}) if is_dask_array(array) else array
        self.backend = backend
        self.shape = tuple(array.shape)
        self.n, self.width = self.shape

    def uploaded(self, spare: int) -> "Table":
        """Return the same table, kept on a GPU if it is dense and leaves `spare` bytes free."""
        if self.backend.name != "cupy" or not isinstance(self._array, np.ndarray):
            return self
        fits = self.backend.has_room(self._array.nbytes + spare)
        return Table(self.backend.put(self._array), self.backend) if fits else self

    def rows(self, items: np.ndarray) -> Cells:
        """Return some rows, given in increasing order."""
        rows = taken(self._array, items, axis=0)
        return self._cells(rows.compute() if is_dask_array(rows) else rows)

    def map(
        self, work: Work[T], width: int = 1, rows_at_least: int = ROWS_PER_BLOCK
    ) -> Iterator[T]:
        """Yield the result of `work(cells, rows)` on each block of rows, in order.

        The work makes arrays with `width` entries for each row, which limits the height of a block.
        """
        if is_dask_array(self._array):
            return self._map_chunks(work, width, rows_at_least)
        if sparse.issparse(self._array):
            reference = np.empty(0, np.float32)
            stored = self._array.nnz // self.n
        else:
            reference = self.backend.empty(float_dtype(self._array))
            stored = self.width
        blocks = row_blocks(reference, self.n, max(width, stored), rows_at_least)
        return map_blocks(
            lambda rows: work(self._cells(self._array[rows, :]), rows), blocks, reference
        )

    def _cells(self, block: Any) -> Cells:
        """Return a block of the stored array as cells of floats."""
        if sparse.issparse(block):
            return Cells.of(Cells(sparse.csr_array(block)).each(as_float).values)
        return Cells.of(as_float(self.backend.put(block)))

    def _map_chunks(self, work: Work[T], *sizes: int) -> Iterator[T]:
        """Yield what `map` does for a Dask array, whose chunks are worked on where they are."""
        import dask

        # One node holds the arrays inside `work`, so the graph does not repeat them.
        shared = dask.delayed(partial(work), traverse=False)
        heights = self._array.chunks[0]
        tasks = [
            dask.delayed(_on_chunk)(shared, sizes, chunk, int(stop - height))
            for chunk, height, stop in zip(
                self._array.to_delayed()[:, 0], heights, np.cumsum(heights)
            )
            if height
        ]
        batches = spans(len(tasks), CHUNKS_PER_BATCH)
        for batch in steps(batches, len(batches)):
            for results in dask.compute(*tasks[batch]):
                yield from results


def _on_chunk(work: Work[T], sizes: tuple[int, ...], chunk: Any, first: int) -> list[T]:
    """Return the results of the work on the blocks of one chunk, which begins at row `first`."""
    home = Backend.host() if sparse.issparse(chunk) else Backend.of(chunk)

    def shifted(cells: Cells, rows: slice) -> T:
        return work(cells, slice(first + rows.start, first + rows.stop))

    with home.active():
        return list(Table(chunk, home).map(shifted, *sizes))
