"""What one pass over the matrix learns of each row. All checks of the entries start from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._backend import (
    Array,
    device_rows,
    is_cupy_array,
    like,
    namespace,
    off_diagonal,
    row_sums,
    to_host,
)


@dataclass
class RowSummary:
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
    def empty(cls, n: int, probes: int) -> "RowSummary":
        missing, infinite, diagonal = np.zeros((3, n))
        low, high = np.full(n, np.inf), np.full(n, -np.inf)
        by_row, by_column = np.zeros((n, probes)), np.zeros(n)
        return cls(low, high, missing, infinite, diagonal, by_row, by_column)

    def add(self, part: "RowSummary", first_row: int, first_column: int) -> None:
        """Fold in the summary of a block."""
        rows = slice(first_row, first_row + len(part.low))
        self.low[rows] = np.minimum(self.low[rows], part.low)
        self.high[rows] = np.maximum(self.high[rows], part.high)
        self.missing[rows] += part.missing
        self.infinite[rows] += part.infinite
        self.diagonal[rows] += part.diagonal
        self.row_probes[rows] += part.row_probes
        self.column_probe[first_column:][: len(part.column_probe)] += part.column_probe


def summariser(
    probes: np.ndarray, here: Array, columns: slice
) -> Callable[[Array, int], RowSummary]:
    """From a block in these columns, and its first row, to its summary."""
    there, look = like(here, probes), _fused_facts if is_cupy_array(here) else _facts

    def summarise(block: Array, first_row: int) -> RowSummary:
        rows = slice(first_row, first_row + block.shape[0])
        if isinstance(block, np.ndarray) and (quick := _if_finite(block, rows, columns, there)):
            return quick
        usable, facts = look(block, first_row - columns.start)
        minus_low, high, missing, infinite, diagonal = to_host(facts)
        by_row, by_column = to_host(usable @ there[columns, :]), to_host(there[rows, 0] @ usable)
        return RowSummary(-minus_low, high, missing, infinite, diagonal, by_row, by_column)

    return summarise


def _facts(block: Array, own: int) -> tuple[Array, Array]:
    """The block with 0 for all but its finite entries off the diagonal, and five facts by row."""
    xp = namespace(block)
    off, finite = off_diagonal(block, own), xp.isfinite(block)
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
    xp = namespace(block)
    usable = xp.empty(block.shape, dtype=block.dtype)
    by_lane = xp.empty((5, len(block), device_rows.LANES), dtype=block.dtype)
    device_rows.summarise_rows(block, own, usable, by_lane)
    return usable, xp.concat([xp.max(by_lane[:2], axis=2), row_sums(by_lane[2:])])


def _if_finite(
    block: np.ndarray, rows: slice, columns: slice, probes: np.ndarray
) -> RowSummary | None:
    """The same with no masks, and with only the diagonal's square copied. That is much faster."""
    first, stop = np.clip(np.array([rows.start, rows.stop]) - columns.start, 0, block.shape[1])
    square, (zeros, diagonal) = block[:, first:stop].copy(), np.zeros((2, len(block)))
    parts = block[:, :first], square, block[:, stop:]
    own = np.arange(first, stop) + columns.start - rows.start, np.arange(stop - first)
    diagonal[own[0]] = np.nan_to_num(square[own], posinf=0, neginf=0)
    square[own] = np.inf
    low = np.min([part.min(axis=1, initial=np.inf) for part in parts], axis=0)
    square[own] = -np.inf
    high = np.max([part.max(axis=1, initial=-np.inf) for part in parts], axis=0)
    if not (np.isfinite(low).all() and np.isfinite(high).all()):
        return None
    square[own] = 0
    by_column = np.concatenate([probes[rows, 0].copy() @ part for part in parts])
    by_row = np.sum([*map(np.matmul, parts, np.split(probes[columns], [first, stop]))], axis=0)
    return RowSummary(low, high, zeros, zeros, diagonal, by_row, by_column)
