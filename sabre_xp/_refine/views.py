"""What a pass sees of the matrix: all of it, or entries near the diagonal and means beyond."""

import math
from dataclasses import dataclass

import numpy as np

from .._backend import (
    Array,
    clamp,
    like,
    map_blocks,
    namespace,
    off_diagonal,
    spans,
    submatrix,
    to_host,
)
from .._matrix import Matrix, Pooling, Scale, Window
from .._stages.orders import inverse

TILE_ROWS = 256  # larger tiles spend more on the model, smaller ones on overhead
MARGIN = 64  # places beyond a tile that are still seen singly
FEWEST_BINS, MOST_BINS, PLACES_PER_BIN = 256, 512, 80  # a pass costs n times the bins squared


@dataclass(frozen=True)
class Tile:
    """Consecutive rows in the current order, over columns that cover all places in order.

    A column stands for `widths` places around `places`, and carries their total `weights`. Columns
    in `near` are single items. `values` is zero wherever `present` is not 1, which in a
    `complete` tile is only on the diagonal.
    """

    rows: slice
    near: slice
    places: np.ndarray
    widths: np.ndarray
    weights: np.ndarray
    values: Array
    present: Array
    complete: bool

    @property
    def own(self) -> slice:
        """The columns of the tile's own items."""
        offset = self.near.start - int(self.places[self.near.start])
        return slice(self.rows.start + offset, self.rows.stop + offset)

    def row_means(self) -> Array:
        widths = like(self.values, self.widths)
        return (self.values @ widths) / clamp(self.present @ widths, 1.0)


def _split_off_holes(values: Array) -> tuple[Array, Array, bool]:
    xp = namespace(values)
    holes = xp.isnan(values)
    complete = int(to_host(xp.count_nonzero(holes))) == values.shape[0]
    return xp.where(holes, 0.0, values), xp.astype(~holes, values.dtype), complete


class WholeView:
    """One tile that holds every entry of a scaled matrix."""

    bin_width = 1

    def __init__(self, values: Array) -> None:
        self._values = namespace(values).where(off_diagonal(values), values, math.nan)

    def tiles(self, order: np.ndarray, weights: np.ndarray, gains: np.ndarray) -> list[Tile]:
        values, everyone = submatrix(self._values, order, order), slice(0, len(order))
        values *= like(values, gains[order])
        values *= like(values, gains[order])[:, None]
        places, widths = np.arange(len(order)), np.ones(len(order))
        return [Tile(everyone, everyone, places, widths, weights[order], *_split_off_holes(values))]


class TiledView:
    """Tiles along the diagonal, from one pass over the rows of a matrix of any size."""

    def __init__(self, matrix: Matrix, scale: Scale) -> None:
        self._matrix, self._scale = matrix, scale
        n = matrix.n
        bins = min(max(n // PLACES_PER_BIN, FEWEST_BINS), MOST_BINS)
        self.bin_width = width = (n // bins) | 1  # an odd width gives each bin a middle place
        margin = math.ceil(MARGIN / width) * width
        self._spans = [
            (rows, slice(max(rows.start - margin, 0), min(rows.stop + margin, n)))
            for rows in spans(n, math.ceil(TILE_ROWS / width) * width)
        ]

    def tiles(self, order: np.ndarray, weights: np.ndarray, gains: np.ndarray) -> list[Tile]:
        xp, n, width = self._matrix.backend.xp, len(order), self.bin_width
        place = inverse(order)
        starts = np.concatenate(
            [[near.start] * (rows.stop - rows.start) for rows, near in self._spans]
        )
        window = Window(
            order, starts[place], max(near.stop - near.start for _, near in self._spans)
        )
        pooling = Pooling(self._scale, place // width, -(-n // width), weights, gains, window)
        pooled, totals = self._matrix.pool(pooling), pooling.totals
        sizes = np.bincount(pooling.groups)
        middles = np.arange(pooling.count) * width + sizes // 2

        def cut(span: tuple[slice, slice]) -> Tile:
            rows, near = span
            before, after = slice(0, near.start // width), slice(-(-near.stop // width), len(sizes))
            size, items = near.stop - near.start, like(pooled.means, order[rows])
            means = xp.take(pooled.means, items, axis=0)
            singles = xp.take(pooled.near, items, axis=0)[:, :size]
            parts = [means[:, before], singles * like(means, gains[order[near]])]
            if after.start < after.stop:
                parts.append(means[:, after])
            values = xp.concat(parts, axis=1) * like(means, gains[order[rows]])[:, None]
            return Tile(
                rows,
                slice(before.stop, before.stop + size),
                np.r_[middles[before], near, middles[after]],
                np.r_[sizes[before], np.ones(size), sizes[after]],
                np.r_[totals[before], weights[order[near]], totals[after]],
                *_split_off_holes(values),
            )

        return list(map_blocks(cut, self._spans, pooled.means))
