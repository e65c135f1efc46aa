"""Read a table block by block: an array, a memory map, a CSR matrix, a store or a Dask array."""

import math
import operator
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .._backend import Backend, as_float, float_dtype, map_blocks, row_blocks, spans
from .._chunked import Chunked
from .._kernels import take
from .._progress import Listener, listening
from .cells import Cells

T = TypeVar("T")
Work = Callable[[Cells, slice], T]

ROWS_PER_BLOCK = 256  # at least: fewer slow the products
MOST_RESULTS = 16  # that come back from a pass over a Dask array; its workers combine the rest


class Table:
    """A table whose blocks of rows come out as floats on `backend`, or on the host if sparse."""

    def __init__(self, array: Any, backend: Backend) -> None:
        if sparse.issparse(array):
            array = sparse.csr_array(array)
            if not array.has_canonical_format:
                array = array.copy()
                array.sum_duplicates()
        self._array = array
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
        if isinstance(self._array, Chunked):
            return self._cells(self._array.between(items))
        return self._cells(take(self._array, items, axis=0))

    def map(self, work: Work[T], width: int = 1) -> list[T]:
        """Return the result of `work(cells, rows)` on each block of rows, in order.

        The work makes arrays with `width` entries for each row, which limits the height of a block.
        """
        return self.fold(lambda cells, rows: [work(cells, rows)], operator.add, width)

    def fold(
        self,
        work: Work[T],
        combine: Callable[[T, T], T],
        width: int = 1,
        rows_at_least: int = ROWS_PER_BLOCK,
    ) -> T:
        """Return the results of `map` as one, into which `combine` takes them as they come."""
        if not isinstance(self._array, Chunked):
            return reduce(combine, self._blocks(work, width, rows_at_least))
        array = self._array.in_bands(rows_at_least)
        tiles = [tile for (tile,) in array.bands()]
        groups = [tiles[some] for some in spans(len(tiles), math.ceil(len(tiles) / MOST_RESULTS))]
        on_band = partial(_fold_band, work, combine, (width, rows_at_least))
        return reduce(combine, array.map(on_band, partial(reduce, combine), groups, self.backend))

    def _blocks(self, work: Work[T], width: int, rows_at_least: int) -> Iterator[T]:
        """Yield the result of the work on each block of a table that is in memory."""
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


def _fold_band(
    work: Work[T],
    combine: Callable[[T, T], T],
    sizes: tuple[int, int],
    band: Any,
    first_row: int,
    first_column: int,
) -> T:
    """Return `Table.fold` for one band of whole rows, on that band's own device."""

    def shifted(cells: Cells, rows: slice) -> T:
        return work(cells, slice(first_row + rows.start, first_row + rows.stop))

    with listening(Listener()):  # or the bar would start again with each band
        return Table(band, Backend.of(band)).fold(shifted, combine, *sizes)
