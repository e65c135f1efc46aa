"""What one pass over the matrix learns of each row. All checks of the entries start from it."""

import math
from dataclasses import dataclass

import numpy as np

from .._backend import Array, as_float, like, namespace, off_diagonal, to_host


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


def summarise(probes: np.ndarray, block: Array, first_row: int, first_column: int) -> RowSummary:
    xp, (height, width) = namespace(block), block.shape
    block = as_float(block)
    low, high = to_host(xp.stack([xp.min(block, axis=1), xp.max(block, axis=1)]))
    missing = infinite = diagonal = np.zeros(height)
    on_diagonal = first_row < first_column + width and first_column < first_row + height
    if on_diagonal or not (np.isfinite(low).all() and np.isfinite(high).all()):
        off = off_diagonal(block, first_row, first_column)
        usable = off & xp.isfinite(block)
        columns = [
            xp.min(xp.where(usable, block, math.inf), axis=1),
            xp.max(xp.where(usable, block, -math.inf), axis=1),
            xp.astype(xp.count_nonzero(off & xp.isnan(block), axis=1), block.dtype),
            xp.astype(xp.count_nonzero(off & xp.isinf(block), axis=1), block.dtype),
            xp.sum(xp.where(~off & xp.isfinite(block), block, 0.0), axis=1),
        ]
        low, high, missing, infinite, diagonal = to_host(xp.stack(columns))
        block = xp.where(usable, block, 0.0)
    by_row = block @ like(block, probes[first_column : first_column + width])
    by_column = like(block, probes[first_row : first_row + height, 0].copy()) @ block
    return RowSummary(low, high, missing, infinite, diagonal, to_host(by_row), to_host(by_column))
