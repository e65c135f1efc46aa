"""Dense graphs of nearest neighbours, from a small matrix of similarities."""

import numpy as np

from ..._backend import graphs


def nearest_first(similarity: np.ndarray) -> np.ndarray:
    """For each row, the other columns from the largest entry to the least."""
    others = np.where(np.eye(len(similarity), dtype=bool), -np.inf, similarity)
    return np.argsort(-others, axis=1)[:, :-1]


def adjacency(neighbours: np.ndarray) -> np.ndarray:
    """1 if two nodes name each other, and a half if only one names the other."""
    named = np.zeros((len(neighbours), len(neighbours)))
    np.put_along_axis(named, neighbours, 1, axis=1)
    np.fill_diagonal(named, 0)
    return (named + named.T) / 2


def spanning_tree(similarity: np.ndarray) -> np.ndarray:
    """The adjacency of the tree whose edges are most similar."""
    return adjacency(graphs.spanning_tree(-similarity)[:, None])
