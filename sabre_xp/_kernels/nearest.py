"""The max-over-k search for each item's nearest neighbour (m-hat in the paper).

The gap of rows i and j of the Gram matrix G is the max over k not in {i, j} of |G[i, k] - G[j, k]|.
"""

import math

import numpy as np

from .._backend import (
    Array,
    indices,
    map_blocks,
    namespace,
    off_diagonal,
    row_blocks,
    spans,
    to_device,
    to_host,
)
from .._backend.compiled import compiled, float_bits
from .._progress import stage, steps
from .cuda import raw_kernel
from .gather import diagonal
from .versions import version_for

PIVOTS = 32  # more columns tighten the lower bound too little to pay for themselves
# Like rows that are searched together. On the host their runs stay in the second-level cache, and
# nearest.cu has the same number.
TILE = 64
RUN = 256  # columns that the host compares between two chances to abandon a pair
THREADS = (16, 16)  # of a block on a GPU
# Comparisons in one launch. Short launches keep Ctrl-C and display watchdogs happy.
WORK_PER_LAUNCH = 2**37


@stage("max over k")
def nearest_neighbours(gram: Array) -> Array:
    """Return for each row of a symmetric matrix the lowest other row at the least gap."""
    search = version_for(
        gram, portable_nearest_neighbours, compiled_nearest_neighbours, fused_nearest_neighbours
    )
    return search(gram)


def portable_nearest_neighbours(gram: Array) -> Array:
    """Return the nearest neighbours by the Array API alone. Both kernels must match this.

    It reads one scalar from the device for each block of rows.
    """
    xp, n = namespace(gram), gram.shape[0]
    if len(row_blocks(gram, n, n * n)) == 1:
        everyone = xp.broadcast_to(indices(gram, 0, n)[None, :], (n, n))
        return xp.argmin(_gaps(gram, slice(0, n), everyone), axis=1)
    blocks = row_blocks(gram, n, n * PIVOTS)
    return xp.concat([_pruned_search(gram, rows) for rows in steps(blocks, len(blocks))])


def _pivots(n: int) -> np.ndarray:
    """Return some evenly spaced columns, over which the max gives a quick lower bound."""
    return np.arange(0, n, -(-n // PIVOTS))


def _pruned_search(gram: Array, rows: slice) -> Array:
    """Return the nearest neighbours of some rows.

    Only a candidate whose lower bound is within some candidate's true gap can win.
    """
    xp, n = namespace(gram), gram.shape[0]
    pivots = to_device(gram, _pivots(n))
    columns = xp.take(gram, pivots, axis=1)
    counted = indices(gram, 0, n)[:, None] != pivots[None, :]
    gaps = xp.abs(columns[rows, None, :] - columns[None, :, :])
    bounds = xp.max(xp.where(counted[rows, None, :] & counted[None, :, :], gaps, 0.0), axis=2)
    bounds = xp.where(off_diagonal(bounds, rows.start), bounds, math.inf)

    # The true gaps of the likeliest candidates bound the least gap from above.
    candidates = xp.argsort(bounds, axis=1)
    reachable = xp.min(_gaps(gram, rows, candidates[:, : min(n, PIVOTS)]), axis=1, keepdims=True)
    survivors = int(to_host(xp.max(xp.count_nonzero(bounds <= reachable, axis=1))))
    candidates = candidates[:, :survivors]
    gaps = _gaps(gram, rows, candidates)
    return xp.min(xp.where(gaps == xp.min(gaps, axis=1, keepdims=True), candidates, n), axis=1)


def _gaps(gram: Array, rows: slice, candidates: Array) -> Array:
    """Return the exact max over k between each of some rows and each of its candidates."""
    xp, n = namespace(gram), gram.shape[0]
    own, k = indices(gram, rows.start, rows.stop), indices(gram, 0, n)
    parts = []
    for some in row_blocks(gram, candidates.shape[1], candidates.shape[0] * n):
        chosen = candidates[:, some]
        others = xp.take(gram, xp.reshape(chosen, (-1,)), axis=0)
        gaps = xp.abs(xp.reshape(others, (*chosen.shape, n)) - gram[rows, None, :])
        counted = (own[:, None, None] != k) & (chosen[:, :, None] != k)
        parts.append(xp.max(xp.where(counted, gaps, 0.0), axis=2))
    return xp.where(candidates == own[:, None], math.inf, xp.concat(parts, axis=1))


def _grouped(gram: Array) -> Array:
    """Return the items in an order that puts like rows of the Gram matrix together.

    Each item joins the leader whose row is closest to its own, and the leaders are lined up by
    their distance from an outlying one.
    """
    xp = namespace(gram)
    leaders = gram[::TILE, :]
    unit = 1 + xp.max(xp.abs(leaders))  # or the products of these products could overflow
    products = (leaders / unit) @ gram
    squared_lengths = diagonal(products[:, ::TILE])
    # These squared distances lack the item's own squared length, which is the same for all leaders.
    distances = squared_lengths[:, None] - 2 * products
    between_leaders = distances[:, ::TILE] + squared_lengths
    outlying = xp.argmax(between_leaders[:1, :], axis=1)
    along = xp.take(between_leaders, outlying, axis=0)[0, :]
    return xp.argsort(xp.take(along, xp.argmin(distances, axis=0)))


def compiled_nearest_neighbours(gram: np.ndarray) -> np.ndarray:
    """Return the nearest neighbours on the host. The order and the pivots only save time.

    Gaps are kept as the bits of their floats, which sort as the floats do: the compiler turns a
    running maximum of integers into vector code, and leaves one of floats scalar.
    """
    gram = np.ascontiguousarray(gram)
    n = len(gram)
    order = _grouped(gram)
    pivots = _pivots(n)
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

    list(map_blocks(search, spans(n, TILE), gram))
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


def fused_nearest_neighbours(gram: Array) -> Array:
    """Return the nearest neighbours for CuPy, by `nearest.cu`. The order only saves time."""
    xp = namespace(gram)
    gram = xp.ascontiguousarray(gram)
    order = _grouped(gram).astype(xp.int32)
    kernel = raw_kernel(f"nearest_{gram.dtype.name}", "nearest.cu")
    n = gram.shape[0]
    tiles = -(-n // TILE)
    least = xp.full(n, np.inf, dtype=gram.dtype)
    nearest = xp.zeros(n, dtype=xp.int32)
    launches = _launches(tiles, n)
    for shifts in steps(launches, len(launches)):
        # Two rows of results for each shift, and a last one for the best so far.
        gaps = xp.full((2 * len(shifts) + 1, n), np.inf, dtype=gram.dtype)
        winners = xp.zeros(gaps.shape, dtype=xp.int32)
        gaps[-1], winners[-1] = least, nearest
        arguments = gram, order, np.int32(n), np.int32(shifts.start), least, gaps, winners
        kernel((tiles, len(shifts)), THREADS, arguments)
        least = gaps.min(axis=0)
        nearest = xp.where(gaps == least, winners, np.int32(n)).min(axis=0)
        if n**3 > WORK_PER_LAUNCH:  # in a long search, the bar and Ctrl-C must keep in step
            gram.device.synchronize()
    return nearest.astype(xp.int64)


def _launches(tiles: int, n: int) -> list[range]:
    """Return the shifts between two tiles that each launch takes.

    Half a turn brings every two tiles together. Each tile first meets itself and the next, where
    the like rows are, so that the later launches have small gaps to prune by.
    """
    count = tiles // 2 + 1
    most = max(1, WORK_PER_LAUNCH // (TILE * n * n))
    first_count = min(2, most, count)
    later = [range(start, min(start + most, count)) for start in range(first_count, count, most)]
    return [range(first_count), *later]
