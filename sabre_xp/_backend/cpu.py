"""The compiled max-over-k search, for arrays on the host."""

import numpy as np

from .blocks import map_blocks, spans
from .compiled import compiled

ROWS_PER_TASK = 64
RUN = 256  # columns compared between two chances to abandon a pair


def nearest_rows(gram: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    """The max-over-k search, pruned by the lower bound that the `pivots` columns give."""
    gram = np.ascontiguousarray(gram)
    pivot_columns = np.ascontiguousarray(gram[:, pivots].T)
    nearest = np.empty(len(gram), dtype=np.int64)

    def search(rows: slice) -> None:
        bounds = np.empty(len(gram), dtype=gram.dtype)
        _search(gram, pivots, pivot_columns, rows.start, rows.stop, bounds, nearest)

    list(map_blocks(search, spans(len(gram), ROWS_PER_TASK), gram))
    return nearest


@compiled
def _search(
    gram: np.ndarray,
    pivots: np.ndarray,
    pivot_columns: np.ndarray,
    start: int,
    stop: int,
    bounds: np.ndarray,
    nearest: np.ndarray,
) -> None:
    n = len(gram)
    for i in range(start, stop):
        for j in range(n):
            bounds[j] = 0
        for p in range(len(pivots)):
            if pivots[p] != i:
                column, own, kept = pivot_columns[p], pivot_columns[p, i], bounds[pivots[p]]
                for j in range(n):
                    bounds[j] = max(bounds[j], abs(column[j] - own))
                bounds[pivots[p]] = kept
        best = 1 if i == 0 else 0
        for j in range(n):
            if j != i and bounds[j] < bounds[best]:
                best = j
        least = _gap(gram, i, best)
        for j in range(n):
            hopeless = bounds[j] > least or (bounds[j] == least and j >= best)
            if j == i or hopeless or _exceeds(gram, i, j, least):
                continue
            gap = _gap(gram, i, j)
            if gap < least or j < best:
                best, least = j, gap
        nearest[i] = best


@compiled
def _gap(gram: np.ndarray, i: int, j: int) -> float:
    gap = gram[i, i] - gram[i, i]
    for k in range(len(gram)):
        if k != i and k != j:
            gap = max(gap, abs(gram[i, k] - gram[j, k]))
    return gap


@compiled
def _exceeds(gram: np.ndarray, i: int, j: int, limit: float) -> bool:
    """Whether `_gap` is over the limit. Counting vectorises, where a running maximum does not."""
    for start in range(0, len(gram), RUN):
        a, b = gram[i, start : start + RUN], gram[j, start : start + RUN]
        over = 0
        for k in range(len(a)):
            over += abs(a[k] - b[k]) > limit
        for own in (i, j):
            if start <= own < start + RUN:
                over -= abs(gram[i, own] - gram[j, own]) > limit
        if over:
            return True
    return False
