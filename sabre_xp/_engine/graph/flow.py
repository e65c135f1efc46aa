"""How much of a graph spans each join of an order."""

import numpy as np

from ..._orders import in_order


def flows(weights: np.ndarray) -> np.ndarray:
    """For each place of an ordered matrix, the sum of w_ij / d_ij over the pairs that span it.

    The order is read as a ring, and pairs over a quarter of it apart give the background, which is
    taken off. Place p is spanned by pairs from before p to p or after. The median flow is 1.
    """
    m, reach = len(weights), max(len(weights) // 4, 1)
    places, gaps = np.arange(m)[:, None], np.arange(1, m // 2 + 1)
    ahead = weights[places, (places + gaps) % m]
    background = ahead[:, reach:].mean() if m > 3 else 0
    spanning = np.cumsum(((ahead - background) / gaps)[:, reach - 1 :: -1], axis=1)[:, ::-1]
    flow = np.maximum(spanning[(places - gaps[:reach]) % m, gaps[:reach] - 1].sum(axis=1), 0)
    return flow / (np.median(flow) or 1)


def opened(weights: np.ndarray, ring: np.ndarray) -> np.ndarray:
    """The order of a ring, turned to begin at its weakest join."""
    return np.roll(ring, -np.argmin(flows(in_order(weights, ring))))
