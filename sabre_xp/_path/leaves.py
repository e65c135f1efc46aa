"""The order of a tree's leaves with the shortest path (Bar-Joseph, Gifford and Jaakkola 2001).

Let M[u, w] be the length of the shortest path from u to w through all leaves of the least subtree
that holds both. If that subtree has the halves A and B, the path crosses once between them, so
M[A, B] = M[A, A] * D[A, B] * M[B, B] in min-plus products. Leaves are numbered along the tree,
which makes each subtree a slice.
"""

import numpy as np

from .._backend import Backend, to_host
from .._kernels.min_plus import min_plus
from .._progress import Listener, listening, steps

WORTH_A_DEVICE = 2**27  # sums; the host is done with fewer before they would be on a GPU

Split = tuple[int, int, int]
"""A subtree's first leaf, the first of its second half, and the leaf after its last."""


class LeafPaths:
    """The shortest paths of a tree. `halves` has for each split those of its two halves, or -1.

    Children come before their parents. `lengths` keeps D below its diagonal, and gets M above it.
    """

    def __init__(
        self, lengths: np.ndarray, splits: list[Split], halves: np.ndarray, backend: Backend
    ) -> None:
        self._table, self._splits, self._backend = lengths, splits, backend
        self._halves = halves.tolist()
        for (first, middle, stop), (left, right) in steps(zip(splits, self._halves), len(splits)):
            across = lengths[first:middle, middle:stop]
            across[...] = self._extended(right, self._extended(left, across).T).T

    def _extended(self, subtree: int, paths: np.ndarray) -> np.ndarray:
        """Return paths that begin at each leaf of a subtree, once they first cross all of that."""
        if subtree < 0:
            return paths
        first, middle, stop = self._splits[subtree]
        inside = self._table[first:middle, middle:stop]
        early, late = paths[: middle - first], paths[middle - first :]
        return np.concatenate([self._product(inside, late), self._product(inside.T, early)])

    def _product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return a min-plus product on the host. A large one is taken on the back end."""
        with listening(Listener()):  # or the bar would start again with each product
            if len(left) * right.size < WORTH_A_DEVICE:
                return min_plus(left, right)
            return to_host(min_plus(self._backend.put(left), self._backend.put(right)))

    def shortest(self, start: int | None = None) -> np.ndarray:
        """Return the leaves along the shortest path, or the shortest from the leaf `start`."""
        root, n = len(self._splits) - 1, len(self._table)
        if start is None:
            middle = self._splits[root][1]
            start = int(self._table[:middle, middle:].min(axis=1).argmin())
        ends, lengths = self._far_ends(root, start)
        order = np.empty(n, np.int64)
        # Each task is a subtree, the two ends of its path, and the place at which that begins.
        tasks = [(root, start, ends.start + int(lengths.argmin()), 0)]
        for subtree, begin, end, place in tasks:
            if subtree < 0:
                order[place] = begin
                continue
            first, middle, stop = self._splits[subtree]
            runs_forwards = begin < middle
            early, late = self._halves[subtree][:: 1 if runs_forwards else -1]
            leaving, entering = self._crossing(early, begin, late, end)
            size = middle - first if runs_forwards else stop - middle
            tasks += [(early, begin, leaving, place), (late, entering, end, place + size)]
        return order

    def _crossing(self, early: int, begin: int, late: int, end: int) -> tuple[int, int]:
        """Return the two leaves between which the shortest path crosses to the `late` subtree."""
        (exits, before), (entries, after) = self._far_ends(early, begin), self._far_ends(late, end)
        table = self._table
        across = table[exits, entries] if begin > end else table[entries, exits].T
        totals = before[:, None] + across + after
        leaving, entering = divmod(int(totals.argmin()), len(after))
        return exits.start + leaving, entries.start + entering

    def _far_ends(self, subtree: int, leaf: int) -> tuple[slice, np.ndarray]:
        """Return the leaves at which a path from this one through a subtree can end, and its M."""
        if subtree < 0:
            return slice(leaf, leaf + 1), np.zeros(1, self._table.dtype)
        first, middle, stop = self._splits[subtree]
        if leaf < middle:
            return slice(middle, stop), self._table[leaf, middle:stop]
        return slice(first, middle), self._table[first:middle, leaf]
