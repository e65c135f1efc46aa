"""The summary of a matrix of similarities."""

import numpy as np

from .._backend import Array, like
from .._graph import NEIGHBOURS, Graph, Level, levels_down_to
from .._matrix import Matrix, Pooling, Scale
from .._orders import inverse
from .._progress import stage
from .clustering import node_means
from .neighbours import coverage_gains, neighbour_graph
from .regrouping import regrouped
from .summary import NODES, Summary


class MatrixSummaries:
    """Reads each item's neighbours once, and makes summaries from them."""

    @stage("neighbours")
    def __init__(self, matrix: Matrix, scale: Scale, rng: np.random.Generator) -> None:
        strongest = matrix.strongest(scale, min(NEIGHBOURS, matrix.n - 1))
        self._matrix, self._scale, self._rng = matrix, scale, rng
        # Coverage multiplies the entries, which makes sense only above a floor.
        self._gains = coverage_gains(strongest) if scale.root else np.ones(matrix.n)
        self._graph, self._local = neighbour_graph(strongest.times(self._gains))

    @stage("summary")
    def first(self) -> Summary:
        """Merge neighbours. If they are mostly chance, sort the items again by their whole rows."""
        levels, nodes = self._merged(self._graph)
        if levels and not self._local and (found := regrouped(self._profiles, nodes, self._rng)):
            return Summary(*found, self._graph, False, None)
        return Summary(
            nodes, node_means(self._profiles(nodes), nodes), self._graph, self._local, levels
        )

    @stage("summary")
    def along(self, order: np.ndarray, ring: bool) -> Summary:
        """The same with neighbours that lie far apart in this order taken for chance."""
        graph = self._graph.muted(order, ring)
        levels, nodes = self._merged(graph)
        return Summary(nodes, node_means(self._profiles(nodes), nodes), graph, self._local, levels)

    def _merged(self, graph: Graph) -> tuple[list[Level], np.ndarray]:
        levels, nodes = levels_down_to(NODES, graph, self._rng)[0], np.arange(graph.n)
        for level in levels:
            nodes = level.parents[nodes]
        return levels, nodes

    def _profiles(self, nodes: np.ndarray) -> Array:
        means = self._matrix.pool(Pooling.plain(self._scale, nodes, self._gains))
        return means * like(means, self._gains)[:, None]


def binned(matrix: Matrix, scale: Scale, order: np.ndarray, count: int) -> np.ndarray:
    """The mean entries between `count` even bins of an order."""
    bins = inverse(order) * count // len(order)
    return node_means(matrix.pool(Pooling.plain(scale, bins)), bins)
