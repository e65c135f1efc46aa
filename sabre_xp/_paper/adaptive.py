"""Stages 2 and 3 with no thresholds, which the default method runs on its summary, on the host.

Row i of a matrix of `sides` is 1 on one side of item i, -1 on the other, and 0 elsewhere. Once
oriented, 1 marks the items before i.
"""

import numpy as np
from scipy import sparse

from .._backend import signs
from .._kernels import graphs
from .._kernels.verdicts import side_sums
from .._orders import ranks
from .._progress import stage

NEIGHBOURS = 6  # enough to keep a side connected under noise, too few to bridge the item
NEAR_SHARE = 0.25  # sides that only meet farther out than this are not split by the item
POWER_STEPS = 12  # the rough order need only be right for most pairs


@stage("bisections")
def adaptive_comparisons(distances: np.ndarray) -> np.ndarray:
    """Return H, by bisections of a neighbour graph with a radius of its own for each item."""
    n = len(distances)
    by_distance = np.argsort(distances, axis=1)
    linked = np.column_stack([by_distance[:, : NEIGHBOURS + 1], graphs.spanning_tree(distances)])
    edges = np.repeat(np.arange(n), linked.shape[1]), linked.ravel()
    graph = sparse.csr_array((np.ones(linked.size), edges), shape=(n, n))
    graph = graph + graph.T
    starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    sides = graphs.merge_sides(by_distance, starts, neighbours, int(NEAR_SHARE * n))
    oriented = _orient_by_majority(sides)
    return np.sign(oriented - oriented.T)  # two bisections that contradict each other cancel


def _orient_by_majority(sides: np.ndarray) -> np.ndarray:
    """Turn each bisection to agree with a rough order, which no single item can spoil."""
    centred = sides - sides.mean(axis=1, keepdims=True, dtype=np.float32)
    rough = centred[np.argmax(np.einsum("ij,ij->i", centred, centred))]
    for _ in range(POWER_STEPS):
        rough = (centred @ rough) @ centred
        rough /= np.linalg.norm(rough) or 1
    place = ranks(rough)
    after = np.where(place[:, None] > place, np.int8(1), np.int8(-1))
    return sides * np.sign((sides * after).sum(axis=1)).astype(np.int8)[:, None]


@stage("comparison sums")
def decide_by_sign(comparisons: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return H with each open pair decided by the sign of its right sum minus its left sum."""
    on_left, on_right = comparisons == 1, comparisons == -1
    left = side_sums(values, on_left, values, on_left)
    right = side_sums(values, on_right, values, on_right)
    upper = np.triu(signs(right - left), k=1)
    return np.where(comparisons == 0, upper - upper.T, comparisons)
