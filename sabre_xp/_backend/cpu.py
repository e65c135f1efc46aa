"""The compiled max-over-k search, for arrays on the host.

The gap of rows i and j is the max over k not in {i, j} of |G[i, k] - G[j, k]|. Gaps are kept as
the bits of those floats, which sort as the floats do: the compiler turns a running maximum of
integers into vector code, and leaves one of floats scalar.
"""

import numpy as np

from .blocks import map_blocks, spans
from .compiled import compiled, float_bits

ROWS_PER_TASK = 64  # the runs of these that get compared stay in the second-level cache
RUN = 256  # columns compared between two chances to abandon a pair


def nearest_rows(gram: np.ndarray, order: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    """Return for each row of a symmetric matrix the lowest other row at the least gap.

    Any `order` and `pivots` give the same result. The search is quickest if like rows are together
    in `order`, and if the `pivots` columns alone tell unlike rows apart.
    """
    gram = np.ascontiguousarray(gram)
    n = len(gram)
    integer = np.dtype(f"i{gram.itemsize}")
    nearest = np.empty(n, dtype=np.int64)

    def search(task: slice) -> None:
        rows = order[task]
        # In a narrow band the pivots miss most rows' bands, so each row adds its own peak.
        entries = gram[rows]
        entries[np.arange(len(rows)), rows] = -np.inf
        bounds = np.zeros((len(rows), n), integer)
        _lower_bounds(gram, rows, pivots, entries.argmax(axis=1), bounds)

        least = np.full(len(rows), np.iinfo(integer).max, integer)
        winners = np.full(len(rows), n, np.int64)
        # The task's own rows come first, as their small gaps prune the rest.
        _search(gram, rows, np.append(rows, np.arange(n)), bounds, least, winners)
        nearest[rows] = winners

    list(map_blocks(search, spans(n, ROWS_PER_TASK), gram))
    return nearest


@compiled
def _lower_bounds(
    gram: np.ndarray, rows: np.ndarray, pivots: np.ndarray, peaks: np.ndarray, bounds: np.ndarray
) -> None:
    """Fill `bounds` with the gaps from `rows` to all others, over the pivots and their peaks."""
    for row in range(len(rows)):
        i, bound = rows[row], bounds[row]
        for at in range(len(pivots) + 1):
            k = pivots[at] if at < len(pivots) else peaks[row]
            if k == i:
                continue
            column, own, kept = gram[k], gram[k, i], bound[k]  # row k is column k, and contiguous
            for j in range(len(bound)):
                bound[j] = max(bound[j], float_bits(abs(column[j] - own)))
            bound[k] = kept  # a candidate's own column does not count


@compiled
def _search(
    gram: np.ndarray,
    rows: np.ndarray,
    candidates: np.ndarray,
    bounds: np.ndarray,
    least: np.ndarray,
    winners: np.ndarray,
) -> None:
    """Lower the `least` gap of each of `rows` to its best candidate's, and note the winner."""
    # In input that is sorted already, the columns that tell most lie around the rows' own.
    first_column = rows[0] // RUN * RUN
    for j in candidates:  # each meets all the rows in turn, so it is read from memory only once
        for row in range(len(rows)):
            if bounds[row, j] > least[row]:
                continue
            i = rows[row]
            limit = least[row] if j < winners[row] else least[row] - 1  # a tie goes to the lower j
            if i == j:
                continue
            gap = _gap(gram, i, j, first_column, bounds[row, j], limit)
            if gap <= limit:
                least[row], winners[row] = gap, j


@compiled
def _gap(gram: np.ndarray, i: int, j: int, start: int, gap: int, limit: int) -> int:
    """Return the gap of rows i and j, or a value over `limit` as soon as it is known to be over.

    `gap` is a lower bound to begin with. The columns are taken round from `start`.
    """
    n, k = len(gram), start
    while gap <= limit:
        stop = min((k // RUN + 1) * RUN, n)
        for own in (i, j):
            if k <= own < stop:
                stop = own
        gap = _largest_difference(gram, i, j, k, stop, gap)
        k = stop if stop > k else k + 1  # a run is empty at the rows' own columns
        k = k if k < n else 0
        if k == start:
            break
    return gap


@compiled
def _largest_difference(gram: np.ndarray, i: int, j: int, start: int, stop: int, gap: int) -> int:
    """Return `gap`, raised to the largest difference of rows i and j in a run of columns."""
    for k in range(np.uint64(start), np.uint64(stop)):  # unsigned: no test for a negative index
        gap = max(gap, float_bits(abs(gram[i, k] - gram[j, k])))
    return gap
