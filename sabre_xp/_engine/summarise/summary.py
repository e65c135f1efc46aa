"""A problem of any size, shrunk to one that the host can search."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..constants import CLEARLY_MORE
from ..graph import Graph, Level, nearest_first

DECAY = 1.5  # a steeper fall follows noise, and a gentler one zips thin loops shut
LEAST_FAR_SHARE = 0.1  # of the weight: far nodes decide how weakly linked pieces join


class Transitivity(NamedTuple):
    """How often the neighbours of an item are each other's neighbours too.

    Let t be the share of an item's neighbours that a mutual neighbour also has, and c that share by
    chance. They are `clustered` if t is clearly more than c. They are `local`, and so fit to go by
    alone, if t^2 > c.
    """

    clustered: bool
    local: bool

    @classmethod
    def of(cls, triangles: int, neighbours: float, n: int) -> "Transitivity":
        """Return it for n items with so many `triangles`, and so many `neighbours` each."""
        pairs = max(n * neighbours**2, 1)
        chance = neighbours / n
        beyond_luck = triangles - n / 10  # a few triangles can be luck, however rare they are
        return cls(beyond_luck / pairs > CLEARLY_MORE * chance, (triangles / pairs) ** 2 > chance)


@dataclass(frozen=True)
class Summary:
    """A few hundred nodes that stand for all items. Item i is part of node `nodes[i]`.

    `between` has the mean similarity of each two nodes, and `graph` the items' neighbours. If the
    nodes were merged from that graph, `levels` says how.
    """

    nodes: np.ndarray
    between: np.ndarray
    graph: Graph
    transitivity: Transitivity
    levels: list[Level] | None = None

    @property
    def count(self) -> int:
        """Return the number of nodes."""
        return len(self.between)

    @property
    def by_rows(self) -> bool:
        """Return whether the items were sorted by whole rows, as neighbours were mostly chance."""
        return self.levels is None

    @property
    def sizes(self) -> np.ndarray:
        """Return the number of items in each node."""
        return np.bincount(self.nodes)

    @cached_property
    def values(self) -> np.ndarray:
        """Return the entries between the nodes, with a guess for holes and the diagonal.

        A hole gets the mean of its row and column. Two nodes that share few known partners were
        left out for being far apart, so below half the share of chance it sinks to the least entry.
        """
        values = np.where(np.isnan(self.between), self.between.T, self.between)
        holes = np.isnan(values) | np.eye(self.count, dtype=bool)
        values = _filled((values + values.T) / 2, holes)
        known = 1.0 * ~holes
        chance = np.outer(known.sum(axis=1), known.mean(axis=1))
        apart = holes * np.maximum(1 - 2 * (known @ known + 1) / (chance + 1), 0)
        return values - apart * (values - values.min())

    @cached_property
    def quantiles(self) -> np.ndarray:
        """Return each entry's quantile among all, minus a half. Ties share their middle one."""
        upper = np.triu_indices(self.count, 1)
        entries = self.values[upper].round(9)
        _, kinds, counts = np.unique(entries, return_inverse=True, return_counts=True)
        quantiles = np.zeros_like(self.values)
        quantiles[upper] = ((np.cumsum(counts) - counts / 2) / len(kinds) - 0.5)[kinds]
        return _filled(quantiles + quantiles.T, np.eye(self.count, dtype=bool))

    @cached_property
    def z_scores(self) -> np.ndarray:
        """Return the entries above their median, in standard errors up to a factor.

        A high mean over small nodes is often luck, and so counts less.
        """
        roots = np.sqrt(self.sizes)
        return (self.values - np.median(self.values)) * np.outer(roots, roots)

    @cached_property
    def near(self) -> np.ndarray:
        """Return the weights of the items' neighbours, added up by node."""
        return self.graph.merged(self.nodes).dense()

    @cached_property
    def weights(self) -> np.ndarray:
        """Return the weights that a search goes by, of the items' neighbours and of high means.

        The means rank the nodes that no item names.
        """
        # Means are the better evidence, the more items they average.
        far = max(1 - self.count / len(self.nodes), LEAST_FAR_SHARE)
        return self.near / (self.near.sum() or 1) + far * _rank_weights(self.z_scores)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """Return for each node the others, from the heaviest to the lightest."""
        return nearest_first(self.weights)

    def node_order(self, rank: np.ndarray, ring: bool) -> np.ndarray:
        """Return the nodes in order of their items' mean `rank`, or mean angle in a ring."""
        if not ring:
            return np.argsort(np.bincount(self.nodes, rank) / self.sizes, kind="stable")
        angle = 2 * np.pi * (rank + 0.5) / len(rank)
        sines, cosines = (np.bincount(self.nodes, wave(angle)) for wave in (np.sin, np.cos))
        return np.argsort(np.arctan2(sines, cosines) % (2 * np.pi), kind="stable")


@dataclass(frozen=True)
class Runs(Summary):
    """A summary whose nodes are runs of a refined order, in which the items had this `rank`."""

    rank: np.ndarray | None = None

    @cached_property
    def weights(self) -> np.ndarray:
        """Return weights from the mean entries alone, which are clean where single ones are not."""
        return _rank_weights(self.z_scores) * np.maximum(self.z_scores, 0)


def _rank_weights(similarity: np.ndarray) -> np.ndarray:
    """Return symmetric weights that sum to 1, and fall with a neighbour's rank k as k^-1.5."""
    m = len(similarity)
    order = nearest_first(similarity)
    falling = np.take_along_axis(similarity, order, axis=1)
    # Ties all get the last of their ranks, so that a floor of equal entries weighs nothing.
    tied = np.diff(falling, axis=1, append=-np.inf) == 0
    last = np.minimum.accumulate(np.where(tied, m, np.arange(m - 1))[:, ::-1], axis=1)[:, ::-1]
    by_rank = np.arange(1.0, m) ** -DECAY
    weights = np.zeros((m, m))
    np.put_along_axis(weights, order, (by_rank - by_rank[-1])[last], axis=1)
    return (weights + weights.T) / (2 * weights.sum() or 1)


def _filled(values: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Return the values with each hole as the average of its row's mean and its column's."""
    means = np.where(holes, 0, values).sum(axis=1) / np.maximum((~holes).sum(axis=1), 1)
    return np.where(holes, (means[:, None] + means) / 2, values)
