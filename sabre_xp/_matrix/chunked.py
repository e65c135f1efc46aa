"""Dense matrices that are not in memory: stores such as Zarr and HDF5, and Dask arrays."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._backend import Array, Backend, as_float, float_dtype, to_host, to_host_together
from .._chunked import Chunked, DaskChunks, Store
from .._kernels import Pooling, Scale, take
from .._kernels.pooling import adder, summing
from .._kernels.row_statistics import BlockFacts, RowStatistics, statistics_reader
from .._kernels.strongest import Strongest, finder
from .base import Matrix
from .blocked import LARGEST_COPY, DenseMatrix, Reader

IN_BLOCKS = 'Use method="landmark", which reads it in blocks.'


class ChunkedMatrix(Matrix):
    """An array in chunks, or its part among `items`. A tile's results come to the host at once."""

    def __init__(self, array: Chunked, backend: Backend, items: np.ndarray | None = None) -> None:
        self._array = array
        self._items = np.arange(array.shape[0]) if items is None else items
        super().__init__(len(self._items), float_dtype(np.empty(0, array.dtype)), backend)
        self.distributed = isinstance(array, DaskChunks)
        # Some items, and their rows. The first pass keeps those that would each cost a further one.
        self._kept = np.empty(0, np.int64), np.empty((0, self.n), self.dtype)

    def uploaded(self, spare: int = 0) -> Matrix:
        wanted = self.n**2 * self.dtype.itemsize + spare
        if self.backend.name == "cupy" and self.backend.has_room(wanted):
            return self._loaded(self.backend)
        return self

    def in_memory(self) -> Matrix:
        return self._loaded(Backend.host())

    def rows(self, items: np.ndarray) -> Array:
        return self.between(items, np.arange(self.n))

    def between(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        kept, kept_rows = self._kept
        if np.isin(rows, kept).all():
            return self.backend.put(kept_rows[np.ix_(np.searchsorted(kept, rows), columns)])
        return self.backend.put(self._array.between(self._items[rows], self._items[columns]))

    def subset(self, items: np.ndarray) -> Matrix:
        if len(items) == self.n:
            return self
        if len(items) <= LARGEST_COPY:
            return DenseMatrix(self.among(items), self.backend)
        return ChunkedMatrix(self._array, self.backend, self._items[items])

    def mirrored(self) -> Matrix:
        return ChunkedMatrix(self._array.mirrored(), self.backend, self._items)

    def row_statistics(self, probes: np.ndarray) -> RowStatistics:
        wanted = np.union1d(self.sample_items, self.surveyed_items)
        bands = self._map(partial(_surveyor, probes, wanted), _surveys_joined, self._array)
        facts, rows = zip(*(band for band, _ in bands))
        self._kept = wanted, np.concatenate(rows)
        return RowStatistics.stacked(facts)

    def strongest(self, scale: Scale, count: int) -> Strongest:
        reader = partial(_host_finder, scale, count, self.n)
        bands = self._map(reader, Strongest.joined, self._in_wide_tiles())
        return Strongest.stacked([band for band, _ in bands], scale)

    def pool(self, pooling: Pooling) -> Array:
        average = pooling.averager(np.empty(0, self.dtype))
        means = np.empty((self.n, pooling.count + pooling.windows.cells), np.float32)
        for sums, first_row in self._map(partial(_host_adder, pooling), sum, self._in_wide_tiles()):
            means[first_row : first_row + sums.shape[1]] = average(sums, first_row)
        return self.backend.put(means)

    def _loaded(self, where: Backend) -> Matrix:
        """Return a whole store in the memory of a back end. A Dask array stays as it is."""
        if not isinstance(self._array, Store):
            return self
        return DenseMatrix(self._array.loaded(where, IN_BLOCKS), self.backend).subset(self._items)

    def _in_wide_tiles(self) -> Chunked:
        """Return the transpose if the tiles are tall, as each row of a tile has its own results."""
        height, width = (np.diff(edges).max() for edges in self._array.edges)
        return self._array.transposed() if height > width else self._array

    def _map(self, reader: Reader, combine: Any, array: Chunked) -> Iterator[tuple[Any, int]]:
        """Yield the combined work on the tiles of each band of rows, and the band's first row."""
        bands = array.bands(self._items, self._items)
        results = array.map(partial(_read_tile, reader), combine, bands, self.backend)
        return zip(results, (band[0][0].first for band in bands))


def _read_tile(reader: Reader, tile: Array, first_row: int, first_column: int) -> Any:
    """Return the result of the reader's work on one tile."""
    tile = as_float(tile)
    reference = Backend.of(tile).empty(float_dtype(tile))
    return reader(reference, slice(first_column, first_column + tile.shape[1]))(tile, first_row)


Surveyed = tuple[BlockFacts, np.ndarray]


def _surveyor(
    probes: np.ndarray, wanted: np.ndarray, reference: Array, columns: slice
) -> Callable[[Array, int], Surveyed]:
    """Return the work that gives a tile's facts, and its part of the `wanted` rows."""
    read = statistics_reader(probes, reference, columns)

    def survey(tile: Array, first_row: int) -> Surveyed:
        picks = wanted[(wanted >= first_row) & (wanted < first_row + tile.shape[0])] - first_row
        *facts, rows = to_host_together([*read(tile, first_row), take(tile, picks, axis=0)])
        return BlockFacts(*facts), rows

    return survey


def _surveys_joined(parts: list[Surveyed]) -> Surveyed:
    """Return the facts and the wanted rows of tiles that lie side by side."""
    facts, rows = zip(*parts)
    return BlockFacts.joined(facts), np.hstack(rows)


def _host_finder(
    scale: Scale, count: int, n: int, reference: Array, columns: slice
) -> Callable[[Array, int], Strongest]:
    """Return the work that finds a tile's strongest entries, and brings them to the host."""
    find = finder(scale, count, n, reference, columns)
    return lambda tile, first_row: find(tile, first_row).on_host()


def _host_adder(
    pooling: Pooling, reference: Array, columns: slice
) -> Callable[[Array, int], np.ndarray]:
    """Return the work that adds up a tile over the pooling's cells, and brings that to the host."""
    add = adder(pooling, summing(reference), columns)
    return lambda tile, first_row: to_host(add(tile, first_row))
