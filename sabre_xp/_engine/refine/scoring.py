"""Score every item at every place of a layout, and sum up what that says of each.

This is the device's part of a pass. The model goes up once, and tiles are scored in batches.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._backend import Array, map_blocks, namespace, row_blocks, to_device, to_host
from ..._kernels.evidence import Rules, Tiles, evidence
from ..._kernels.expectations import NoiseTables, expectations
from ..._orders import inverse
from .layout import Layout
from .noise import Noise
from .surface import Surface, expected

MODE_REACH = 0.4  # of n: places farther from an item's best one do not pull at it


@dataclass(frozen=True)
class Evidence:
    """What one pass found out about each item.

    `variance` is that of its standardised residuals, known to a relative `error`. Their
    `autocorrelation` is 0 if the noise is independent and the model fits. `level` is the row mean.
    """

    position: np.ndarray
    spread: np.ndarray
    variance: np.ndarray
    error: np.ndarray
    autocorrelation: np.ndarray
    level: np.ndarray


class Queries(NamedTuple):
    """The items to score: their current places, their gains and their weights."""

    places: np.ndarray
    gains: np.ndarray
    weights: np.ndarray


def score_places(
    pooled: Array, layout: Layout, surface: Surface, noise: Noise, queries: Queries
) -> Evidence:
    """Return each query's posterior place, and what its residuals say of its noise.

    At place t, item i has the log-likelihood l(t) = w_i sum_c W_c q(g_i x_ic, m_tc). Here x is its
    `pooled` row, g its gain and w its weight. W is the weight of a column, m the surface, and q the
    noise's quasi-likelihood (Wedderburn 1974). Under a flat prior the posterior is proportional to
    exp(l(t)). Its mean is the item's position, and its standard deviation the spread.
    """
    order = np.argsort(queries.places, kind="stable")
    own_tiles = queries.places // layout.pooling.windows.height
    used, firsts, counts = np.unique(own_tiles[order], return_index=True, return_counts=True)
    # A tile repeats its last item, so that all have one height.
    height = int(counts.max())
    items = order[firsts[:, None] + np.minimum(np.arange(height), counts[:, None] - 1)]

    tiles = Tiles(*(to_device(pooled, each) for each in _tiles(layout, queries, used, items)))
    columns = to_device(pooled, layout.places[used])
    weights = to_device(pooled, layout.weights[used])
    surface = surface.beside(pooled)
    tables = to_device(pooled, np.stack([noise.precision, noise.slope, noise.offset]))
    noise_tables = NoiseTables(tables, noise.lowest, noise.highest)
    halves = 2 * layout.n
    rules = Rules(noise.clip, noise.unclipped, MODE_REACH * halves, halves if layout.ring else 0)

    def score(some: slice) -> Array:
        batch = Tiles(*(each[some, :] for each in tiles))
        means = expected(surface, layout, batch.places, columns[some, :])
        return evidence(pooled, batch, expectations(means, weights[some, :], noise_tables), rules)

    size = max(height, pooled.shape[1]) * pooled.shape[1]
    batches = map_blocks(score, row_blocks(pooled, len(used), size), pooled)
    found = to_host(namespace(pooled).concat(list(batches), axis=1)).astype(float)
    tile = np.searchsorted(used, own_tiles)
    return Evidence(*found[:, tile, inverse(order) - firsts[tile]])


def _tiles(layout: Layout, queries: Queries, used: np.ndarray, items: np.ndarray) -> Tiles:
    """Return the tiles that are `used`, on the host. `items` has a row of queries for each."""
    return Tiles(
        items=items,
        own=layout.tried.own_columns(queries.places[items]),
        gains=queries.gains[items],
        weights=queries.weights[items],
        widths=layout.widths[used],
        places=layout.tried.places[used],
        place_widths=layout.tried.widths[used],
    )
