"""SciPy sparse matrices. The work follows the stored entries, on the host."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, as_float, map_blocks, require_memory, spans, to_device
from .._backend.memory import BYTES_PER_SPARSE_ENTRY
from .._kernels import Pooling, Scale
from .._kernels.pooling import pool_entries
from .._kernels.row_statistics import BlockFacts, RowStatistics
from .._kernels.strongest import LOTS, Strongest, lots, nudge, strongest_entries
from .._orders import evenly_spaced
from .base import Matrix, components

T = TypeVar("T")

OVERLAP_SAMPLE = 500
ROWS_PER_BLOCK = 2048  # keeps the temporaries small beside the result
ROUNDING = 1e-5  # of a row's sum


class SparseMatrix(Matrix):
    """A matrix in which an entry that is not stored is zero."""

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
        """Return the matrix in which an entry that is stored on one side stands for both.

        A graph of nearest neighbours is often stored in that way.
        """
        return self.mirrored() if _is_one_sided(self._array) else self

    def stored_groups(self, floor: float) -> np.ndarray | None:
        if floor == 0:
            return components(self._array > 0)
        # The zeros are then links, and if they are most pairs they leave no item apart.
        return np.zeros(self.n, np.int64) if self._array.nnz < self.n**2 / 2 else None

    def overlaps(self) -> tuple[np.ndarray, np.ndarray]:
        array = self._array
        picks = evenly_spaced(array.nnz, OVERLAP_SAMPLE)
        rows = np.searchsorted(array.indptr, picks, side="right") - 1
        columns = array.indices[picks]
        usable = (rows != columns) & np.isfinite(array.data[picks])
        first, second = (
            array[end[usable]].astype(bool).astype(np.int32) for end in (rows, columns)
        )
        shared = (first * second).sum(axis=1)
        in_either = (first + second).sum(axis=1) - shared
        return array.data[picks[usable]], shared / np.maximum(in_either, 1)

    def row_statistics(self, probes: np.ndarray) -> RowStatistics:
        def summarise(span: slice) -> BlockFacts:
            starts, row, column, value = self._entries(span)
            height = len(starts) - 1
            off = row + span.start != column
            finite = np.isfinite(value)
            usable = off & finite
            # A row that stores fewer than n - 1 entries off the diagonal also has a zero.
            has_zero = np.bincount(row[off], minlength=height) < self.n - 1
            low, high = np.where(has_zero, 0, np.inf), np.where(has_zero, 0, -np.inf)
            np.minimum.at(low, row[usable], value[usable].astype(float))
            np.maximum.at(high, row[usable], value[usable].astype(float))
            block = sparse.csr_array((np.where(usable, value, 0), column, starts), (height, self.n))
            by_row = [
                -low,
                high,
                np.bincount(row, off & np.isnan(value), height),
                np.bincount(row, off & np.isinf(value), height),
                np.bincount(row, np.where(~off & finite, value, 0), height),
                block @ probes,
            ]
            return BlockFacts(np.column_stack(by_row), block.T @ probes[span, 0])

        return RowStatistics.stacked(map_blocks(summarise, spans(self.n, ROWS_PER_BLOCK), probes))

    def strongest(self, scale: Scale, count: int) -> Strongest:
        drawn = lots(self.n)
        zero = float(scale(np.zeros(1))[0])

        def find(span: slice) -> Strongest:
            starts, row, column, value = self._entries(span)
            found = Strongest.empty(len(starts) - 1, count, scale)
            off = row + span.start != column
            scaled = np.where(off, scale(value), np.nan)
            keys = scaled + nudge(scale) * (drawn[span][row] * drawn[column] % LOTS)
            strongest_entries(starts, column, keys, found.values, found.items)
            changes = np.where(off, np.nan_to_num(scaled) - zero, 0)
            found.totals[:] = np.bincount(row, changes, len(found.totals)) + zero * (self.n - 1)
            return found

        return Strongest.stacked(self._map(find), scale)

    def pool(self, pooling: Pooling) -> Array:
        windows, reference = pooling.windows, self._array.data
        factors = to_device(reference, pooling.weights * pooling.gains)
        weights = to_device(reference, pooling.weights)
        zero = pooling.scale(np.zeros(1, self.dtype))
        average = pooling.averager(reference)
        background = to_device(reference, zero * pooling.totals(factors))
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
            pool_entries(starts, column, changes, span.start, by_column, *cells, *pooled)
            means[span] = average(pooled, span.start)

        self._map(fill)
        return self.backend.put(means)

    def _map(self, work: Callable[[slice], T]) -> list[T]:
        """Return the result of the work on each block of rows."""
        return list(map_blocks(work, spans(self.n, ROWS_PER_BLOCK), self._array.data))

    def _entries(self, span: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return where each of these rows starts, and the row, column and value of each entry."""
        starts = self._array.indptr[span.start : span.stop + 1].astype(np.int64)
        stored = slice(starts[0], starts[-1])
        row = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        column = self._array.indices[stored].astype(np.int32)
        return starts - starts[0], row, column, self._array.data[stored]


def _is_one_sided(matrix: sparse.csr_array) -> bool:
    """Return whether some entry may lack its twin. It takes two products, and no transpose."""
    probe = np.random.default_rng(0).uniform(1, 2, matrix.shape[0]).astype(matrix.dtype)
    with np.errstate(invalid="ignore"):
        rows, columns = matrix @ probe, probe @ matrix
        return not (abs(rows - columns) <= ROUNDING * abs(rows)).all()


def both_ways(matrix: Any) -> sparse.csr_array:
    """Return the matrix with A[j, i] wherever A[i, j] is not stored, or is NaN.

    A stored zero counts as stored.
    """
    job = f"Mirroring {matrix.nnz:,} entries"
    require_memory(BYTES_PER_SPARSE_ENTRY * matrix.nnz, job, "Store both sides, or fewer entries.")
    matrix = sparse.csr_array(matrix)
    # With entries numbered from 1, one sum has both twins, in the halves of an integer.
    numbers = np.arange(1, matrix.nnz + 1, dtype=np.uint64)
    own = sparse.csr_array((numbers, matrix.indices, matrix.indptr), matrix.shape)
    twins = own.T.tocsr()
    own.data <<= np.uint64(32)
    both = own + twins
    del own, twins, numbers
    halves = both.data.view(np.uint32).reshape(-1, 2).T
    twin_number, own_number = halves if np.little_endian else halves[::-1]
    is_known = np.append(False, ~np.isnan(matrix.data))  # number 0 means that it is not stored
    chosen = np.where(is_known[own_number] | (twin_number == 0), own_number, twin_number) - 1
    return sparse.csr_array((matrix.data[chosen], both.indices, both.indptr), matrix.shape)
