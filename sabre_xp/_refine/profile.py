"""The part of the model that depends only on how many places apart two items are."""

from functools import reduce

import numpy as np

from .._backend import Array, diagonal_sums, indicator, like, map_blocks, to_host
from .._stages.isotonic import falling_pieces
from .views import Tile


def fit_profile(tiles: list[Tile], bin_width: int) -> np.ndarray:
    """The decreasing function of the distance, 0 to n - 1, that best fits the entries."""
    n = tiles[-1].rows.stop

    def totals(tile: Tile) -> np.ndarray:
        return np.array(
            [_sums_by_distance(tile, x, n, bin_width) for x in (tile.values, tile.present)]
        )

    sums, mass = reduce(np.add, map_blocks(totals, tiles, tiles[0].values))
    seen = np.flatnonzero(mass > 0)
    firsts = falling_pieces(sums[seen], mass[seen])
    levels, centres = (
        np.add.reduceat(total, firsts) / np.add.reduceat(mass[seen], firsts)
        for total in (sums[seen], seen * mass[seen])
    )
    # Each flat piece tilts by the gentler slope beside it: ramps come out smooth, cliffs sharp.
    slopes = np.diff(levels) / np.diff(centres)
    tilts = np.maximum(np.append(slopes, 0), np.insert(slopes, 0, 0))
    piece = np.repeat(np.arange(len(levels)), np.diff(firsts, append=len(seen)))
    return np.interp(np.arange(n), seen, levels[piece] + tilts[piece] * (seen - centres[piece]))


def _sums_by_distance(tile: Tile, entries: Array, n: int, bin_width: int) -> np.ndarray:
    own_weights = like(entries, tile.weights[tile.own])
    weighted = entries * like(entries, tile.weights) * own_weights[:, None]
    first, last = tile.places[tile.near][[0, -1]]
    offsets = np.arange(first - tile.rows.stop + 1, last - tile.rows.start + 1)
    sums = np.bincount(np.abs(offsets), diagonal_sums(weighted[:, tile.near]), n)
    far = np.ones(len(tile.places), dtype=bool)
    far[tile.near] = False
    if far.any():
        bins = np.arange(tile.rows.stop - tile.rows.start) // bin_width
        by_bin = to_host(indicator(entries, bins, int(bins[-1]) + 1).T @ weighted)[:, far]
        middles = np.minimum(tile.rows.start + np.unique(bins) * bin_width + bin_width // 2, n - 1)
        sums += np.bincount(np.abs(middles[:, None] - tile.places[far]).ravel(), by_bin.ravel(), n)
    return sums
