"""The largest entries of each row, which name an item's neighbours."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._backend import (
    Array,
    float_dtype,
    indices,
    namespace,
    off_diagonal,
    row_sums,
    to_device,
    to_host_together,
)
from .._backend.compiled import compiled
from .cuda import GRID, ON_GRID, Grid, elementwise
from .gather import read_only, stacked
from .scale import FUSED_SCALE, Scale, scale_row
from .versions import version_for

LANES = 512  # a row is dealt into these, and a lane is skipped if its maximum is not strong enough
LOTS = 4093  # a prime, so that products of two items' lots do not repeat in patterns
NUDGE = 1e-3 / LOTS  # far below the step between two counts, once they are scaled


@dataclass(frozen=True)
class Strongest:
    """The largest scaled entries of each row: their `items` and `values`, and the row's total.

    The values fall along a row. Those that name no neighbour are minus infinity, and those
    within `tie` of each other are equal but for their lots. A block's may still be on its device.
    """

    items: Array
    values: Array
    totals: Array
    tie: float = 0.0

    @classmethod
    def empty(cls, height: int, count: int, scale: Scale) -> "Strongest":
        """Return room for `count` entries in each of `height` rows, with none found yet."""
        values = np.full((height, count), least_kept(scale))
        return cls(np.zeros((height, count), np.int32), values, np.zeros(height))

    @classmethod
    def stacked(cls, parts: list["Strongest"], scale: Scale) -> "Strongest":
        """Return the entries of the whole matrix, from blocks of rows that follow each other."""
        items = stacked([part.items for part in parts])
        values = stacked([part.values for part in parts])
        totals = stacked([part.totals for part in parts])
        found = cls(items, values, totals).on_host()
        values = np.where(found.values > least_kept(scale), found.values, -np.inf)
        return replace(found, values=values, tie=nudge(scale) * LOTS)

    @classmethod
    def joined(cls, parts: list["Strongest"]) -> "Strongest":
        """Return the largest entries of some rows, from blocks of their columns."""
        items = np.hstack([part.items for part in parts])
        values = np.hstack([part.values for part in parts])
        totals = np.sum([part.totals for part in parts], axis=0)
        count = max(part.items.shape[1] for part in parts)
        best = np.argsort(-values, axis=1, kind="stable")[:, :count]
        return cls(np.take_along_axis(items, best, 1), np.take_along_axis(values, best, 1), totals)

    def on_host(self) -> "Strongest":
        """Return the same entries on the host, after one wait for their device."""
        if isinstance(self.items, np.ndarray):
            return self
        # Even float32 holds every item's number, as no dense matrix has 16 million rows.
        items = namespace(self.items).astype(self.items, self.values.dtype)
        items, values, totals = to_host_together([items, self.values, self.totals])
        return Strongest(items.astype(np.int64), values.astype(float), totals.astype(float))

    def times(self, gains: np.ndarray) -> "Strongest":
        """Return the same entries, each times the gain of its column, and sorted again."""
        if (gains == 1).all():
            return self
        return self.joined([replace(self, values=self.values * gains[self.items])])


def least_kept(scale: Scale) -> float:
    """Return the scaled value that an entry must exceed to name a neighbour.

    In counts and graphs the lowest entry says nothing, and if they are sparse it is not even
    stored.
    """
    if not scale.discrete:
        return -math.inf
    return float(scale(np.array([scale.low]))[0]) + NUDGE * LOTS + 1e-6


def nudge(scale: Scale) -> float:
    """Return the step by which ties are broken, which is 0 unless the entries are discrete.

    If ties went by index, all items would name the same few neighbours. So the entry (i, j) gains
    this step times lot_i lot_j modulo `LOTS`, which is symmetric.
    """
    return NUDGE if scale.discrete else 0.0


def lots(n: int) -> np.ndarray:
    """Return a random number for each item, by which ties are broken. They never change."""
    return np.random.default_rng(0).integers(1, LOTS, n, dtype=np.int32)


Finder = Callable[[Array, int], Strongest]


def finder(scale: Scale, count: int, n: int, reference: Array, columns: slice) -> Finder:
    """Return the function that finds the strongest entries of a block in these columns."""
    make = version_for(reference, portable_finder, compiled_finder, fused_finder)
    return make(scale, count, to_device(reference, lots(n)), reference, columns)


def portable_finder(
    scale: Scale, count: int, drawn: Array, reference: Array, columns: slice
) -> Finder:
    """Return `finder` by the Array API alone. `drawn` has the items' lots."""
    xp = namespace(reference)

    def find(block: Array, first_row: int) -> Strongest:
        present = off_diagonal(block, first_row, columns.start) & ~xp.isnan(block)
        values = scale(xp.where(present, block, scale.origin))
        keys = xp.where(present, values, -math.inf)
        totals = row_sums(values)
        del values
        if scale.discrete:
            products = drawn[first_row : first_row + block.shape[0], None] * drawn[columns]
            keys = keys + nudge(scale) * xp.astype(products % LOTS, keys.dtype)
        items, values = _largest(keys, count)
        return Strongest(items + columns.start, values, totals)

    return find


def _largest(keys: Array, count: int) -> tuple[Array, Array]:
    """Return the columns and values of each row's largest keys, with no sort of whole rows.

    They all lie in the `count` runs of columns whose maxima are largest.
    """
    xp, (height, width) = namespace(keys), keys.shape
    run = max(1, math.isqrt(width // count))
    padding = xp.full_like(keys[:, : -width % run], -math.inf)
    keys = xp.concat([keys, padding], axis=1)
    maxima = xp.max(xp.reshape(keys, (height, -1, run)), axis=2)
    best = xp.argsort(-maxima, axis=1)[:, : min(count, maxima.shape[1])]
    columns = xp.reshape(best[:, :, None] * run + indices(keys, 0, run), (height, -1))
    values = xp.take_along_axis(keys, columns, axis=1)
    top = xp.argsort(-values, axis=1)[:, : min(count, width)]
    return xp.take_along_axis(columns, top, axis=1), xp.take_along_axis(values, top, axis=1)


def compiled_finder(
    scale: Scale, count: int, drawn: np.ndarray, reference: np.ndarray, columns: slice
) -> Finder:
    """Return `finder` for the host, which runs a compiled kernel."""

    def find(block: np.ndarray, first_row: int) -> Strongest:
        found = Strongest.empty(len(block), count, scale)
        _strongest_in_rows(
            read_only(block),
            first_row - columns.start,
            scale.packed(reference.dtype),
            drawn[first_row:],
            drawn[columns],
            nudge(scale),
            np.empty(block.shape[1], reference.dtype),
            found.values,
            found.items,
            found.totals,
        )
        return Strongest(found.items + columns.start, found.values, found.totals)

    return find


@compiled
def _strongest_in_rows(
    block: np.ndarray,
    own: int,
    scale: np.ndarray,
    row_lots: np.ndarray,
    lots: np.ndarray,
    nudge: float,
    scaled: np.ndarray,
    keys: np.ndarray,
    items: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill `keys` and `items` with each row's largest scaled entries, and `totals` with its sum.

    An entry must beat the key that is there. Ties are drawn by lot. `scaled` is room for one row.
    """
    sums = np.empty(LANES, scaled.dtype)
    maxima = np.empty(LANES, scaled.dtype)
    zero = scale[4]
    for i in range(len(block)):
        scale_row(block[i], scale, own + i, scaled)

        # Deal the row into lanes, and take the sum and the maximum of each in vector code.
        sums.fill(0)
        maxima.fill(-np.inf)
        for start in range(0, len(scaled), LANES):
            run = scaled[start : start + LANES]
            for k in range(len(run)):  # adding zero keeps the store unconditional, and so quick
                sums[k], maxima[k] = sums[k] + run[k], max(maxima[k], run[k]) + zero

        # Look at single entries only in the lanes that could hold one of the largest.
        best, total = keys[i], 0.0
        floor = _reached(maxima, keys.shape[1])
        for k in range(LANES):
            total += sums[k]
            least = max(floor, best[-1]) - nudge * LOTS
            if maxima[k] >= least:
                for j in range(k, len(scaled), LANES):
                    if scaled[j] >= least:
                        key = scaled[j] + nudge * (row_lots[i] * lots[j] % LOTS)
                        if key > best[-1] and j != own + i and block[i, j] == block[i, j]:
                            _offer(key, j, best, items[i])
        totals[i] = total


@compiled
def _offer(key: float, item: int, keys: np.ndarray, items: np.ndarray) -> None:
    """Insert an item among the falling `keys`, and drop the last one."""
    at = len(keys) - 1
    while at > 0 and keys[at - 1] < key:
        keys[at], items[at] = keys[at - 1], items[at - 1]
        at -= 1
    keys[at], items[at] = key, item


@compiled
def _reached(maxima: np.ndarray, count: int) -> float:
    """Return a value that at least `count` of the lanes' maxima reach.

    Zero does not count, as it may stand for a hole.
    """
    floor = np.inf
    for first in range(count):
        top = -np.inf
        for k in range(first, len(maxima), count):
            top = max(top, maxima[k])
        floor = min(floor, top)
    return floor if floor > 0 else -np.inf


@compiled
def strongest_entries(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, keys: np.ndarray, items: np.ndarray
) -> None:
    """Fill `keys` and `items` with the largest stored entries of each sparse row.

    The `values` are scaled, and have their lots already.
    """
    for i in range(len(starts) - 1):
        for at in range(starts[i], starts[i + 1]):
            if values[at] > keys[i, -1]:
                _offer(values[at], columns[at], keys[i], items[i])


def fused_finder(
    scale: Scale, count: int, drawn: Array, reference: Array, columns: slice
) -> Finder:
    """Return `finder` for CuPy. One kernel reads the block, and one returns to its best lanes."""
    xp, width = namespace(reference), columns.stop - columns.start
    inputs = f"raw T block, int64 own, {FUSED_SCALE}, raw int32 row_lots, raw int32 lots, T nudge"
    keys = (
        "keys_of(block, row, own, Scale<T>{origin, unit, high, root}, row_lots[row], &lots[0], "
        f"nudge, {LOTS})"
    )
    read = elementwise(
        "read_lanes",
        f"{GRID}, {inputs}",
        "T maximum, T sum",
        f"{ON_GRID} read_lane({keys}, part, parts, maximum, sum)",
        "scale.cu",
        "strongest.cu",
    )
    pick = elementwise(
        "pick_strongest",
        f"{inputs}, raw T maxima, raw T sums, int32 first_column",
        "raw T values, raw int32 items, T total",
        f"const ptrdiff_t row = i; total = pick({keys}, maxima, sums, first_column, values, items)",
        "scale.cu",
        "strongest.cu",
    )

    def find(block: Array, first_row: int) -> Strongest:
        given = block, first_row - columns.start, *scale.arguments(float_dtype(block))
        given += drawn[first_row:], drawn[columns], nudge(scale)
        grid = Grid.over(block, lane_count(width, count))
        by_lane = grid.room(2, block)
        read(*grid, *given, *by_lane)
        values = xp.empty((min(count, width), len(block)), dtype=block.dtype).T
        items, totals = xp.empty_like(values, dtype=xp.int32), xp.empty_like(values[:, 0])
        pick(*given, *grid.shaped(by_lane), columns.start, values, items, totals)
        return Strongest(items, values, totals)

    return find


def lane_count(width: int, count: int) -> int:
    """Return so many lanes that a row's maxima are as few as the entries of its `count` best."""
    return min(math.isqrt(width * count), width)
