"""The thread: a search that keeps the closest neighbours side by side. Best for thin curves."""

import numpy as np

from ..._backend import map_blocks
from ..._orders import in_order
from ..graph import Graph, cost, improved, opened, search
from ..summarise import Summary
from .proposal import Proposal

SEARCHES = 2  # from fresh merges; most searches end in the same order


def thread(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """The best ring, and the best line, for which that ring cut at its weakest join is a start."""
    # Nodes are numbered by their entries, so that the input's order does not steer the search.
    nodes = np.argsort(summary.values.sum(axis=1))
    weights = in_order(summary.weights, nodes)
    graph = Graph.of(weights)

    def best(ring: bool, *starts: np.ndarray) -> np.ndarray:
        found = map_blocks(lambda own: search(graph, ring, own), rng.spawn(SEARCHES), weights)
        orders = [*found, *(improved(graph, start, ring) for start in starts)]
        return min(orders, key=lambda order: cost(weights, order, ring))

    ring = best(True)
    line = best(False, opened(weights, ring))
    return [
        Proposal(nodes[ring], ring=True, searched=True),
        Proposal(nodes[line], ring=False, searched=True),
    ]
