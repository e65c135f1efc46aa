"""Read a matrix, and make its summaries."""

import numpy as np

from ..._backend import Array, to_device
from ..._kernels import Pooling, Scale, Strongest
from ..._matrix import Matrix
from ..._orders import inverse
from ..._progress import stage
from ..graph import NEIGHBOURS, NODES, levels_down_to
from .clustering import node_means, regrouped
from .neighbours import coverage_gains, neighbour_graph
from .summary import Runs, Summary


class Summariser:
    """Makes summaries of a matrix from each item's `strongest` entries."""

    @stage("neighbours")
    def __init__(
        self, matrix: Matrix, scale: Scale, strongest: Strongest, rng: np.random.Generator
    ) -> None:
        self._matrix, self._scale, self._rng = matrix, scale, rng
        self.gains = coverage_gains(strongest, scale.root)
        self._graph, self._transitivity = neighbour_graph(strongest, self.gains)

    @stage("summary")
    def first(self) -> Summary:
        """Return the summary whose nodes are merged neighbours.

        If neighbours are mostly chance, the items are sorted into nodes again by their whole rows.
        """
        levels = levels_down_to(NODES, self._graph, self._rng)[0]
        nodes = np.arange(self._graph.n)
        for level in levels:
            nodes = level.parents[nodes]
        profiles = self._profiles(nodes)
        by_chance = bool(levels) and not self._transitivity.local
        if by_chance and (found := regrouped(self._profiles, profiles, nodes, self._rng)):
            return Summary(*found, self._graph, self._transitivity)
        return Summary(nodes, node_means(profiles, nodes), self._graph, self._transitivity, levels)

    @stage("summary")
    def along(self, order: np.ndarray, count: int) -> Runs:
        """Return `count` runs of an order. Each cut is at the weakest tie in its own stretch."""
        n = len(order)
        ties = self._graph.ties(order, max(n // count, NEIGHBOURS))
        stretches = np.array_split(np.arange(1, n), count - 1)
        cuts = [places[np.argmin(ties[places])] for places in stretches]
        nodes = np.searchsorted(cuts, inverse(order), side="right")
        between = node_means(self._profiles(nodes), nodes)
        return Runs(nodes, between, self._graph, self._transitivity, rank=inverse(order))

    def _profiles(self, nodes: np.ndarray) -> Array:
        """Return each item's mean entry with each node, with coverage evened out."""
        means = self._matrix.pool(Pooling.plain(self._scale, nodes, self.gains))
        return means if (self.gains == 1).all() else means * to_device(means, self.gains)[:, None]


def binned(matrix: Matrix, scale: Scale, order: np.ndarray, count: int) -> np.ndarray:
    """Return the mean entries between `count` even bins of an order."""
    bins = inverse(order) * count // len(order)
    return node_means(matrix.pool(Pooling.plain(scale, bins)), bins)
