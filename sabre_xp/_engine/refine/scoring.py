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
    lookup,
    map_blocks,
    namespace,
    row_blocks,
    row_sums,
    to_host,
)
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
    """`pooled` has the layout's columns for each query, before its own gain."""
    xp, order = namespace(pooled), np.argsort(queries.places, kind="stable")
    own_tiles = queries.places // layout.pooling.windows.height
    used, firsts, counts = np.unique(own_tiles[order], return_index=True, return_counts=True)
    # A tile repeats its last item, so that all have one height.
    height = int(counts.max())
    items = order[firsts[:, None] + np.minimum(np.arange(height), counts[:, None] - 1)]
    by_item = like(pooled, np.stack([queries.gains[items], queries.weights[items]]))
    keys = like(pooled, np.stack([items, layout.tried.own_columns(queries.places[items])]))
    by_column = like(pooled, np.stack([layout.widths[used], layout.weights[used]]))
    columns, tried = (like(pooled, each.places[used]) for each in (layout, layout.tried))
    spans = like(pooled, layout.tried.widths[used])
    model = surface.beside(pooled)
    tables = like(pooled, np.stack([noise.precision, noise.slope, noise.offset]))

    def batch(tiles: slice) -> Array:
        values = xp.take(pooled, xp.reshape(keys[0, tiles, :], (-1,)), axis=0)
        values = xp.reshape(values, (-1, height, pooled.shape[1]))
        widths, weights = (by_column[part, tiles, None, :] for part in range(2))
        gains, own_weights = (by_item[part, tiles, :, None] for part in range(2))
        present = xp.astype(~xp.isnan(values) & (widths > 0), values.dtype)
        values = xp.where(present > 0, values, 0.0) * gains

        means = expected(model, layout, tried[tiles, :], columns[tiles, :])
        levels = noise.levels(means)
        first_rows = indices(pooled, 0, means.shape[0])[:, None] * means.shape[1]
        roots = xp.sqrt(weights) * xp.sqrt(own_weights)

        def residuals_at(places: Array) -> tuple[Array, Array, Array]:
            """Return each row's means at one of the tried places, and its plain and z residuals."""
            own_means, own_levels = (_rows(table, places + first_rows) for table in (means, levels))
            residuals = (values - own_means) * present
            return own_means, residuals, residuals * lookup(tables[0, :], own_levels) * roots

        own_means, residuals, scores = residuals_at(keys[1, tiles, :])
        cleaned = values
        if noise.unclipped < 1:
            factors = (noise.clip / noise.unclipped) / clamp(xp.abs(scores), noise.clip)
            factors = xp.where(widths > 1, 1.0, factors)  # means have no outliers
            cleaned = (own_means + residuals * factors) * present
        slope, offset = (
            xp.matrix_transpose(lookup(tables[part, :], levels) * weights) for part in (1, 2)
        )
        log_likelihood = (cleaned @ slope - present @ offset) * own_weights
        log_likelihood = xp.where(spans[tiles, None, :] > 0, log_likelihood, -math.inf)
        best = xp.argmax(log_likelihood, axis=2)
        posterior = _posterior(
            log_likelihood, best[..., None], tried[tiles, None, :], spans[tiles, None, :], layout
        )
        # At its old place, a misplaced item would seem to have noise that is shared along its row.
        autocorrelation = _autocorrelation(residuals_at(best)[2])
        level = _dot(values, widths) / clamp(_dot(present, widths), 1.0)
        return xp.stack([*posterior, *_scatter(scores, present), autocorrelation, level])

    size = max(height, pooled.shape[1]) * pooled.shape[1]
    batches = row_blocks(pooled, len(used), size)
    found = to_host(xp.concat(list(map_blocks(batch, batches, pooled)), axis=1)).astype(float)
    tile = np.searchsorted(used, own_tiles)
    return Evidence(*found[:, tile, inverse(order) - firsts[tile]])


def _rows(tables: Array, rows: Array) -> Array:
    """Rows of a stack of tables, counted through all of them."""
    xp = namespace(tables)
    taken = xp.take(xp.reshape(tables, (-1, tables.shape[2])), xp.reshape(rows, (-1,)), axis=0)
    return xp.reshape(taken, (*rows.shape, -1))


def _dot(rows: Array, vector: Array) -> Array:
    return (rows @ namespace(rows).matrix_transpose(vector))[..., 0]


def _posterior(
    scores: Array, best: Array, places: Array, widths: Array, layout: Layout
) -> tuple[Array, Array]:
    """The mean place and its error. A distant second mode only adds error."""
    xp = namespace(scores)
    # The floor keeps out subnormal numbers, which are slow.
    mass = xp.exp(clamp(scores - xp.take_along_axis(scores, best, axis=2), -40.0))
    mode = xp.take_along_axis(xp.broadcast_to(places, scores.shape), best, axis=2)
    offsets = xp.astype(layout.gaps(places, mode), scores.dtype)
    nearby = xp.where(xp.abs(offsets) > 2 * MODE_REACH * layout.n, 0.0, mass)
    shift = _dot(nearby * offsets, widths) / _dot(nearby, widths)
    offsets = offsets - shift[..., None]
    between, within = (
        _dot(mass * offsets * offsets, widths),
        _dot(mass, (widths * widths - 1) * widths),
    )
    variance = (between / 4 + within / 12) / _dot(mass, widths)
    return (xp.astype(mode[..., 0], scores.dtype) + shift) / 2, xp.sqrt(variance)


def _scatter(scores: Array, present: Array) -> tuple[Array, Array]:
    """Return the variance of each row's residuals, and its relative error."""
    xp = namespace(scores)
    entries = clamp(row_sums(present), 1.0)
    # Differences along a row cancel any misfit of the surface, and leave the item's own noise.
    steps = scores[..., 1:] - scores[..., :-1]
    total = row_sums(squares := steps * steps)
    shares = squares / (total + 1e-20)[..., None]
    error = xp.sqrt(1.5 * clamp(xp.vecdot(shares, shares) - 1 / entries, 0.0))
    return total / (2 * entries), error


def _autocorrelation(scores: Array) -> Array:
    """Return the correlation of each row's residuals with those beside them."""
    xp, steps = namespace(scores), scores[..., 1:] - scores[..., :-1]
    return 1 - xp.vecdot(steps, steps) / (2 * xp.vecdot(scores, scores) + 1e-20)
