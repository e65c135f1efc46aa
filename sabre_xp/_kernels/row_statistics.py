"""What one pass over the matrix learns of each row. All checks of the entries start from it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._backend import Array, namespace, off_diagonal, row_sums, to_device, to_host_together
from .._backend.compiled import compiled, compiled_sums
from .cuda import GRID, ON_GRID, Grid, elementwise
from .gather import read_only, stacked
from .versions import version_for

PROBES = 4  # random vectors; row_statistics.cu has this number and the next too
STRIP = 8  # rows that a thread of a GPU takes together, and keeps in its registers
LANES = 64  # into which a row is dealt: enough threads to fill a GPU, or vectors for a CPU


class BlockFacts(NamedTuple):
    """What a block shows of its rows and of its columns, on any device.

    A row of `by_row` has minus the least entry, the largest, the counts of NaN and of infinities,
    the diagonal, and the products with the probes. `by_column` is a part of the `column_probe`.
    """

    by_row: Array
    by_column: Array

    @classmethod
    def joined(cls, parts: Sequence["BlockFacts"]) -> "BlockFacts":
        """Return the facts of blocks that lie side by side, and are on the host."""
        by_row = np.stack([part.by_row for part in parts])
        by_row = np.hstack([by_row[..., :2].max(axis=0), by_row[..., 2:].sum(axis=0)])
        return cls(by_row, np.concatenate([part.by_column for part in parts]))


@dataclass(frozen=True)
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
    def stacked(cls, blocks: Iterable[BlockFacts]) -> "RowStatistics":
        """Return the statistics from blocks of whole rows. It waits only once for their device."""
        rows, column_probe = [], 0
        for block in blocks:
            rows.append(block.by_row)
            column_probe = column_probe + block.by_column
        by_row, by_column = to_host_together([stacked(rows), column_probe])
        by_row = by_row.astype(float)
        minus_low, high, missing, infinite, diagonal = by_row[:, :5].T
        probes = by_row[:, 5:], by_column.astype(float)
        return cls(-minus_low, high, missing, infinite, diagonal, *probes)


def statistics_reader(
    probes: np.ndarray, reference: Array, columns: slice
) -> Callable[[Array, int], BlockFacts]:
    """Return the function that gives the facts of a block in these columns."""
    on_device = to_device(reference, probes)
    facts_of = version_for(reference, _facts, _host_facts, _fused_facts)

    def read(block: Array, first_row: int) -> BlockFacts:
        rows = slice(first_row, first_row + block.shape[0])
        return facts_of(block, first_row - columns.start, on_device[rows, :], on_device[columns, :])

    return read


def _facts(block: Array, own: int, row_probes: Array, column_probes: Array) -> BlockFacts:
    """Return the facts of a block, given the probes' weights for its rows and for its columns."""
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
    usable = xp.where(counted, block, 0.0)
    by_row = xp.concat([xp.stack(facts, axis=1), usable @ column_probes], axis=1)
    return BlockFacts(by_row, row_probes[:, 0] @ usable)


def _host_facts(
    block: np.ndarray, own: int, row_probes: np.ndarray, column_probes: np.ndarray
) -> BlockFacts:
    """Return `_facts` for the host. A compiled kernel reads a block of finite entries once."""
    by_row, by_column = np.zeros((len(block), 5 + PROBES)), np.zeros(block.shape[1], block.dtype)
    probes = read_only(row_probes[:, 0]), read_only(column_probes.T)
    if _finite_facts(read_only(block), own, *probes, by_row, by_column):
        return BlockFacts(by_row, by_column)
    return _facts(block, own, row_probes, column_probes)


@compiled
def _finite_facts(
    block: np.ndarray,
    own: int,
    weights: np.ndarray,
    probes: np.ndarray,
    by_row: np.ndarray,
    by_column: np.ndarray,
) -> bool:
    """Fill in the facts, and return whether all entries off the diagonal were finite."""
    width = block.shape[1]
    for i in range(len(block)):  # iterating over the rows would hide that they are contiguous
        row, facts = block[i], by_row[i]
        facts[0] = facts[1] = -np.inf
        if 0 <= own + i < width and np.isfinite(row[own + i]):
            facts[4] = row[own + i]
        for start, stop in ((0, min(own + i, width)), (max(own + i + 1, 0), width)):
            if start >= stop:
                continue
            _add_products(row, start, stop, weights[i], probes, facts[5:], by_column)
            if not np.isfinite(facts[5]):  # no probe is 0, so it shows any entry that is not
                return False
            low, high = _extremes(row[start:stop])
            facts[0], facts[1] = max(facts[0], -low), max(facts[1], high)
    return True


@compiled_sums
def _add_products(
    row: np.ndarray,
    start: int,
    stop: int,
    weight: float,
    probes: np.ndarray,
    products: np.ndarray,
    by_column: np.ndarray,
) -> None:
    """Add a run of a row's products with the four probes, and add that run times its `weight`."""
    a = b = c = d = row.dtype.type(0)
    for j in range(np.uint64(start), np.uint64(stop)):
        entry = row[j]
        a += entry * probes[0, j]
        b += entry * probes[1, j]
        c += entry * probes[2, j]
        d += entry * probes[3, j]
        by_column[j] += weight * entry
    for at, product in enumerate((a, b, c, d)):
        products[at] += product


@compiled
def _extremes(entries: np.ndarray) -> tuple[float, float]:
    """Return the least and the largest of some entries. Dealing them into lanes vectorises that."""
    lows, highs = np.full(LANES, entries[0]), np.full(LANES, entries[0])
    zero = entries.dtype.type(0)  # adding it keeps the stores unconditional
    for start in range(0, len(entries), LANES):
        run = entries[start : start + LANES]
        for k in range(len(run)):
            lows[k], highs[k] = min(lows[k], run[k]) + zero, max(highs[k], run[k]) + zero
    for k in range(LANES):
        lows[0], highs[0] = min(lows[0], lows[k]), max(highs[0], highs[k])
    return lows[0], highs[0]


def _fused_facts(block: Array, own: int, row_probes: Array, column_probes: Array) -> BlockFacts:
    """Return `_facts` for CuPy, by one kernel that reads the block once, and small reductions."""
    xp, (height, width) = namespace(block), block.shape
    grid = Grid.over(block, LANES)._replace(rows=-(-height // STRIP))
    by_lane = grid.room((5 + PROBES) * STRIP, block)
    by_strip = xp.empty(
        (grid.rows, width), dtype=block.dtype, order="F" if grid.by_columns else "C"
    )
    kernel = elementwise(
        "summarise_rows",
        f"{GRID}, raw T block, int64 own, raw T row_probes, raw T column_probes",
        "raw T by_lane, raw T by_strip",
        f"{ON_GRID} summarise_lane(row, rows, part, parts, block, own, &row_probes[0], "
        "&column_probes[0], &by_lane[i], by_strip)",
        "row_statistics.cu",
    )
    kernel(*grid, block, own, row_probes, column_probes, by_lane, by_strip, size=by_lane.shape[1])
    facts = grid.shaped(by_lane)
    by_row = xp.concat([xp.max(facts[: 2 * STRIP], axis=2), row_sums(facts[2 * STRIP :])])
    return BlockFacts(by_row.reshape(5 + PROBES, -1).T[:height], row_sums(by_strip.T))
