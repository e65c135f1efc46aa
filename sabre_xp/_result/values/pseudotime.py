"""How far each item is from the start of the order, along the arms that lead to it."""

import numpy as np
from scipy import sparse

from ..._estimate import Estimate
from ..._matrix import components
from ..._orders import members


def pseudotime(estimate: Estimate) -> np.ndarray:
    """Return each item's count of places from the nearest start, over the largest such count.

    An item that no arm links to a start gets NaN, and so does a blank one. If the caller named no
    start, each set of linked arms begins at its own first end.
    """
    from scipy.sparse.csgraph import dijkstra  # slow to import

    n, start = len(estimate.position), estimate.start
    steps = _steps(estimate)
    if start is None or not len(start) or estimate.is_reversed:
        first_ends = n + estimate.ends[:, 0]
        start = first_ends[np.unique(components(steps)[first_ends], return_index=True)[1]]
    time = dijkstra(steps, directed=False, indices=start, min_only=True)[:n]
    time[np.isinf(time)] = np.nan
    time -= np.fmin.reduce(time)
    return time / (np.fmax.reduce(time) or 1)


def _steps(estimate: Estimate) -> sparse.csr_array:
    """Return the graph of each group's items in turn, between the junctions at its two ends.

    The junctions are numbered after the items. A ring stays open at its cut.
    """
    n, order, place = len(estimate.position), estimate.order, estimate.tied_rank
    order = order[np.isfinite(estimate.spread[order])]
    groups = members(estimate.groups[order], len(estimate.rings))
    edges = []
    for some, ends, first, size in zip(groups, n + estimate.ends, *estimate.spans):
        items = order[some]
        nodes = np.r_[ends[0], items, ends[1]]
        lengths = np.diff(np.r_[first - 0.5, place[items], first + size - 0.5])
        edges.append((abs(lengths), nodes[:-1], nodes[1:]))
    lengths, tails, heads = map(np.concatenate, zip(*edges))
    count = n + estimate.ends.max() + 1
    return sparse.csr_array((lengths, (tails, heads)), (count, count))  # a stored 0 is an edge
