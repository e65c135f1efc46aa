"""The axis: the slowest modes of a random walk among neighbours. Best for thick bodies."""

import numpy as np

from ..._backend import Array, leading_eigenpairs, namespace, to_host
from ..graph import adjacency, nearest_first, spanning_tree
from ..summarise import Summary
from .proposal import Proposal

WIDTHS = 12, 48  # neighbours of a node: the more there are, the thicker a body they see across
TREE = 1e-3  # of the heaviest edge: enough to connect a graph, and too little to bend its modes


def axis(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """On the items' own neighbours, and on those of the nodes at two widths.

    The slowest mode orders a line, and the angle of the slowest two a ring.
    """
    similarity = summary.values
    nearest, tree = nearest_first(similarity), spanning_tree(similarity)
    graphs = [summary.near / (summary.near.max() or 1) + TREE * tree]
    for width in sorted({min(width, summary.count // 2) for width in WIDTHS}):
        graphs.append(np.maximum(adjacency(nearest[:, :width]), tree))
    proposals = []
    for modes in map(_slowest_modes, graphs):
        first, second = to_host(modes).T
        for ring, position in ((False, first), (True, np.arctan2(first, second))):
            proposals.append(Proposal(np.argsort(position, kind="stable"), ring, embedded=True))
    return proposals


def _slowest_modes(links: Array) -> Array:
    """The second and third eigenvectors of D^-1 W, for a connected graph W of degrees D."""
    xp = namespace(links)
    scaling = xp.sum(links, axis=1, keepdims=True) ** -0.5
    _, vectors = leading_eigenpairs(links * scaling * scaling.T, 3)
    return vectors[:, 1:] * scaling
