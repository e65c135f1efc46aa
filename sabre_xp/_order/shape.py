"""Where an order is weakly linked, which settles its shape. All methods decide it here.

An order is read as a ring. With no weak link it is a circle, and otherwise a line that begins at
the weakest. Weak links that nothing bridges part it into groups.
"""

from functools import cache, partial

import numpy as np

from .._orders import means_by_distance

WEAK = 0.08  # of the usual flow; a circle seldom falls so low, and a closed line seldom stays above
CLOSED = 0.4  # circles have 0.5 or more, and lines that a search has closed 0.3 or less
FEWEST_IN_A_CIRCLE = 8
SUSPECT = 0.25  # of the usual flow: a link this weak may be a break
BRIDGED = 0.3  # across the ends of chromosomes it is under 0.25, and across a centromere near 0.5
TIED = 0.15  # of a node's usual weight; the foot of a branch has more across
CHANCE = 6.0  # standard errors: a share of a smaller difference would be mostly noise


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


def is_closed(values: np.ndarray, flow: np.ndarray) -> bool:
    """Whether a ring that begins at its weakest link has no weak one.

    A search finds some way to close a noisy line, so the entries across that link must also be
    as high as those of such close pairs elsewhere: the slope of the one on the other decides.
    """
    m = len(values)
    if m < FEWEST_IN_A_CIRCLE or flow.min() < WEAK:
        return False
    means, pairs = means_by_distance(values, False)[1:], np.arange(1, m // 4 + 1)
    means -= means[3 * m // 8 : 5 * m // 8].mean()
    close, across = np.maximum(means[: len(pairs)], 0), means[::-1][: len(pairs)]
    return bool(pairs @ (close * across) > CLOSED * pairs @ close**2)


def breaks(values: np.ndarray, weights: np.ndarray) -> list[int]:
    """The places where groups begin, for the entries and the weights of a line.

    Of the weak links, the best bridged one is dropped until none is bridged. A piece that is
    tied to the next one anywhere, as a branch is, counts as bridged.
    """
    m, flow = len(weights), flows(weights)
    loads = weights / (np.median(weights.sum(axis=1)) or 1)
    lowest = (flow <= np.roll(flow, 1)) & (flow < np.roll(flow, -1)) & (flow < SUSPECT)
    edges = [0, *(cut for cut in np.flatnonzero(lowest).tolist() if 2 <= cut <= m - 2), m]
    sums = np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    while len(edges) > 2:
        piece = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        across = values[piece[:, None] < piece]
        background = np.median(across)
        noise = 1.48 * np.median(np.abs(across - background))
        bridge = cache(partial(_bridge, sums, loads, background, noise))
        count = len(edges)
        while len(edges) > 2:
            bridges = [bridge(*three) for three in zip(edges, edges[1:], edges[2:])]
            if max(bridges) < BRIDGED:
                break
            del edges[1 + int(np.argmax(bridges))]
        if len(edges) == count:  # the background is that between the groups that are left
            break
    return edges[1:-1]


def _bridge(
    sums: np.ndarray,
    loads: np.ndarray,
    background: float,
    noise: float,
    start: int,
    cut: int,
    stop: int,
) -> float:
    """The mean entry between the r nodes on the two sides of a cut, over its median inside them.

    Both count from the background. The first two r of 1, 2, 4, ... at which the inside stands out
    from the noise are tried, and their ratios averaged. `sums` are the entries' running sums,
    and `loads` the weights over a node's usual total.
    """
    if max(loads[start:cut, cut:stop].sum(axis=axis).max() for axis in (0, 1)) > TIED:
        return np.inf
    ratios: list[float] = []
    r = 1
    while len(ratios) < 2 and 2 * r <= min(cut - start, stop - cut):
        at = np.arange(start + r, stop - r + 1)
        corner = sums[at, at + r] - sums[at - r, at + r] - sums[at, at] + sums[at - r, at]
        corner = corner / r**2 - background
        inside = min(np.median(corner[at <= cut - r]), np.median(corner[at >= cut + r]))
        if inside > CHANCE * noise / r:
            ratios.append(corner[cut - at[0]] / inside)
        r *= 2
    return float(np.mean(ratios or [np.inf]))
