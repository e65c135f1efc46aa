"""From each row's largest entries to the graph of neighbours. Runs on the host."""

import numpy as np
from scipy import sparse

from ..._backend import map_blocks, row_blocks
from ..._backend.compiled import compiled
from ..._kernels import Strongest
from ..constants import CLEARLY_MORE, CLOSEST, FAINTEST
from ..graph import NEIGHBOURS, Graph
from .summary import Transitivity

DECAY = 2.0  # a steeper fall follows noise, and a gentler one folds a curve that nears itself
ENOUGH_SHARED = 7  # chance seldom gives two items that many neighbours in common


def coverage_gains(strongest: Strongest, counts: bool) -> np.ndarray:
    """Return the factor that evens out each item's coverage, or ones if that is even already.

    Uneven coverage makes all items name the same few bright ones. Rows also differ in their sums
    for other reasons, so they are evened out only if that makes neighbours more often mutual.
    """
    typical = np.median(strongest.totals)
    even = np.ones(len(strongest.totals))
    # Among a few items, it takes little to make neighbours mutual.
    if typical <= 0 or (len(even) <= NEIGHBOURS and not counts):
        return even
    gains = 1 / np.maximum(strongest.totals / typical, FAINTEST)
    needed = _mutual(strongest, even) * (1 if counts else CLEARLY_MORE)
    return gains if _mutual(strongest, gains) > needed else even


def capped(weights: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return the weights, lowered for items with under half the usual coverage.

    Their large gains multiply their noise too.
    """
    return np.minimum(weights, 2 / gains)


def _mutual(strongest: Strongest, gains: np.ndarray) -> int:
    """Return how often one of an item's closest neighbours has it among its own closest."""
    first = strongest.times(gains).items[:, :CLOSEST]
    return int(np.count_nonzero(first[first] == np.arange(len(first))[:, None, None]))


def neighbour_graph(strongest: Strongest, gains: np.ndarray) -> tuple[Graph, Transitivity]:
    """Return the graph of the items' neighbours, and how well its edges close into triangles.

    An item's kth neighbour weighs k^-2 (1 + min(s, 7))^2, where the two share s neighbours. Ties
    share their weights, and those of faint items are `capped`.
    """
    strongest = strongest.times(gains)
    n, count = strongest.items.shape
    items = np.where(strongest.values > -np.inf, strongest.items, -1).astype(np.int32)
    weights = np.zeros((n, count), np.float32)
    by_rank = np.arange(1.0, count + 1) ** -DECAY

    def weigh(task: slice) -> int:
        rows = strongest.values[task], strongest.tie, by_rank, weights[task]
        return _weigh(items, task.start, *rows, np.zeros(n + 1, np.int8))

    triangles = sum(map_blocks(weigh, row_blocks(weights, n, count**2), items))
    trust = capped(np.ones(n), gains).astype(np.float32)
    weights *= trust[:, None] * trust[items]
    edges = weights.ravel(), np.maximum(items, 0).ravel(), np.arange(n + 1) * count
    one_way = sparse.csr_array(edges, (n, n))
    return Graph.of(one_way + one_way.T), Transitivity.of(
        triangles, np.count_nonzero(items >= 0) / n, n
    )


@compiled
def _weigh(
    items: np.ndarray,
    first: int,
    values: np.ndarray,
    tie: float,
    by_rank: np.ndarray,
    weights: np.ndarray,
    marked: np.ndarray,
) -> int:
    """Fill in the `weights` of the rows from `first` on, and return their mutual triangles.

    `marked` is zeroed room for a flag for each item, and a last one for the -1 of no neighbour.
    """
    count, triangles = items.shape[1], 0
    for row in range(len(weights)):
        own = items[first + row]
        stop = 0
        weight = 0.0
        for j in own:
            marked[j] = j >= 0
        for k in range(count):
            if own[k] < 0:
                break
            # A new run of tied entries begins here. They share the weights of their ranks.
            if k == stop:
                weight = 0.0
                while stop < count and values[row, k] - values[row, stop] <= tie:
                    weight, stop = weight + by_rank[stop], stop + 1
                weight /= stop - k
            shared, mutual = 0, False
            for other in items[own[k]]:
                shared = shared + marked[other]
                mutual = mutual or other == first + row
            weights[row, k] = weight * (1 + min(shared, ENOUGH_SHARED)) ** 2
            triangles += shared * mutual
        for j in own:
            marked[j] = 0
    return triangles
