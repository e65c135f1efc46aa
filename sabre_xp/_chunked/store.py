"""Anything with a shape, a type and slicing, such as a Zarr array or a data set of HDF5."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, is_array, plain, require_memory, to_host
from .._errors import InputError
from .._kernels import take
from .._progress import steps
from .base import Chunked, R, Tile, Work, joined, worked_on

# A tile has as many entries as so many rows, which keeps the work that depends on n alone small.
TILE_ROWS = 512
SMALLEST_TILE = 2**19  # entries; with fewer, the calls to the library would take most of the time
LARGEST_BAND = 2**24  # entries; rather than hold more, a band reads tall chunks several times
LACKING_CODEC = re.compile(r"plugin|required filter|codec not available|unknown codec", re.I)

Shape = tuple[int, int]


class Store(Chunked):
    """An array that `read(rows, columns)` slices, and that is kept in chunks of the shape `chunk`.

    It is read only by the caller's own thread, as some libraries allow no other.
    """

    def __init__(
        self,
        read: Callable[[slice, slice], Any],
        shape: Shape,
        chunk: Shape,
        tile: Shape | None = None,
    ) -> None:
        self._read, self._chunk = read, chunk
        tile = tile or _tile_shape(shape, chunk)
        down, across = (np.r_[0:size:step, size] for size, step in zip(shape, tile))
        # Only a slice shows the type, as a library may scale or mask what it stores.
        super().__init__((down, across), read(slice(0, 1), slice(0, 1))[:0, :0].copy())

    @classmethod
    def of(cls, source: Any) -> "Store":
        """Return the store for a two-dimensional object that is not empty."""
        height, width = map(int, source.shape)
        down, across = _chunk_shape(source) or (1, width)
        return cls(partial(_sliced, source), (height, width), (down, min(across, width)))

    def map(
        self,
        work: Work[R],
        combine: Callable[[list[R]], R],
        groups: list[list[Tile]],
        backend: Backend,
    ) -> Iterator[R]:
        def run(tile: Tile) -> R:
            entries = self._read(*self._slices(tile))
            return worked_on(work, entries if self.is_sparse else backend.put(entries), tile)

        for first, *others in steps(groups, len(groups)):
            result = run(first)
            for tile in others:
                result = combine([result, run(tile)])
            yield result

    @property
    def is_sparse(self) -> bool:
        """Return whether slices are SciPy sparse matrices, as those of a backed AnnData may be."""
        return sparse.issparse(self.reference)

    def loaded(self, backend: Backend, remedy: str) -> Any:
        """Return all entries as one array, or raise with this remedy if they do not fit."""
        tiles = [self._slices(tile) for band in self.bands() for tile in band]
        if self.is_sparse:  # its tiles are whole rows
            return joined([self._read(*tile) for tile in tiles], axis=0)
        size = math.prod(self.shape) * self.dtype.itemsize
        require_memory(size, "An array of {:,} x {:,}".format(*self.shape), remedy, backend)
        with backend.active():
            whole = backend.xp.empty(self.shape, dtype=self.dtype)
            for tile in steps(tiles, len(tiles)):
                entries = self._read(*tile)
                # Whole numbers become floats where a library first masks one.
                whole = whole.astype(np.result_type(whole.dtype, entries.dtype), copy=False)
                whole[tile] = backend.put(entries)
        return whole

    def in_bands(self, rows_at_least: int) -> "Store":
        width = self.shape[1]
        height = max(rows_at_least, SMALLEST_TILE // width)
        if self._chunk[0] * width <= LARGEST_BAND:
            height = math.ceil(height / self._chunk[0]) * self._chunk[0]
        else:
            height = max(height, LARGEST_BAND // width)
        return Store(self._read, self.shape, self._chunk, tile=(height, width))

    def transposed(self) -> "Store":
        def read(rows: slice, columns: slice) -> np.ndarray:
            return self._read(columns, rows).T

        return Store(read, self.shape[::-1], self._chunk[::-1])

    def mirrored(self) -> "Store":
        def read(rows: slice, columns: slice) -> np.ndarray:
            entries = self._read(rows, columns)
            return np.where(np.isnan(entries), self._read(columns, rows).T, entries)

        return Store(read, self.shape, self._chunk)

    def converted(self, convert: Callable[[Array], Array]) -> "Store":
        return Store(lambda *tile: convert(self._read(*tile)), self.shape, self._chunk)

    def with_columns(self, keys: np.ndarray) -> "Store":
        def read(rows: slice, columns: slice) -> Any:
            return take(self._read(rows, slice(0, self.shape[1])), keys[columns], axis=1)

        return Store(read, (self.shape[0], len(keys)), (self._chunk[0], len(keys)))

    def _slices(self, tile: Tile) -> tuple[slice, ...]:
        """Return the rows and the columns of a tile."""
        bounds = (edges[span.number : span.number + 2] for edges, span in zip(self.edges, tile))
        return tuple(slice(*each.tolist()) for each in bounds)


def _chunk_shape(source: Any) -> Shape | None:
    """Return the shape of the chunks, as Zarr, h5py, PyTables or xarray give it, if any does."""
    encoding = getattr(source, "encoding", {})
    shapes: list[Any] = [getattr(source, name, None) for name in ("chunks", "chunkshape")]
    shapes += [encoding.get(name) for name in ("chunks", "chunksizes")]
    for shape in shapes:
        if np.shape(shape) == (2,):
            return int(shape[0]), int(shape[1])
    return None


def _tile_shape(shape: Shape, chunk: Shape) -> Shape:
    """Return the shape of a tile. It grows by whole chunks, to the right and then downwards."""
    entries = max(TILE_ROWS * shape[1], SMALLEST_TILE)
    width = min(max(entries // math.prod(chunk), 1) * chunk[1], shape[1])
    return max(entries // (chunk[0] * width), 1) * chunk[0], width


def require_codec(error: Exception) -> None:
    """Raise if an error of HDF5 or Zarr means that the file's compression is not installed."""
    if LACKING_CODEC.search(str(error)):
        raise InputError(
            f"The array is compressed by a filter that is not installed ({error}). For HDF5, "
            "install hdf5plugin and import it before you open the file. Or save it again with gzip."
        ) from error


def _sliced(source: Any, rows: slice, columns: slice) -> Any:
    """Return some entries of a library's object, as an array on the host or a CSR matrix."""
    try:
        entries = source[rows, columns]
        if sparse.issparse(entries):
            entries = sparse.csr_array(entries)
            entries.check_format(full_check=True)  # SciPy's loops trust the indices
            entries.sum_duplicates()
            return entries
        is_foreign = is_array(entries) and not isinstance(entries, np.ndarray)
        return plain(to_host(entries) if is_foreign else np.asanyarray(entries))
    except MemoryError:
        raise
    except Exception as error:  # each library and each codec has errors of its own
        require_codec(error)
        raise InputError(
            f"The stored array cannot be read in rows {rows.start:,} to {rows.stop - 1:,} "
            f"({error}). Keep its file open during the call, or save it again if it is damaged."
        ) from error
