"""The paper's four thresholds, chosen from the distances. Runs on the host."""

import numpy as np

from .._backend import graphs
from .._progress import stage
from .bisections import orient_by_reference
from .orders import evenly_spaced

TRIAL_ITEMS = 128  # a setting is judged by the bisections of this many items
LINK_SHARES = (0.01, 0.03)  # quantiles of D to try for delta1, when the spanning tree misleads
FAR_SHARES = (0.03, 0.06, 0.09, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4, 0.5)  # and for delta2
FARTHER = 1.3  # delta3 over delta2: just enough to drop the fragments at the rim of the gap
CONTRADICTION_COST = 10  # in decided pairs: a wrong bisection misplaces its item by far


@stage("calibration")
def calibrate(distances: np.ndarray) -> tuple[float, float, float, float]:
    """The setting whose bisections confirm each other most, and contradict each other least."""
    n = len(distances)
    items = evenly_spaced(n, TRIAL_ITEMS)
    sample = distances[items]
    sample = sample[sample > 0]
    if not len(sample):
        return 0.0, 1.0, FARTHER, 1.0
    # Just over the tree's longest edge the graph is connected. But clamping can make that edge
    # zero, and a gap between blocks or one stray item can make it huge.
    longest = 1.01 * distances[np.arange(n), graphs.spanning_tree(distances)].max()
    radii = np.quantile(sample, FAR_SHARES).tolist()
    trials = []
    for delta1 in [float(longest), *np.quantile(sample, LINK_SHARES).tolist()]:
        links = graphs.bit_rows(distances <= delta1)
        for delta2 in radii:
            sides = graphs.threshold_sides(distances, links, items, delta2, FARTHER * delta2)
            claims = orient_by_reference(sides, items)[:, items]
            both = claims * claims.T
            score = np.count_nonzero(both < 0) - CONTRADICTION_COST * np.count_nonzero(both > 0)
            trials.append((score, delta1, delta2))
            if not (both > 0).any():
                break  # a larger radius could only decide less
    _, delta1, delta2 = max(trials, key=lambda trial: trial[0])
    return delta1, delta2, FARTHER * delta2, delta2
