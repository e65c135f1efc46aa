"""The paper's four thresholds, chosen from the distances. Runs on the host."""

import numpy as np

from .._backend import graphs
from .._options import Deltas
from .._orders import evenly_spaced
from .._progress import stage
from .bisections import aggregate, bisected, threshold_comparisons

TRIAL_ITEMS = 64  # a setting is judged by the bisections of this many items
LINK_SHARES = (0.005, 0.04)  # quantiles of D between which the spanning tree's delta1 is trusted
FAR_SHARES = (0.03, 0.06, 0.09, 0.12, 0.16, 0.2, 0.25, 0.3, 0.35, 0.42, 0.5)  # tried for delta2
FARTHER = 1.3  # delta3 over delta2: just enough to drop the fragments at the rim of the gap
UNDECIDED_COST = 0.02  # in contradictions, for a pair that is open although both radii miss it


@stage("calibration")
def calibrate(distances: np.ndarray) -> tuple[Deltas, np.ndarray]:
    """The smallest thresholds under which no two bisections contradict each other, and their H.

    Too small a delta2 lets the two sides of an item touch, and too large a one loses a side. A
    sample finds the range that works, but misses the few items that fail first. So its lower half
    is tried on all items, from the bottom up, and its middle is the last resort.
    """
    n = len(distances)
    items = evenly_spaced(n, TRIAL_ITEMS)
    sample = distances[items]
    sample = sample[sample > 0]
    if not len(sample):
        return (0.0, 1.0, FARTHER, 1.0), threshold_comparisons(distances, 0.0, 1.0, FARTHER)
    least, most, *radii = np.quantile(sample, LINK_SHARES + FAR_SHARES).tolist()
    # Just over the tree's longest edge the graph is connected. But clamping can make that edge
    # zero, and a gap between blocks or one stray item can make it huge.
    longest = 1.01 * float(distances[np.arange(n), graphs.spanning_tree(distances)].max())
    settings: list[tuple[float, int, float, list[int], graphs.Links]] = []
    for delta1 in sorted({max(longest, least), min(max(longest, least), most)}):
        links = graphs.Links.within(distances, delta1)
        faults = np.array([_faults(distances, links, items, radius) for radius in radii])
        working = np.flatnonzero(faults <= 1.5 * faults.min() + 1).tolist()
        settings.append((faults.min(), -len(working), delta1, working, links))
    _, _, delta1, working, links = min(settings, key=lambda setting: setting[:3])

    everyone = np.arange(n)
    for delta2 in (radii[at] for at in working[: len(working) // 2 + 1]):
        claims = bisected(distances, links, everyone, delta2, FARTHER * delta2)
        comparisons = aggregate(claims)
        if not (claims.astype(bool) > comparisons.astype(bool)).any():
            break
    return (delta1, delta2, FARTHER * delta2, delta2), comparisons


def _faults(distances: np.ndarray, links: graphs.Links, items: np.ndarray, delta2: float) -> float:
    claims = bisected(distances, links, items, delta2, FARTHER * delta2)[:, items]
    far = distances[np.ix_(items, items)] >= FARTHER * delta2
    undecided = np.count_nonzero(far & (claims == 0)) + len(items) * np.sum(~claims.any(axis=1))
    return float(np.count_nonzero(claims * claims.T > 0) + UNDECIDED_COST * undecided)
