"""Means of each row over cells of columns: what every pass of the engine reads of a matrix."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._backend import (
    Array,
    device_rows,
    float_dtype,
    indicator,
    is_cupy_array,
    like,
    namespace,
    off_diagonal,
    read_only,
    row_sums,
    rows,
)
from .._orders import inverse
from .scale import Scale

Pooler = Callable[[Array, int], Array]


@dataclass(frozen=True)
class Windows:
    """The columns around each item's place in `order`, in `cells` cells of `step` places.

    Each `height` consecutive places form a tile, whose window begins in its place of `firsts`,
    and wraps at the end. `queries` are the places of further rows, which have no column.
    """

    order: np.ndarray
    firsts: np.ndarray
    height: int
    cells: int
    step: int
    queries: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def none(cls, n: int) -> "Windows":
        return cls(np.arange(n), np.zeros(1, np.int64), n, 0, 1)

    @cached_property
    def places(self) -> np.ndarray:
        return inverse(self.order)

    @cached_property
    def tiles(self) -> np.ndarray:
        return np.append(self.places, self.queries) // self.height

    @cached_property
    def items(self) -> np.ndarray:
        """The items of each tile's each cell."""
        places = (self.firsts[:, None] + np.arange(self.cells * self.step)) % len(self.order)
        return self.order[places].reshape(len(self.firsts), self.cells, self.step)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of the items' values in each tile's each cell, without listing those items."""
        running = np.cumsum(np.r_[0.0, np.tile(values[self.order], 2)])
        return np.diff(running[self.firsts[:, None] + np.arange(self.cells + 1) * self.step])


@dataclass(frozen=True)
class Pooling:
    """Asks for each row's weighted mean over `count` groups of columns, and then over its window.

    An entry is scaled, and multiplied by its column's gain, first.
    """

    scale: Scale
    groups: np.ndarray
    count: int
    weights: np.ndarray
    gains: np.ndarray
    windows: Windows

    @classmethod
    def plain(cls, scale: Scale, groups: np.ndarray, gains: np.ndarray | None = None) -> "Pooling":
        ones, count = np.ones(len(groups)), int(groups.max()) + 1
        return cls(
            scale, groups, count, ones, ones if gains is None else gains, Windows.none(len(ones))
        )

    def totals(self, values: np.ndarray) -> np.ndarray:
        """For each tile, the sum of a value of the columns over each cell."""
        far, near = np.bincount(self.groups, values, self.count), self.windows.totals(values)
        return np.hstack([np.tile(far, (len(near), 1)), near])

    def averager(self, here: Array) -> Pooler:
        """From the stacked sums and absent weights of some rows, and the first row, to means."""
        xp = namespace(here)
        totals, tiles = like(here, self.totals(self.weights)), like(here, self.windows.tiles)

        def means(pooled: Array, first_row: int) -> Array:
            full = xp.take(totals, tiles[first_row : first_row + pooled.shape[1]], axis=0)
            present = full - pooled[1, ...]
            return pooled[0, ...] / xp.where(present > 1e-4 * full, present, math.nan)

        return means

    def adder(self, here: Array, columns: slice) -> Pooler:
        """From a block in these columns, and its first row, to its sums and absent weights.

        Entries are scaled in their own precision, and then added up in that of `here`.
        """
        if isinstance(here, np.ndarray):
            return compiled_adder(self, here, columns)
        return (fused_adder if is_cupy_array(here) else portable_adder)(self, here, columns)

    def of_new_items(self, entries: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The means of new items' rows, with their windows around these places."""
        pooling, n = replace(self, windows=replace(self.windows, queries=places)), len(self.groups)
        return pooling.averager(entries)(pooling.adder(entries, slice(0, n))(entries, n), n)

    def window_columns(self, columns: slice) -> np.ndarray:
        """`windows.items`, counted from the first of these columns. Others come just after."""
        items, width = self.windows.items - columns.start, columns.stop - columns.start
        return np.where(items < 0, width, np.minimum(items, width))


def portable_adder(pooling: Pooling, here: Array, columns: slice) -> Pooler:
    xp, windows = namespace(here), pooling.window_columns(columns)
    members = indicator(here, like(here, pooling.groups[columns]), pooling.count)
    weights, gains = (like(here, values[columns]) for values in (pooling.weights, pooling.gains))
    keys, tiles = like(here, windows.reshape(len(windows), -1)), like(here, pooling.windows.tiles)

    def add(block: Array, first_row: int) -> Array:
        height = block.shape[0]
        present = off_diagonal(block, first_row, columns.start) & ~xp.isnan(block)
        scaled = pooling.scale(xp.where(present, block, pooling.scale.origin))
        scaled = xp.astype(scaled, here.dtype, copy=False)
        both = xp.stack([scaled * gains, xp.astype(~present, here.dtype)]) * weights
        if not windows.size:
            return both @ members
        picks = xp.take(keys, tiles[first_row : first_row + height], axis=0)[None, ...]
        padded = xp.concat([both, xp.zeros_like(both[..., :1])], axis=2)
        near = xp.take_along_axis(padded, xp.broadcast_to(picks, (2, *picks.shape[1:])), axis=2)
        near = xp.reshape(near, (2, height, *windows.shape[1:]))
        return xp.concat([both @ members, row_sums(near)], axis=2)

    return add


def compiled_adder(pooling: Pooling, here: np.ndarray, columns: slice) -> Pooler:
    groups = pooling.groups[columns].astype(np.uint32)
    windows = pooling.window_columns(columns).astype(np.uint32)
    factors = like(here, (pooling.weights * pooling.gains)[columns])
    weights, scale = like(here, pooling.weights[columns]), pooling.scale.packed(here.dtype)

    def add(block: np.ndarray, first_row: int) -> np.ndarray:
        pooled = np.zeros((2, len(block), pooling.count + windows.shape[1]), here.dtype)
        own, tiles = first_row - columns.start, pooling.windows.tiles[first_row:]
        scratch = np.zeros((4, len(factors) + 1), here.dtype)
        by_column = groups, factors, weights
        rows.pool_rows(read_only(block), own, scale, *by_column, windows, tiles, scratch, *pooled)
        return pooled

    return add


def fused_adder(pooling: Pooling, here: Array, columns: slice) -> Pooler:
    groups, windows = pooling.groups[columns], pooling.window_columns(columns)
    inside = windows < len(groups)
    members = np.append(np.argsort(groups, kind="stable"), windows[inside])
    sizes = np.r_[0, np.bincount(groups, minlength=pooling.count), inside.sum(axis=2).ravel()]
    starts, members = (like(here, each.astype(np.int32)) for each in (np.cumsum(sizes), members))
    factors = like(here, (pooling.weights * pooling.gains)[columns])
    weights, tiles = like(here, pooling.weights[columns]), like(here, pooling.windows.tiles)

    def add(block: Array, first_row: int) -> Array:
        shape = 2, len(block), pooling.count + windows.shape[1]
        pooled = namespace(here).empty(shape, dtype=here.dtype)
        scale = pooling.scale.arguments(float_dtype(block))
        lists = starts, members, tiles[first_row:], factors, weights
        device_rows.pool_rows(block, first_row - columns.start, scale, lists, pooling.count, pooled)
        return pooled

    return add
