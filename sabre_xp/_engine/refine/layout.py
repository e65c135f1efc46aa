"""What a pass sees of each row: means over bins of the order, and finer cells around its place."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._kernels import Pooling, Scale, Windows

BINS = 128  # a pass costs n times the square of the bins and cells
TILE_CELLS, MARGIN_CELLS = 256, 64  # the cells of a tile's own places, and those on either side
WHOLE = 1024  # the most items in a tile; a pass over no more than these sees every entry singly


def column_count(n: int) -> int:
    """Return the most columns that a pass over n items has."""
    return BINS + (n if n <= WHOLE else TILE_CELLS + 2 * MARGIN_CELLS)


@dataclass(frozen=True)
class Layout:
    """The columns of a pass: `bins` of the whole order, and then the cells of a window.

    Arrays have a row for each tile of places. The places that a pass tries are its columns, or else
    the `coarser` bins of another layout.
    """

    pooling: Pooling
    ring: bool
    coarser: "Layout | None" = None

    @classmethod
    def of(
        cls,
        scale: Scale,
        order: np.ndarray,
        ring: bool,
        step: int,
        weights: np.ndarray,
        gains: np.ndarray,
    ) -> "Layout":
        """Return the layout for an order whose places are to be tried `step` apart.

        They are tried closer if a window would otherwise be over half the order.
        """
        n = len(order)

        def pooling(count: int, windows: Windows) -> Pooling:
            return Pooling(scale, windows.places * count // n, count, weights, gains, windows)

        if n <= WHOLE:
            tiles = 2 if n > WHOLE // 2 else 1  # two run side by side
            # Each window is the whole order, with a cell for each item.
            windows = Windows(order, np.zeros(tiles, np.int64), -(-n // tiles), n, 1)
            tried = pooling(min(n, max(n // step, TILE_CELLS)), replace(windows, cells=0))
            return cls(pooling(min(BINS, n), windows), ring, cls(tried, ring))
        step = max(1, min(step, n // (2 * (TILE_CELLS + 2 * MARGIN_CELLS))))
        own = min(TILE_CELLS, max(WHOLE // step, 1))
        cells = own + 2 * MARGIN_CELLS
        firsts = np.arange(0, n, own * step) - MARGIN_CELLS * step
        firsts = firsts % n if ring else np.clip(firsts, 0, n - cells * step)
        return cls(pooling(BINS, Windows(order, firsts, own * step, cells, step)), ring)

    @property
    def tried(self) -> "Layout":
        """Return the layout whose columns are the places that a pass tries."""
        return self.coarser or self

    @property
    def step(self) -> float:
        """Return how far apart the places are that an item tries near its own."""
        windows = self.tried.pooling.windows
        return windows.step if windows.cells else self.n / self.tried.bins

    @property
    def n(self) -> int:
        """Return the number of items."""
        return len(self.pooling.groups)

    @property
    def bins(self) -> int:
        """Return the number of columns that are bins of the whole order."""
        return self.pooling.count

    @cached_property
    def places(self) -> np.ndarray:
        """Return the middle of each column, in half places, which keeps it a whole number."""
        windows = self.pooling.windows
        edges = -(-np.arange(self.bins + 1) * self.n // self.bins)
        far = np.tile(edges[:-1] + edges[1:] - 1, (len(windows.firsts), 1))
        near = 2 * (windows.firsts[:, None] + np.arange(windows.cells) * windows.step)
        return np.hstack([far, (near + windows.step - 1) % (2 * self.n)]).astype(np.int32)

    @cached_property
    def widths(self) -> np.ndarray:
        """Return how many places each column stands for.

        A bin whose middle lies in the window stands for none, as the window's cells take its part.
        """
        windows = self.pooling.windows
        widths = self.pooling.totals(np.ones(self.n))
        offsets = (self.places[:, : self.bins] - 2 * windows.firsts[:, None]) % (2 * self.n)
        widths[:, : self.bins] *= offsets >= 2 * windows.cells * windows.step
        return widths

    @cached_property
    def weights(self) -> np.ndarray:
        """Return the total weight of each column's items, or 0 if it stands for no place."""
        return self.pooling.totals(self.pooling.weights) * (self.widths > 0)

    def own_columns(self, places: np.ndarray) -> np.ndarray:
        """Return the column that each of these places lies in."""
        windows = self.pooling.windows
        if not windows.cells:
            return places * self.bins // self.n
        offsets = (places - windows.firsts[places // windows.height]) % self.n
        return self.bins + offsets // windows.step
