"""The max-over-k search for each item's nearest neighbour (m-hat in the paper)."""

import math

import numpy as np
from array_api_compat import is_cupy_array

from .._backend import Array, cpu, cuda, indices, like, namespace, off_diagonal, row_blocks, to_host
from .._progress import stage, steps

PIVOTS = 32  # more columns tighten the lower bound too little to pay for themselves
GROUP_SIZE = 64  # like rows that are searched together, as many as a kernel takes at a time


@stage("max over k")
def nearest_neighbours(gram: Array) -> Array:
    """Return each item's nearest neighbour, from the Gram matrix G.

    That of item i is the lowest j != i that minimises max over k not in {i, j} of |G_ik - G_jk|.
    """
    if isinstance(gram, np.ndarray):
        return cpu.nearest_rows(gram, _grouped(gram), _pivots(len(gram)))
    if is_cupy_array(gram):
        return cuda.nearest_rows(gram, _grouped(gram))
    return portable_nearest_neighbours(gram)


def portable_nearest_neighbours(gram: Array) -> Array:
    """Return the nearest neighbours by the Array API alone. Both kernels must match this.

    It reads one scalar from the device for each block of rows.
    """
    xp, n = namespace(gram), gram.shape[0]
    if len(row_blocks(gram, n, n * n)) == 1:
        everyone = xp.broadcast_to(indices(gram, 0, n)[None, :], (n, n))
        return xp.argmin(_gaps(gram, slice(0, n), everyone), axis=1)
    blocks = row_blocks(gram, n, n * PIVOTS)
    return xp.concat([_pruned_search(gram, rows) for rows in steps(blocks, len(blocks))])


def _grouped(gram: Array) -> Array:
    """Return the items in an order that puts like rows of the Gram matrix together.

    Each item joins the leader whose row is closest to its own, and the leaders are lined up by
    their distance from an outlying one.
    """
    xp = namespace(gram)
    leaders = gram[::GROUP_SIZE, :]
    unit = 1 + xp.max(xp.abs(leaders))  # or the products of these products could overflow
    products = (leaders / unit) @ gram
    squared_lengths = xp.linalg.diagonal(products[:, ::GROUP_SIZE])
    # These squared distances lack the item's own squared length, which is the same for all leaders.
    distances = squared_lengths[:, None] - 2 * products
    between_leaders = distances[:, ::GROUP_SIZE] + squared_lengths
    outlying = xp.argmax(between_leaders[:1, :], axis=1)
    along = xp.take(between_leaders, outlying, axis=0)[0, :]
    return xp.argsort(xp.take(along, xp.argmin(distances, axis=0)))


def _pivots(n: int) -> np.ndarray:
    """Return some evenly spaced columns, over which the max gives a quick lower bound."""
    return np.arange(0, n, -(-n // PIVOTS))


def _pruned_search(gram: Array, rows: slice) -> Array:
    """Return the nearest neighbours of some rows.

    Only a candidate whose lower bound is within some candidate's true gap can win.
    """
    xp, n = namespace(gram), gram.shape[0]
    pivots = like(gram, _pivots(n))
    columns = xp.take(gram, pivots, axis=1)
    counted = indices(gram, 0, n)[:, None] != pivots[None, :]
    gaps = xp.abs(columns[rows, None, :] - columns[None, :, :])
    bounds = xp.max(xp.where(counted[rows, None, :] & counted[None, :, :], gaps, 0.0), axis=2)
    bounds = xp.where(off_diagonal(bounds, rows.start), bounds, math.inf)

    # The true gaps of the likeliest candidates bound the least gap from above.
    candidates = xp.argsort(bounds, axis=1)
    reachable = xp.min(_gaps(gram, rows, candidates[:, : min(n, PIVOTS)]), axis=1, keepdims=True)
    survivors = int(to_host(xp.max(xp.count_nonzero(bounds <= reachable, axis=1))))
    candidates = candidates[:, :survivors]
    gaps = _gaps(gram, rows, candidates)
    return xp.min(xp.where(gaps == xp.min(gaps, axis=1, keepdims=True), candidates, n), axis=1)


def _gaps(gram: Array, rows: slice, candidates: Array) -> Array:
    """Return the exact max over k between each of some rows and each of its candidates."""
    xp, n = namespace(gram), gram.shape[0]
    own, k = indices(gram, rows.start, rows.stop), indices(gram, 0, n)
    parts = []
    for some in row_blocks(gram, candidates.shape[1], candidates.shape[0] * n):
        chosen = candidates[:, some]
        others = xp.take(gram, xp.reshape(chosen, (-1,)), axis=0)
        gaps = xp.abs(xp.reshape(others, (*chosen.shape, n)) - gram[rows, None, :])
        counted = (own[:, None, None] != k) & (chosen[:, :, None] != k)
        parts.append(xp.max(xp.where(counted, gaps, 0.0), axis=2))
    return xp.where(candidates == own[:, None], math.inf, xp.concat(parts, axis=1))
