"""Small graphs that are held as square arrays: nearest neighbours, and the weights of cuts."""

import numpy as np

from ..._backend.compiled import compiled
from ..._kernels import graphs
from ..._orders import in_order


def nearest_first(similarity: np.ndarray) -> np.ndarray:
    """Return for each row the other columns, from the largest entry to the least."""
    others = np.where(np.eye(len(similarity), dtype=bool), -np.inf, similarity)
    return np.argsort(-others, axis=1)[:, :-1]


def adjacency(neighbours: np.ndarray) -> np.ndarray:
    """Return a graph with 1 where two nodes name each other, and a half where only one does."""
    named = np.zeros((len(neighbours), len(neighbours)))
    np.put_along_axis(named, neighbours, 1, axis=1)
    np.fill_diagonal(named, 0)
    return (named + named.T) / 2


def spanning_tree(similarity: np.ndarray) -> np.ndarray:
    """Return the adjacency matrix of the spanning tree whose edges are most similar."""
    return adjacency(graphs.spanning_tree(-similarity)[:, None])


def cut_weights(weights: np.ndarray) -> np.ndarray:
    """Return the weight of the cut before each place of an ordered matrix, with a median of 1.

    It is the sum of w_ij / d_ij over the pairs that span the join. The order is read as a ring.
    Pairs over a quarter of it apart give the background, which is taken off each weight.
    """
    sums = np.maximum(_spanning_sums(np.ascontiguousarray(weights, float)), 0)
    return sums / (np.median(sums) or 1)


@compiled
def _spanning_sums(weights: np.ndarray) -> np.ndarray:
    """Return `cut_weights` before it is made positive and scaled."""
    m = len(weights)
    reach = max(m // 4, 1)
    background = 0.0
    for p in range(m):
        for gap in range(reach + 1, m // 2 + 1):
            background += weights[p, p + gap if p + gap < m else p + gap - m]
    background /= max(m * (m // 2 - reach), 1)
    sums = np.zeros(m)
    for p in range(m):
        spanning = 0.0  # the pairs from place p that reach q or beyond, and so span its join
        for gap in range(reach, 0, -1):
            q = p + gap if p + gap < m else p + gap - m
            spanning += (weights[p, q] - background) / gap
            sums[q] += spanning
    return sums


def opened(weights: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """Return the order of a ring, rotated to begin at its weakest join."""
    return np.roll(ring, -np.argmin(cut_weights(in_order(weights, ring))))
