"""The thread: a search that keeps the closest neighbours side by side. Best for thin curves."""

import numpy as np

from ..._orders import in_order
from ..graph import Graph, cost, improved, opened, search
from ..summarise import Summary
from .proposal import Proposal


def thread(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """The best ring, and the best line, for which that ring cut open is one start."""
    # Nodes are numbered by their entries, so that the input's order does not steer the search.
    nodes = np.argsort(summary.values.sum(axis=1))
    weights = in_order(summary.weights, nodes)
    graph = Graph.of(weights)
    ring = search(graph, True, rng)
    lines = search(graph, False, rng), improved(graph, opened(weights, ring), False)
    line = min(lines, key=lambda order: cost(weights, order, False))
    return [
        Proposal(nodes[ring], ring=True, searched=True),
        Proposal(nodes[line], ring=False, searched=True),
    ]
