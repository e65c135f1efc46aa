"""What one pass over the matrix learns of each row. All checks of the entries start from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from array_api_compat import is_cupy_array

from .._backend import Array, device_rows, like, namespace, off_diagonal, row_sums, to_host


@dataclass
class RowStatistics:
    """Host arrays with an entry or a row for each item. Only `diagonal` sees the diagonal.

    `row_probes` is A times some random vectors, and `column_probe` the first of those times A,
    both over the finite entries. They show asymmetric and identical rows without comparing any.
    """

    low: np.ndarray
    high: np.ndarray
    missing: np.ndarray
    infinite: np.ndarray
    diagonal: np.ndarray
    row_probes: np.ndarray
    column_probe: np.ndarray

    @classmethod
    def empty(cls, n: int, probes: int) -> "RowStatistics":
        """Return the statistics of n rows of which nothing has been seen yet."""
        missing, infinite, diagonal = np.zeros((3, n))
        low, high = np.full(n, np.inf), np.full(n, -np.inf)
        by_row, by_column = np.zeros((n, probes)), np.zeros(n)
        return cls(low, high, missing, infinite, diagonal, by_row, by_column)

    def add(self, part: "RowStatistics", first_row: int, first_column: int) -> None:
        """Fold in the statistics of a block that begins at this row and column."""
        rows = slice(first_row, first_row + len(part.low))
        self.low[rows] = np.minimum(self.low[rows], part.low)
        self.high[rows] = np.maximum(self.high[rows], part.high)
        self.missing[rows] += part.missing
        self.infinite[rows] += part.infinite
        self.diagonal[rows] += part.diagonal
        self.row_probes[rows] += part.row_probes
        self.column_probe[first_column:][: len(part.column_probe)] += part.column_probe


def statistics_reader(
    probes: np.ndarray, reference: Array, columns: slice
) -> Callable[[Array, int], RowStatistics]:
    """Return the function that gives the statistics of a block in these columns."""
    on_device = like(reference, probes)
    facts_of = _fused_facts if is_cupy_array(reference) else _facts

    def read(block: Array, first_row: int) -> RowStatistics:
        rows = slice(first_row, first_row + block.shape[0])
        if isinstance(block, np.ndarray) and (quick := _if_finite(block, rows, columns, on_device)):
            return quick
        usable, facts = facts_of(block, first_row - columns.start)
        minus_low, high, missing, infinite, diagonal = to_host(facts)
        by_row = to_host(usable @ on_device[columns, :])
        by_column = to_host(on_device[rows, 0] @ usable)
        return RowStatistics(-minus_low, high, missing, infinite, diagonal, by_row, by_column)

    return read


def _facts(block: Array, own: int) -> tuple[Array, Array]:
    """Return the block with 0 on its diagonal and where it is not finite, and five facts by row.

    They are minus the least entry, the largest, the counts of NaN and of infinities, and the
    diagonal.
    """
    xp = namespace(block)
    off = off_diagonal(block, own)
    finite = xp.isfinite(block)
    counted = off & finite
    facts = [
        xp.max(xp.where(counted, -block, -math.inf), axis=1),
        xp.max(xp.where(counted, block, -math.inf), axis=1),
        row_sums(xp.astype(off & xp.isnan(block), block.dtype)),
        row_sums(xp.astype(off & xp.isinf(block), block.dtype)),
        row_sums(xp.where(~off & finite, block, 0.0)),
    ]
    return xp.where(counted, block, 0.0), xp.stack(facts)


def _fused_facts(block: Array, own: int) -> tuple[Array, Array]:
    """Return `_facts` for CuPy, by one kernel and two small reductions."""
    xp = namespace(block)
    usable = xp.empty(block.shape, dtype=block.dtype)
    by_lane = xp.empty((5, len(block), device_rows.LANES), dtype=block.dtype)
    device_rows.summarise_rows(block, own, usable, by_lane)
    return usable, xp.concat([xp.max(by_lane[:2], axis=2), row_sums(by_lane[2:])])


def _if_finite(
    block: np.ndarray, rows: slice, columns: slice, probes: np.ndarray
) -> RowStatistics | None:
    """Return the statistics of a block on the host, or None unless all its entries are finite.

    It needs no masks, and copies only the square that holds the diagonal. That is much faster.
    """
    first, stop = np.clip(np.array([rows.start, rows.stop]) - columns.start, 0, block.shape[1])
    square = block[:, first:stop].copy()
    parts = block[:, :first], square, block[:, stop:]
    on_diagonal = np.arange(first, stop) + columns.start - rows.start, np.arange(stop - first)
    zeros, diagonal = np.zeros((2, len(block)))
    diagonal[on_diagonal[0]] = np.nan_to_num(square[on_diagonal], posinf=0, neginf=0)

    # For each reduction, the diagonal is set to the value that leaves it out.
    square[on_diagonal] = np.inf
    low = np.min([part.min(axis=1, initial=np.inf) for part in parts], axis=0)
    square[on_diagonal] = -np.inf
    high = np.max([part.max(axis=1, initial=-np.inf) for part in parts], axis=0)
    if not (np.isfinite(low).all() and np.isfinite(high).all()):
        return None
    square[on_diagonal] = 0
    by_column = np.concatenate([probes[rows, 0].copy() @ part for part in parts])
    probes_by_part = np.split(probes[columns], [first, stop])
    by_row = np.sum([part @ some for part, some in zip(parts, probes_by_part)], axis=0)
    return RowStatistics(low, high, zeros, zeros, diagonal, by_row, by_column)
