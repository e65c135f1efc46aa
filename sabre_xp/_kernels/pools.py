"""What `pooling` is asked for: the groups and windows of columns to average each row over."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._backend import Array, namespace, to_device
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
        """Return the windows that have no cells, for n items."""
        return cls(np.arange(n), np.zeros(1, np.int64), n, 0, 1)

    @cached_property
    def places(self) -> np.ndarray:
        """Return the place of each item."""
        return inverse(self.order)

    @cached_property
    def tiles(self) -> np.ndarray:
        """Return the tile of each item, and then that of each query."""
        return np.append(self.places, self.queries) // self.height

    @cached_property
    def items(self) -> np.ndarray:
        """Return the items in each cell of each tile."""
        places = (self.firsts[:, None] + np.arange(self.cells * self.step)) % len(self.order)
        return self.order[places].reshape(len(self.firsts), self.cells, self.step)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Return the sum of the items' values in each cell of each tile, by running sums."""
        running = np.cumsum(np.r_[0.0, np.tile(values[self.order], 2)])
        return np.diff(running[self.firsts[:, None] + np.arange(self.cells + 1) * self.step])


@dataclass(frozen=True)
class Pooling:
    """A request for each row's weighted means over `count` groups of columns, and its window.

    Each entry is first scaled, and multiplied by its column's gain.
    """

    scale: Scale
    groups: np.ndarray
    count: int
    weights: np.ndarray
    gains: np.ndarray
    windows: Windows

    @classmethod
    def plain(cls, scale: Scale, groups: np.ndarray, gains: np.ndarray | None = None) -> "Pooling":
        """Return the request for unweighted means over these groups, with no windows."""
        n = len(groups)
        count = int(groups.max()) + 1
        ones = np.ones(n)
        return cls(scale, groups, count, ones, ones if gains is None else gains, Windows.none(n))

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Return for each tile the sum of a value of the columns over each cell."""
        far = np.bincount(self.groups, values, self.count)
        near = self.windows.totals(values)
        return np.hstack([np.tile(far, (len(near), 1)), near])

    def averager(self, reference: Array) -> Pooler:
        """Return the function that turns the sums of `pooling.adder` into means."""
        xp = namespace(reference)
        totals = to_device(reference, self.totals(self.weights))
        tiles = to_device(reference, self.windows.tiles)

        def means(pooled: Array, first_row: int) -> Array:
            full = xp.take(totals, tiles[first_row : first_row + pooled.shape[1]], axis=0)
            present = full - pooled[1, ...]
            return pooled[0, ...] / xp.where(present > 1e-4 * full, present, math.nan)

        return means

    def window_columns(self, columns: slice) -> np.ndarray:
        """Return `windows.items`, counted from the first of these columns.

        An item outside them gets the number just after the last.
        """
        items, width = self.windows.items - columns.start, columns.stop - columns.start
        return np.where(items < 0, width, np.minimum(items, width))
