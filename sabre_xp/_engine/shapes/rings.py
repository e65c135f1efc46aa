"""Whether an order that is read as a ring is a circle."""

import numpy as np

from ..._orders import in_order, inverse, means_by_distance
from ..constants import BRIDGED, LOOSE_JOIN
from ..graph import adjacency, cut_weights, opened
from ..summarise import Summary

FEWEST_IN_A_CIRCLE = 8
HOLLOW = 0.77  # a disc has about 0.65, and a thick ring over 0.85
WALK_NEIGHBOURS, WALK_STEPS = 12, 3  # a walk then gets about a fifth of the way across a disc


def is_closed(summary: Summary, order: np.ndarray) -> bool:
    """Return whether a ring has no weak join.

    A search finds some way to close a noisy line, so the entries across the weakest join must also
    be as high as those of such close pairs elsewhere: the slope of the one on the other decides.
    """
    m = summary.count
    order = opened(summary.weights, order)
    if m < FEWEST_IN_A_CIRCLE or cut_weights(in_order(summary.weights, order)).min() < LOOSE_JOIN:
        return False
    means = means_by_distance(in_order(summary.values, order), False)[1:]
    # Count from the background, which is the mean entry across the middle of the ring.
    means -= means[3 * m // 8 : 5 * m // 8].mean()
    # So many pairs span the seam at each distance round it.
    pairs = np.arange(1, m // 4 + 1)
    close = np.maximum(means[: len(pairs)], 0)
    across = means[::-1][: len(pairs)]
    return bool(pairs @ (close * across) > BRIDGED * pairs @ close**2)


def is_hollow(summary: Summary, order: np.ndarray) -> bool:
    """Return whether a ring has a hole in its middle, unlike a path round a disc.

    It has if a short random walk keeps its angle as well from the most central nodes as from any.
    From the middle of a disc, a walk soon reaches all angles.
    """
    m = summary.count
    links = adjacency(summary.neighbours[:, : np.clip(m // 8, 3, WALK_NEIGHBOURS)])
    # In a sparse graph, a node's farther neighbours all tie at no weight, and are no link.
    links = np.where(summary.weights > 0, links, np.diag(~summary.weights.any(axis=1)))
    # Each node is a point on the unit circle, and each step averages it over its neighbours.
    start = end = np.exp(2j * np.pi * inverse(order) / m)
    for _ in range(WALK_STEPS):
        end = links @ end / links.sum(axis=1)
    kept = (end / start).real
    farthest = np.quantile(summary.values, 0.1, axis=1)
    central = np.argsort(-farthest)[: max(m // 8, 2)]
    return bool(np.median(kept[central]) > HOLLOW * np.median(kept))
