"""The tree of average linkage, and the order of its leaves. Trees have SciPy's form."""

import numpy as np

from .._backend import Backend, require_memory
from .._kernels import submatrix
from .._orders import inverse
from .._progress import stage
from .leaves import LeafPaths, Split
from .lengths import fill_unknown, shortest_allowed, to_lengths

COPIES = 3  # of the square in its own precision, as it is read, made symmetric and put in order
CONDENSED_BYTES = 8  # for each entry of the square: SciPy holds half of it twice, in float64


def require_clustering_room(n: int, entry_bytes: int, what: str) -> None:
    """Raise unless there is room on the host to cluster n items or columns, as `what` says."""
    needed = n * n * max(COPIES * entry_bytes, 2 * entry_bytes + CONDENSED_BYTES)
    remedy = 'Use float32, a sample, or method="path", which works in pieces.'
    require_memory(needed, f'method="clusters" on {n:,} {what}', remedy)


class Clustering:
    """The `tree` of two or more items, from a square of their `similarities`, which is overwritten.

    A height is the similarity of an item with its `same`, less the mean one between two clusters.
    If that is None, it is the largest that is not huge. An unknown pair is as far as any known one.
    """

    @stage("clustering")
    def __init__(
        self, similarities: np.ndarray, order: np.ndarray, same: float | None, backend: Backend
    ) -> None:
        from scipy.cluster import hierarchy  # slow to import
        from scipy.spatial.distance import squareform

        own = np.array(similarities.diagonal(), float)
        lengths = similarities
        usual, unit = to_lengths(lengths, order)
        nearest, least = np.fmin.reduce(lengths, axis=1), shortest_allowed(lengths)
        fill_unknown(lengths, beyond=0)
        self.tree = hierarchy.linkage(squareform(lengths, checks=False), "average")

        if same is None:
            alike = np.r_[(usual - own) / unit, nearest]
            same = usual - unit * alike[alike >= least].min(initial=self.tree[-1, 2])
        self.tree[:, 2] = np.maximum(same - usual + unit * self.tree[:, 2], 0)
        splits, self._leaves = _splits(self.tree)
        lengths = submatrix(lengths, self._leaves, self._leaves)
        np.maximum(lengths, least, out=lengths)
        halves = self.tree[:, :2].astype(np.int64) - len(lengths)
        with stage("leaf ordering"):
            self._paths = LeafPaths(lengths, splits, np.maximum(halves, -1), backend)

    def order(self, first: int | None = None) -> np.ndarray:
        """Return the items along the shortest path that the tree allows, maybe from the `first`."""
        start = None if first is None else int(inverse(self._leaves)[first])
        return self._leaves[self._paths.shortest(start)]


def _splits(tree: np.ndarray) -> tuple[list[Split], np.ndarray]:
    """Return the places that each merge spans, and the item in each place, from left to right."""
    n = len(tree) + 1
    sizes, firsts = [1] * n + tree[:, 3].astype(int).tolist(), [0] * (2 * n - 1)
    splits = []
    for step, (left, right) in reversed(list(enumerate(tree[:, :2].astype(int).tolist()))):
        first = firsts[left] = firsts[n + step]
        firsts[right] = first + sizes[left]
        splits.append((first, firsts[right], first + sizes[n + step]))
    return splits[::-1], inverse(np.array(firsts[:n]))


def with_blank_leaves(tree: np.ndarray, items: np.ndarray, blank: np.ndarray) -> np.ndarray:
    """Return a `tree` of some `items` as one of all, whose `blank` ones join at the top.

    Those pair off in turn, as a chain of many would overflow SciPy's `dendrogram`.
    """
    n = len(items) + len(blank)
    numbers = np.r_[items, n + np.arange(len(tree))]
    merges = np.c_[numbers[tree[:, :2].astype(np.int64)], tree[:, 2:]].tolist()
    height = tree[:, 2].max(initial=0)

    def joined(clusters: list[tuple[int, int]]) -> tuple[int, int]:
        if len(clusters) == 1:
            return clusters[0]
        half = len(clusters) // 2
        (left, some), (right, more) = joined(clusters[:half]), joined(clusters[half:])
        merges.append([left, right, height, some + more])
        return n + len(merges) - 1, some + more

    parts = [(int(numbers[-1]), len(items))] if len(items) else []
    parts += [joined([(item, 1) for item in blank.tolist()])] if len(blank) else []
    joined(parts)
    return np.array(merges, float).reshape(-1, 4)


def oriented(tree: np.ndarray, order: np.ndarray, own_order: np.ndarray) -> np.ndarray:
    """Return a tree whose leaves stand in `order`, with each renamed to the item of `own_order`."""
    n = len(order)
    children, places = tree[:, :2].astype(np.int64), inverse(order).tolist()
    for step, (left, right) in enumerate(children.tolist()):
        places.append(min(places[left], places[right]))
        if places[left] > places[right]:
            children[step] = right, left
    names = np.r_[own_order[inverse(order)], np.arange(n, 2 * n - 1)]
    return np.c_[names[children], tree[:, 2:]]
