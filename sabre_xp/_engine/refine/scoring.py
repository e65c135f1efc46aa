"""Score every item at every place of a layout, and sum up what that says of each.

This is the device's part of a pass. The model goes up once, and tiles are scored in batches.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._backend import (
    Array,
    clamp,
    indices,
    like,
    map_blocks,
    namespace,
    row_blocks,
    row_sums,
    to_host,
)
from ..._kernels import lookup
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

    `pooled` has the layout's columns for each query, before its own gain.
    """
    order = np.argsort(queries.places, kind="stable")
    own_tiles = queries.places // layout.pooling.windows.height
    used, firsts, counts = np.unique(own_tiles[order], return_index=True, return_counts=True)
    # A tile repeats its last item, so that all have one height.
    height = int(counts.max())
    items = order[firsts[:, None] + np.minimum(np.arange(height), counts[:, None] - 1)]
    scorer = _Scorer(pooled, layout, surface, noise, queries, used, items)

    size = max(height, pooled.shape[1]) * pooled.shape[1]
    batches = map_blocks(scorer, row_blocks(pooled, len(used), size), pooled)
    found = to_host(namespace(pooled).concat(list(batches), axis=1)).astype(float)
    tile = np.searchsorted(used, own_tiles)
    return Evidence(*found[:, tile, inverse(order) - firsts[tile]])


class _Scorer:
    """Holds all that a pass needs on the device, and scores some of its tiles at a time.

    Only the tiles `used` have queries, and `items` has a row of those for each. Arrays of one shape
    go up stacked, as each transfer has a cost of its own.
    """

    def __init__(
        self,
        pooled: Array,
        layout: Layout,
        surface: Surface,
        noise: Noise,
        queries: Queries,
        used: np.ndarray,
        items: np.ndarray,
    ) -> None:
        self.pooled, self.layout, self.noise = pooled, layout, noise
        self.surface = surface.beside(pooled)
        own_columns = layout.tried.own_columns(queries.places[items])
        self.items, self.own_columns = self._uploaded(items, own_columns)
        self.gains, self.item_weights = self._uploaded(queries.gains[items], queries.weights[items])
        self.widths, self.weights = self._uploaded(layout.widths[used], layout.weights[used])
        tables = self._uploaded(noise.precision, noise.slope, noise.offset)
        self.precision, self.slope, self.offset = tables
        self.places = like(pooled, layout.places[used])
        self.tried_places = like(pooled, layout.tried.places[used])
        self.tried_widths = like(pooled, layout.tried.widths[used])

    def __call__(self, tiles: slice) -> Array:
        """Return the fields of `Evidence`, stacked, with a row for each of these tiles."""
        xp, noise = namespace(self.pooled), self.noise
        widths, weights = self.widths[tiles, None, :], self.weights[tiles, None, :]
        tried, tried_widths = self.tried_places[tiles, :], self.tried_widths[tiles, None, :]
        item_weights = self.item_weights[tiles, :, None]
        values = _rows(self.pooled, self.items[tiles, :])
        present = xp.astype(~xp.isnan(values) & (widths > 0), values.dtype)
        values = xp.where(present > 0, values, 0.0) * self.gains[tiles, :, None]

        # For each tile, the row that an item would be expected to have at each tried place.
        means = expected(self.surface, self.layout, tried, self.places[tiles, :])
        levels = noise.levels(means)
        first_rows = indices(self.pooled, 0, means.shape[0])[:, None] * means.shape[1]
        roots = xp.sqrt(weights) * xp.sqrt(item_weights)

        def residuals_at(places: Array) -> tuple[Array, Array, Array]:
            """Return each row's means at one of the tried places, and its plain and z residuals."""
            own_means, own_levels = (_rows(table, places + first_rows) for table in (means, levels))
            residuals = (values - own_means) * present
            return own_means, residuals, residuals * lookup(self.precision, own_levels) * roots

        own_means, residuals, scores = residuals_at(self.own_columns[tiles, :])
        cleaned = values
        if noise.unclipped < 1:  # heavy tails: cut large residuals back, by Huber's rule
            factors = (noise.clip / noise.unclipped) / clamp(xp.abs(scores), noise.clip)
            factors = xp.where(widths > 1, 1.0, factors)  # means have no outliers
            cleaned = (own_means + residuals * factors) * present

        # The log-likelihood is linear in the entries, so two products give it at every place.
        slope = xp.matrix_transpose(lookup(self.slope, levels) * weights)
        offset = xp.matrix_transpose(lookup(self.offset, levels) * weights)
        log_likelihood = (cleaned @ slope - present @ offset) * item_weights
        log_likelihood = xp.where(tried_widths > 0, log_likelihood, -math.inf)
        best = xp.argmax(log_likelihood, axis=2)
        posterior = _posterior(
            log_likelihood, best[..., None], tried[:, None, :], tried_widths, self.layout
        )

        # At its old place, a misplaced item would seem to have noise that is shared along its row.
        autocorrelation = _autocorrelation(residuals_at(best)[2])
        level = _dot(values, widths) / clamp(_dot(present, widths), 1.0)
        return xp.stack([*posterior, *_scatter(scores, present), autocorrelation, level])

    def _uploaded(self, *arrays: np.ndarray) -> list[Array]:
        """Return arrays of one shape on the device, by one transfer."""
        stacked = like(self.pooled, np.stack(arrays))
        return [stacked[at, ...] for at in range(len(arrays))]


def _rows(tables: Array, rows: Array) -> Array:
    """Return some rows of a table, or of a stack of tables whose rows are counted through."""
    xp = namespace(tables)
    table = xp.reshape(tables, (-1, tables.shape[2])) if tables.ndim == 3 else tables
    return xp.reshape(xp.take(table, xp.reshape(rows, (-1,)), axis=0), (*rows.shape, -1))


def _dot(rows: Array, vector: Array) -> Array:
    """Return the product of each tile's rows with that tile's one row in `vector`."""
    return (rows @ namespace(rows).matrix_transpose(vector))[..., 0]


def _posterior(
    scores: Array, best: Array, places: Array, widths: Array, layout: Layout
) -> tuple[Array, Array]:
    """Return the mean place and its error, from the log-likelihoods at some half `places`.

    A second mode that is far from the `best` one adds to the error, but does not pull at the mean.
    """
    xp = namespace(scores)
    # The floor keeps out subnormal numbers, which are slow.
    mass = xp.exp(clamp(scores - xp.take_along_axis(scores, best, axis=2), -40.0))
    mode = xp.take_along_axis(xp.broadcast_to(places, scores.shape), best, axis=2)
    offsets = xp.astype(layout.gaps(places, mode), scores.dtype)
    nearby = xp.where(xp.abs(offsets) > 2 * MODE_REACH * layout.n, 0.0, mass)
    shift = _dot(nearby * offsets, widths) / _dot(nearby, widths)

    # The variance between the columns is in half places, and inside one it is (width^2 - 1) / 12.
    offsets = offsets - shift[..., None]
    between = _dot(mass * offsets * offsets, widths)
    within = _dot(mass, (widths * widths - 1) * widths)
    variance = (between / 4 + within / 12) / _dot(mass, widths)
    return (xp.astype(mode[..., 0], scores.dtype) + shift) / 2, xp.sqrt(variance)


def _scatter(scores: Array, present: Array) -> tuple[Array, Array]:
    """Return the variance of each row's residuals, and its relative error."""
    xp = namespace(scores)
    entries = clamp(row_sums(present), 1.0)
    # Differences along a row cancel any misfit of the surface, and leave the item's own noise.
    steps = scores[..., 1:] - scores[..., :-1]
    squares = steps * steps
    total = row_sums(squares)
    shares = squares / (total + 1e-20)[..., None]
    error = xp.sqrt(1.5 * clamp(xp.vecdot(shares, shares) - 1 / entries, 0.0))
    return total / (2 * entries), error


def _autocorrelation(scores: Array) -> Array:
    """Return the correlation of each row's residuals with those beside them."""
    xp = namespace(scores)
    steps = scores[..., 1:] - scores[..., :-1]
    return 1 - xp.vecdot(steps, steps) / (2 * xp.vecdot(scores, scores) + 1e-20)
