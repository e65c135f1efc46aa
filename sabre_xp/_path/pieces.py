"""Shorten the path along an order, in pieces whose distances fit in memory."""

import math
from collections.abc import Callable

import numpy as np

from .._backend import map_blocks, row_blocks, single
from .._progress import Listener, listening, stage, steps
from .lengths import fill_unknown, shortest_allowed, to_lengths
from .search import search

PIECE = 5000  # items, whose distances take 100 MB in float32
NEIGHBOURS = 8  # to which a move may join an item; twice as many gain next to nothing
KICKS = 1000  # enough for the best path through a few items; on many, 75,000 gain only 1 or 2%

Similarities = Callable[[np.ndarray], np.ndarray]
"""From some items to a new square of their similarities on the host, with NaN for any unknown."""


@stage("shortest path")
def shortened_path(
    similarities: Similarities, order: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the items of an order along a path on which neighbours are as alike as can be found.

    A long order is cut into pieces, and each item stays in its piece.
    """
    if len(order) < 3:
        return order
    pieces = np.array_split(order, math.ceil(len(order) / PIECE))
    paths = []
    for piece in steps(pieces, len(pieces)):
        with listening(Listener()):  # or the bar would start again with each piece
            items = np.sort(piece)  # in which they are quickest to read
            start = np.searchsorted(items, piece)
            path = _searched(_as_lengths(similarities(items), start), start, rng)
        paths.append(items[path])
    return np.concatenate(paths)


def _as_lengths(similarities: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return the lengths of all steps in float32. The similarities are overwritten."""
    lengths = similarities
    to_lengths(lengths, start)
    np.maximum(lengths, shortest_allowed(lengths), out=lengths)
    fill_unknown(lengths, beyond=1)  # so that any known pair is the better step
    # No path that beats the start has a longer step than this, which would swamp the sums.
    least, most = float(lengths.min()), float(lengths[start[:-1], start[1:]].max())
    bound = most + len(start) * (most - least or 1)
    return single(np.minimum(lengths, min(bound, float(lengths.max())), out=lengths))


def _searched(distances: np.ndarray, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the shortest path that the search finds from the path `start`, in that direction."""
    n = len(start)
    # One more item, at no distance from any, closes the path into a tour.
    tour = np.append(start, n).astype(np.int32)
    kicks = rng.random((KICKS, 3))
    tour = search(np.ascontiguousarray(distances), _neighbours(distances), tour, kicks)
    path = np.roll(tour, -np.argmax(tour))[1:]
    trend = np.argsort(start)[path] @ (np.arange(n) - (n - 1) / 2)
    return path if trend >= 0 else path[::-1]


def _neighbours(distances: np.ndarray) -> np.ndarray:
    """Return each item's nearest others, nearest first, after the item that closes the tour."""
    n = len(distances)
    count = min(NEIGHBOURS, n - 1)
    np.fill_diagonal(distances, np.inf)

    def nearest(rows: slice) -> np.ndarray:
        block = distances[rows]
        some = np.argpartition(block, count - 1, axis=1)[:, :count]
        by_distance = np.argsort(np.take_along_axis(block, some, axis=1), axis=1, kind="stable")
        return np.take_along_axis(some, by_distance, axis=1)

    found = np.concatenate(list(map_blocks(nearest, row_blocks(distances, n, n), distances)))
    return np.column_stack([np.full(n, n), found]).astype(np.int32)
