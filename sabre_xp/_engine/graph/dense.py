"""Small graphs that are held as square arrays: nearest neighbours, and the flow across a join."""

import numpy as np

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


def flows(weights: np.ndarray) -> np.ndarray:
    """Return the flow across the join before each place of an ordered matrix, with a median of 1.

    It is the sum of w_ij / d_ij over the pairs that span the join. The order is read as a ring.
    Pairs over a quarter of it apart give the background, which is taken off each weight.
    """
    m = len(weights)
    reach = max(len(weights) // 4, 1)
    places = np.arange(m)[:, None]
    gaps = np.arange(1, m // 2 + 1)
    ahead = weights[places, (places + gaps) % m]  # from each place to those 1, 2, ... after it
    background = ahead[:, reach:].mean() if m > 3 else 0
    # spanning[p, k] adds up the pairs from place p that are over k places long.
    spanning = np.cumsum(((ahead - background) / gaps)[:, reach - 1 :: -1], axis=1)[:, ::-1]
    flow = np.maximum(spanning[(places - gaps[:reach]) % m, gaps[:reach] - 1].sum(axis=1), 0)
    return flow / (np.median(flow) or 1)


def opened(weights: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """Return the order of a ring, rotated to begin at its weakest join."""
    return np.roll(ring, -np.argmin(flows(in_order(weights, ring))))
