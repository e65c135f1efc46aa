"""The operations that every array in chunks offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, as_float, to_host
from .._kernels import take

R = TypeVar("R")

Work = Callable[[Any, int, int], R]
"""From a tile's wanted entries, and their first row and column, to a result on the host."""


class Span(NamedTuple):
    """What is wanted of a tile along one axis.

    The tile has this `number` on the axis. `picks` counts from the tile's start, and is None if all
    of it is wanted. `first` is the place of the first pick among all that are wanted.
    """

    number: int
    picks: np.ndarray | None
    first: int


Tile = tuple[Span, Span]


class Chunked(ABC):
    """A two-dimensional array whose tiles begin and end at the `edges` of each axis.

    `reference` is an array with no entries, of the library and the type that the tiles have.
    """

    ndim = 2

    def __init__(self, edges: tuple[np.ndarray, np.ndarray], reference: Any) -> None:
        self.edges, self.reference = edges, reference
        self.shape = int(edges[0][-1]), int(edges[1][-1])
        self.dtype = reference.dtype

    @abstractmethod
    def map(
        self,
        work: Work[R],
        combine: Callable[[list[R]], R],
        groups: list[list[Tile]],
        backend: Backend,
    ) -> Iterator[R]:
        """Yield for each group of tiles the result of the work, as `combine` joins it.

        `combine` may get any run of a group's results, and also results of its own. A tile that is
        read by this process goes to `backend` first. A Dask chunk is worked on where it is.
        """

    @abstractmethod
    def in_bands(self, rows_at_least: int) -> Self:
        """Return the same array in tiles of whole rows. The height is a wish, and no promise."""

    @abstractmethod
    def transposed(self) -> Self:
        """Return the transpose."""

    @abstractmethod
    def mirrored(self) -> Self:
        """Return a square array with A[j, i] wherever A[i, j] is NaN."""

    @abstractmethod
    def converted(self, convert: Callable[[Array], Array]) -> Self:
        """Return the array whose tiles go through a function that keeps their shape."""

    @abstractmethod
    def with_columns(self, keys: np.ndarray) -> Self:
        """Return the array that has only these columns, in this order."""

    def bands(
        self, rows: np.ndarray | None = None, columns: np.ndarray | None = None
    ) -> list[list[Tile]]:
        """Return the tiles that hold some rows and columns, in a list for each band of rows.

        Both are given in increasing order, and None stands for all.
        """
        across = _spans(self.edges[1], columns)
        return [[(down, each) for each in across] for down in _spans(self.edges[0], rows)]

    def between(self, rows: np.ndarray, columns: np.ndarray | None = None) -> Any:
        """Return a copy of the entries in these rows and columns, as floats on the host."""
        rows, rows_back = np.unique(rows, return_inverse=True)
        wanted = None if columns is None else np.unique(columns)
        tiles = self.bands(rows, wanted)
        bands = self.map(_on_host, partial(joined, axis=1), tiles, Backend.host())
        entries = joined(list(bands), axis=0)
        # A lone tile may be the caller's own array, and indexing copies it.
        is_lone_tile = len(tiles) == 1 and len(tiles[0]) == 1
        if is_lone_tile or not np.array_equal(rows_back, np.arange(len(rows))):
            entries = entries[rows_back]
        if wanted is None or columns is None or np.array_equal(wanted, columns):
            return entries
        return entries[:, np.searchsorted(wanted, columns)]


def with_columns(array: Any, keys: np.ndarray) -> Any:
    """Return some columns of any array. One that is in chunks is not read for that."""
    return array.with_columns(keys) if isinstance(array, Chunked) else take(array, keys, axis=1)


def worked_on(work: Work[R], entries: Any, tile: Tile) -> R:
    """Return the result of the work on what is wanted of a tile's entries, on their own device."""
    with Backend.of(entries).active():
        for axis, span in enumerate(tile):
            if span.picks is not None:
                entries = take(entries, span.picks, axis)
        return work(entries, tile[0].first, tile[1].first)


def joined(parts: list[Any], axis: int) -> Any:
    """Return dense or sparse parts as one array, on the device of the first."""
    if len(parts) == 1:
        return parts[0]
    if sparse.issparse(parts[0]):
        return (sparse.hstack if axis else sparse.vstack)(parts, format="csr")
    backend = Backend.of(parts[0])
    with backend.active():
        return backend.xp.concat([backend.put(part) for part in parts], axis=axis)


def _on_host(entries: Any, first_row: int, first_column: int) -> Any:
    """Return a tile's entries on the host, as floats if they are dense."""
    return entries if sparse.issparse(entries) else to_host(as_float(entries))


def _spans(edges: np.ndarray, wanted: np.ndarray | None) -> list[Span]:
    """Return the spans of the tiles along an axis that hold any of what is wanted."""
    firsts = edges if wanted is None else np.searchsorted(wanted, edges)
    spans = []
    for number in np.flatnonzero(np.diff(firsts)).tolist():
        first, stop = firsts[number : number + 2].tolist()
        if wanted is None or stop - first == edges[number + 1] - edges[number]:
            spans.append(Span(number, None, first))
        else:
            spans.append(Span(number, wanted[first:stop] - edges[number], first))
    return spans
