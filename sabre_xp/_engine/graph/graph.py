"""A graph whose edges say which items are each other's neighbours."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._backend.compiled import compiled
from ..._orders import inverse

NEIGHBOURS = 24  # those of an item carry three quarters of its weight
NODES = 256  # in a summary. So small a graph keeps all edges, and costs about a pass at n = 4,000


class Graph(NamedTuple):
    """Node i has the edges `starts[i]:starts[i + 1]`. The heaviest come first, in order."""

    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, weights: Any) -> "Graph":
        """From a symmetric array or CSR matrix, whose diagonal is left out."""
        m = weights.shape[0]
        if sparse.issparse(weights):
            parts = [weights.indptr, weights.indices, weights.data]
        else:
            parts = [np.arange(m + 1) * m, np.tile(np.arange(m), m), weights.ravel()]
        unsorted = cls(*map(np.ndarray.astype, parts, (np.int64, np.int32, np.float32)))
        return unsorted.merged(np.arange(unsorted.n))

    @property
    def n(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> np.ndarray:
        """The node that each edge starts from."""
        return np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.starts))

    def dense(self) -> np.ndarray:
        weights = np.zeros((self.n, self.n))
        weights[self.owners, self.ends] = self.weights
        return (weights + weights.T) / 2

    def ties(self, order: np.ndarray, reach: int) -> np.ndarray:
        """For each place, the sum of w / d over the edges of d <= `reach` places that span it."""
        place = inverse(order)
        first, last = place[self.owners], place[self.ends]
        short = (first < last) & (last <= first + reach)
        strength = self.weights[short] / (last - first)[short]
        opened, closed = (
            np.bincount(end[short] + 1, strength, self.n + 1) for end in (first, last)
        )
        return np.cumsum(opened - closed)[:-1]

    def merged(self, parents: np.ndarray) -> "Graph":
        """The graph of the parents. Edges add up, and in a large graph the lightest are dropped."""
        count = int(parents.max()) + 1
        most = count if count <= NODES else NEIGHBOURS
        merged = Graph(
            np.zeros(count + 1, np.int64),
            np.empty(count * most, np.int32),
            np.empty(count * most, np.float32),
        )
        children = np.argsort(parents, kind="stable")
        _merge(
            *self, parents.astype(np.int32), children, most, np.zeros(count, np.float32), *merged
        )
        used = merged.starts[-1]
        return Graph(merged.starts, merged.ends[:used], merged.weights[:used])


@compiled
def _merge(
    starts: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    parents: np.ndarray,
    children: np.ndarray,
    most: int,
    totals: np.ndarray,
    new_starts: np.ndarray,
    new_ends: np.ndarray,
    new_weights: np.ndarray,
) -> None:
    last = 0
    for parent in range(len(totals)):
        first = last
        while last < len(children) and parents[children[last]] == parent:
            for edge in range(starts[children[last]], starts[children[last] + 1]):
                totals[parents[ends[edge]]] += weights[edge]
            last += 1
        totals[parent] = 0
        start = stop = new_starts[parent]
        for child in range(first, last):
            for edge in range(starts[children[child]], starts[children[child] + 1]):
                end = parents[ends[edge]]
                weight, totals[end] = totals[end], 0
                if weight <= 0:
                    continue
                at = min(stop, start + NEIGHBOURS - 1)
                if at < stop:  # the sorted part is full, and the lighter edge goes behind it
                    lighter = weight <= new_weights[at]
                    if stop - start < most:
                        new_ends[stop] = end if lighter else new_ends[at]
                        new_weights[stop], stop = min(weight, new_weights[at]), stop + 1
                    if lighter:
                        continue
                else:
                    stop += 1
                while at > start and new_weights[at - 1] < weight:
                    new_ends[at], new_weights[at] = new_ends[at - 1], new_weights[at - 1]
                    at -= 1
                new_ends[at], new_weights[at] = end, weight
        new_starts[parent + 1] = stop
