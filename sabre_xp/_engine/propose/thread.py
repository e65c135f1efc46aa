"""The thread: a search that keeps the closest neighbours side by side. Best for thin curves."""

import numpy as np

from ..._backend import map_blocks
from ..._orders import in_order
from ..graph import Graph, cost, improved, opened, search
from ..summarise import Summary
from .proposal import Proposal


def thread(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """A ring, and the better of two lines: one searched anew, and that ring cut open."""
    # Nodes are numbered by their entries, so that the input's order does not steer the search.
    nodes = np.argsort(summary.values.sum(axis=1))
    weights = in_order(summary.weights, nodes)
    graph = Graph.of(weights)
    own = dict(zip((True, False), rng.spawn(2)))
    ring, line = map_blocks(lambda closed: search(graph, closed, own[closed]), list(own), weights)
    cut = improved(graph, opened(weights, ring), False)
    line = min(line, cut, key=lambda order: cost(weights, order, False))
    return [
        Proposal(nodes[ring], ring=True, searched=True),
        Proposal(nodes[line], ring=False, searched=True),
    ]
