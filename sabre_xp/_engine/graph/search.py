"""The criterion, and the multilevel search that lowers it."""

import numpy as np

from ..._orders import distances, in_order, inverse, signed_gap
from .graph import Graph
from .local_search import add_pulls, improve
from .merging import Level, levels_down_to

COARSEST = 3  # nodes; on a ring they have only one order


def cost(weights: np.ndarray, order: np.ndarray, ring: bool) -> float:
    """Return the criterion of an order, from 0 to 1. Less is better.

    It is the sum of w_ij (1 - d_ij^-0.5) over the sum of w_ij, where d_ij is in places.
    """
    costs = _costs(len(order), ring)[distances(len(order), False)]
    return float(np.vdot(in_order(weights, order), costs) / (weights.sum() or 1))


def search(graph: Graph, ring: bool, rng: np.random.Generator) -> np.ndarray:
    """Return an order of low cost, by merging the graph down to a few nodes and unfolding it.

    Edges add up by their squares. In plain sums, the many light edges between two turns of a coil
    would outweigh the few heavy ones along it, though no order could shorten them all.
    """

    def rooted(squared: Graph) -> Graph:
        return squared._replace(weights=np.sqrt(squared.weights))

    levels, coarsest = levels_down_to(COARSEST, graph._replace(weights=graph.weights**2), rng)
    order = improved(rooted(coarsest), np.arange(coarsest.n), ring)
    return unfolded([Level(rooted(squared), parents) for squared, parents in levels], order, ring)


def unfolded(levels: list[Level], order: np.ndarray, ring: bool) -> np.ndarray:
    """Return an order of the finest nodes from one of the coarsest, improved at every level."""
    for graph, parents in reversed(levels):
        order = improved(graph, by_pull(graph, parents, order, ring), ring)
    return order


def by_pull(graph: Graph, parents: np.ndarray, order: np.ndarray, ring: bool) -> np.ndarray:
    """Return the nodes in the `order` of their parents, each on the side that its edges pull to."""
    place = inverse(order)[parents]
    pull = np.zeros(graph.n)
    add_pulls(*graph, place, len(order) if ring else 0, pull)
    return np.lexsort((pull, place))


def improved(graph: Graph, order: np.ndarray, ring: bool) -> np.ndarray:
    """Return a copy of the order after a local search."""
    order = order.astype(np.int64)
    improve(*graph, _costs(graph.n, ring), order)
    return order


def _costs(n: int, ring: bool) -> np.ndarray:
    """Return the cost of a unit of weight, by the difference of its two places.

    It levels off, since a logarithm would let far pairs zip a thin loop shut.
    """
    return 1 - np.maximum(np.abs(signed_gap(np.arange(n), n, ring)), 1) ** -0.5
