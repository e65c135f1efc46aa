"""Whether an order that is read as a ring is a circle."""

import numpy as np

from ..._orders import in_order, means_by_distance
from ..graph import flows, opened
from ..summarise import Summary

FEWEST_IN_A_CIRCLE = 8
WEAK = 0.08  # of the usual flow; a circle seldom falls so low, and a closed line seldom stays above
CLOSED = 0.4  # circles have 0.5 or more, and lines that a search has closed 0.3 or less


def is_closed(summary: Summary, order: np.ndarray) -> bool:
    """Whether no join is weak.

    A search finds some way to close a noisy line, so the entries across the weakest join must also
    be as high as those of such close pairs elsewhere: the slope of the one on the other decides.
    """
    m, order = summary.count, opened(summary.weights, order)
    if m < FEWEST_IN_A_CIRCLE or flows(in_order(summary.weights, order)).min() < WEAK:
        return False
    means = means_by_distance(in_order(summary.values, order), False)[1:]
    means -= means[3 * m // 8 : 5 * m // 8].mean()
    pairs = np.arange(1, m // 4 + 1)
    close, across = np.maximum(means[: len(pairs)], 0), means[::-1][: len(pairs)]
    return bool(pairs @ (close * across) > CLOSED * pairs @ close**2)
