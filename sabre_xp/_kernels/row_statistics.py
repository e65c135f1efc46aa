"""What one pass over the matrix learns of each row. All checks of the entries start from it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._backend import Array, namespace, off_diagonal, row_sums, to_device, to_host_together
from .cuda import GRID, ON_GRID, Grid, elementwise
from .gather import stacked
from .versions import version_for

PROBES = 4  # random vectors; row_statistics.cu has this number and the next too
STRIP = 8  # rows that a thread of a GPU takes together, and keeps in its registers
LANES = 64  # threads that share a strip, which is enough to fill a GPU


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
    facts_of = version_for(reference, _facts, fused=_fused_facts)

    def read(block: Array, first_row: int) -> BlockFacts:
        rows = slice(first_row, first_row + block.shape[0])
        if isinstance(block, np.ndarray) and (quick := _if_finite(block, rows, columns, on_device)):
            return quick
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


def _if_finite(
    block: np.ndarray, rows: slice, columns: slice, probes: np.ndarray
) -> BlockFacts | None:
    """Return the facts of a block on the host, or None unless all its entries are finite.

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
    return BlockFacts(np.column_stack([-low, high, zeros, zeros, diagonal, by_row]), by_column)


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
