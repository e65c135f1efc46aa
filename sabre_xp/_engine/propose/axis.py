"""The axis: the slowest modes of a random walk among neighbours. Best for thick bodies."""

import numpy as np

from ..._backend import Array, leading_eigenpairs, namespace, to_host
from ..graph import spanning_tree
from ..summarise import Summary
from .proposal import Proposal

TREE = 1e-3  # of the heaviest edge: enough to connect a graph, and too little to bend its modes


def axis(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """Return the line along the slowest mode, and the ring by the angle of the slowest two."""
    links = summary.near / (summary.near.max() or 1) + TREE * spanning_tree(summary.values)
    first, second = to_host(_slowest_modes(links)).T
    line = np.argsort(first, kind="stable")
    ring = np.argsort(np.arctan2(first, second), kind="stable")
    return [Proposal(line, ring=False, embedded=True), Proposal(ring, ring=True, embedded=True)]


def _slowest_modes(links: Array) -> Array:
    """The second and third eigenvectors of D^-1 W, for a connected graph W of degrees D."""
    xp = namespace(links)
    scaling = xp.sum(links, axis=1, keepdims=True) ** -0.5
    _, vectors = leading_eigenpairs(links * scaling * scaling.T, 3)
    return vectors[:, 1:] * scaling
