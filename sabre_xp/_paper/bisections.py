"""Stage 2: split the other items into the two sides of each item, and collect the comparisons (H).

Everything here is graph work, on the host. Row i of a matrix of `sides` is 1 on one side of item
i, -1 on the other, and 0 elsewhere. Once oriented, 1 marks the items before i.
"""

import numpy as np
from scipy import sparse

from .._backend import graphs, transposed
from .._orders import ranks
from .._progress import stage

NEIGHBOURS = 6  # enough to keep a side connected under noise, too few to bridge the item
NEAR_SHARE = 0.25  # sides that only meet farther out than this are not split by the item
POWER_STEPS = 12  # the rough order need only be right for most pairs


@stage("bisections")
def threshold_comparisons(
    distances: np.ndarray, delta1: float, delta2: float, delta3: float
) -> np.ndarray:
    """The paper's Aggregate Bisections."""
    links = graphs.Links.within(distances, delta1)
    return aggregate(bisected(distances, links, np.arange(len(distances)), delta2, delta3))


def bisected(
    distances: np.ndarray, links: graphs.Links, items: np.ndarray, delta2: float, delta3: float
) -> np.ndarray:
    """The oriented sides of some items, in the graph of `links`."""
    sides = graphs.threshold_sides(distances, links, items, delta2, delta3)
    return orient_by_reference(sides, items)


@stage("bisections")
def adaptive_comparisons(distances: np.ndarray) -> np.ndarray:
    """Aggregate Bisections with a neighbour graph, and a radius of its own for each item."""
    n = len(distances)
    by_distance = np.argsort(distances, axis=1)
    linked = np.column_stack([by_distance[:, : NEIGHBOURS + 1], graphs.spanning_tree(distances)])
    edges = np.repeat(np.arange(n), linked.shape[1]), linked.ravel()
    graph = sparse.csr_array((np.ones(linked.size), edges), shape=(n, n))
    graph = graph + graph.T
    starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    sides = graphs.merge_sides(by_distance, starts, neighbours, int(NEAR_SHARE * n))
    return aggregate(orient_by_majority(sides))


def orient_by_reference(sides: np.ndarray, items: np.ndarray) -> np.ndarray:
    """The paper's Orientation: follow the item whose smaller side is largest."""
    larger, smaller = graphs.bit_rows(sides > 0), graphs.bit_rows(sides < 0)
    smaller_sizes = np.bitwise_count(smaller).sum(axis=1)
    reference = np.argmax(smaller_sizes)
    left, right = larger[reference], smaller[reference]
    crosswise = ~(larger & left).any(axis=1) | ~(smaller & right).any(axis=1)
    flipped = np.where(smaller_sizes == 0, sides[reference, items] > 0, crosswise)
    flipped[reference] = False
    return sides * np.where(flipped, -1, 1).astype(np.int8)[:, None]


def orient_by_majority(sides: np.ndarray) -> np.ndarray:
    """Turn each bisection to agree with a rough order, which no single item can spoil."""
    centred = sides - sides.mean(axis=1, keepdims=True, dtype=np.float32)
    rough = centred[np.argmax(np.einsum("ij,ij->i", centred, centred))]
    for _ in range(POWER_STEPS):
        rough = (centred @ rough) @ centred
        rough /= np.linalg.norm(rough) or 1
    place = ranks(rough)
    after = np.where(place[:, None] > place, np.int8(1), np.int8(-1))
    return sides * np.sign((sides * after).sum(axis=1)).astype(np.int8)[:, None]


def aggregate(oriented: np.ndarray) -> np.ndarray:
    """H_ij = 1 if i comes after j. Two bisections that contradict each other cancel."""
    return np.sign(oriented - transposed(oriented))
