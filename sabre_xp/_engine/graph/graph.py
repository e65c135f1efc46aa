"""A graph whose edges say which items are each other's neighbours."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._backend.compiled import compiled
from ..._orders import inverse

NEIGHBOURS = 24  # those of an item carry three quarters of its weight
NODES = 256  # in a summary. So small a graph keeps all edges, and costs about a pass at n = 4,000


class Graph(NamedTuple):
    """A graph in compressed rows: node i has the edges `starts[i]:starts[i + 1]`.

    Each edge has the node at which it `ends`, and a weight. A node's heaviest edges come first.
    """

    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, weights: Any) -> "Graph":
        """Return the graph of a symmetric array or CSR matrix, whose diagonal is left out."""
        m = weights.shape[0]
        if sparse.issparse(weights):
            starts, ends, values = weights.indptr, weights.indices, weights.data
        else:
            starts = np.arange(m + 1) * m
            ends = np.tile(np.arange(m), m)
            values = weights.ravel()
        unsorted = cls(starts.astype(np.int64), ends.astype(np.int32), values.astype(np.float32))
        return unsorted.merged(np.arange(unsorted.n))  # which merges nothing, but sorts the edges

    @property
    def n(self) -> int:
        """Return the number of nodes."""
        return len(self.starts) - 1

    @property
    def owners(self) -> np.ndarray:
        """Return the node that each edge starts from."""
        return np.repeat(np.arange(self.n, dtype=np.int32), np.diff(self.starts))

    def dense(self) -> np.ndarray:
        """Return the weights as a symmetric square array."""
        weights = np.zeros((self.n, self.n))
        weights[self.owners, self.ends] = self.weights
        return (weights + weights.T) / 2

    def ties(self, order: np.ndarray, reach: int) -> np.ndarray:
        """Return the strength of the join before each place of an order.

        It is the sum of w / d over the edges that span the join, and are d <= `reach` places long.
        """
        place = inverse(order)
        first, last = place[self.owners], place[self.ends]
        short = (first < last) & (last <= first + reach)
        strength = self.weights[short] / (last - first)[short]
        beginning = np.bincount(first[short] + 1, strength, self.n + 1)
        ending = np.bincount(last[short] + 1, strength, self.n + 1)
        return np.cumsum(beginning - ending)[:-1]

    def merged(self, parents: np.ndarray) -> "Graph":
        """Return the graph in which node i has become part of node `parents[i]`.

        Edges add up, and in a large graph the lightest are dropped.
        """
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
    """Fill the three new arrays with the parents' graph, with at most `most` edges for each.

    `children` has the old nodes sorted by parent. `totals` is zeroed room for a weight to each
    parent. Only a parent's `NEIGHBOURS` heaviest edges are sorted.
    """
    last = 0
    for parent in range(len(totals)):
        # Add up the children's edges by the parent of their other end.
        first = last
        while last < len(children) and parents[children[last]] == parent:
            for edge in range(starts[children[last]], starts[children[last] + 1]):
                totals[parents[ends[edge]]] += weights[edge]
            last += 1
        totals[parent] = 0

        # Go through them again to find those totals. Taking one out zeroes it for the next parent.
        start = stop = new_starts[parent]
        for child in range(first, last):
            for edge in range(starts[children[child]], starts[children[child] + 1]):
                end = parents[ends[edge]]
                weight, totals[end] = totals[end], 0
                if weight <= 0:
                    continue
                at = min(stop, start + NEIGHBOURS - 1)
                if at < stop:  # the sorted part is full, and the lighter edge goes behind it
                    is_lighter = weight <= new_weights[at]
                    if stop - start < most:
                        new_ends[stop] = end if is_lighter else new_ends[at]
                        new_weights[stop] = min(weight, new_weights[at])
                        stop += 1
                    if is_lighter:
                        continue
                else:
                    stop += 1
                while at > start and new_weights[at - 1] < weight:  # an insertion sort
                    new_ends[at], new_weights[at] = new_ends[at - 1], new_weights[at - 1]
                    at -= 1
                new_ends[at], new_weights[at] = end, weight
        new_starts[parent + 1] = stop
