"""Score the items of a tile at every place, and sum up what that says of each."""

import numpy as np

from .._backend import Array, clamp, like, lookup, map_blocks, namespace, row_blocks
from .noise import Noise
from .surface import Surface
from .views import Tile

MODE_REACH = 0.4  # of n: places farther from an item's best one do not pull at it
PLACES_PER_PRODUCT = 256


def judge(tile: Tile, surface: Surface, noise: Noise, spacing: int) -> Array:
    """Six rows, with a column for each item: the fields of `passes.Evidence`.

    Near the diagonal, candidate places are `spacing` apart.
    """
    xp = namespace(tile.values)
    values, scores = noise.clean(tile, surface)
    places, widths = _candidates(tile, spacing)
    log_likelihood = _log_likelihood(values, places, tile, surface, noise)
    position, spread = _posterior(log_likelihood, places, widths)

    entries = clamp(xp.sum(tile.present, axis=1), 1.0)
    # Differences along a row cancel any misfit of the surface, and leave the item's own noise.
    squares = (scores[:, 1:] - scores[:, :-1]) ** 2 / 2
    variance = xp.sum(squares, axis=1) / entries
    shares = squares / (entries * variance + 1e-20)[:, None]
    error = xp.sqrt(1.5 * clamp(xp.vecdot(shares, shares) - 1 / entries, 0.0))
    total = scores @ like(scores, np.sqrt(tile.weights / tile.weights.sum()))
    excess = total / xp.sqrt(xp.vecdot(scores, scores) / entries + 1e-6)
    return xp.stack([position, spread, variance, error, excess, tile.row_means()])


def _candidates(tile: Tile, spacing: int) -> tuple[np.ndarray, np.ndarray]:
    """The middle and the width of stretches that cover all places."""
    firsts = np.r_[
        : tile.near.start,
        tile.near.start : tile.near.stop : spacing,
        tile.near.stop : len(tile.places),
    ]
    counts = np.diff(firsts, append=len(tile.places))
    return tile.places[firsts + counts // 2], np.add.reduceat(tile.widths, firsts)


def _log_likelihood(
    values: Array, places: np.ndarray, tile: Tile, surface: Surface, noise: Noise
) -> Array:
    xp, weights = namespace(values), like(values, tile.weights)
    weighted, own_weights = values * weights, weights[tile.own, None]
    counted = None if tile.complete else tile.present * weights

    def at_places(some: slice) -> Array:
        levels = noise.levels(surface.rows(places[some], tile))
        offsets = lookup(noise.offset, levels)
        if counted is None:  # only each item's own column is left out, which saves a product
            total = offsets @ weights - own_weights * offsets[:, tile.own].T
        else:
            total = counted @ offsets.T
        return (weighted @ lookup(noise.slope, levels).T - total) * own_weights

    blocks = row_blocks(values, len(places), len(tile.places), PLACES_PER_PRODUCT)
    # Tiles run side by side already, unless this one is the whole matrix.
    alone = values.shape[0] == values.shape[1]
    parts = map_blocks(at_places, blocks, values) if alone else map(at_places, blocks)
    return xp.concat(list(parts), axis=1)


def _posterior(scores: Array, at: np.ndarray, sizes: np.ndarray) -> tuple[Array, Array]:
    """The mean place and its error. A distant second mode, as on a circle, only adds error."""
    xp, places, widths = namespace(scores), like(scores, at.astype(float)), like(scores, sizes)
    mode = xp.argmax(scores, axis=1, keepdims=True)
    # The floor keeps out subnormal numbers, which are slow.
    mass = xp.exp(clamp(scores - xp.take_along_axis(scores, mode, axis=1), -40.0))
    offsets = places - lookup(places, mode)
    nearby = xp.where(xp.abs(offsets) <= MODE_REACH * float(sizes.sum()), mass, 0.0)
    shift = ((nearby * offsets) @ widths) / (nearby @ widths)
    within = mass @ like(scores, (sizes**3 - sizes) / 12)
    variance = ((mass * (offsets - shift[:, None]) ** 2) @ widths + within) / (mass @ widths)
    return lookup(places, mode)[:, 0] + shift, xp.sqrt(variance)
