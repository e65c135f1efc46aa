"""Whether groups or arms explain a matrix better than one line does."""

import numpy as np

from ..isotonic import falling_pieces
from ..judge import Parts
from ..refine import Noise
from ..summarise import Summary


def parts_fit_better(summary: Summary, parts: Parts, coordinates: np.ndarray, noise: Noise) -> bool:
    """Return whether the parts have less misfit than the line with these `coordinates`.

    Inside a part, both go by the distance along the line. Between two groups, the parts expect one
    mean for all entries, and between two arms a fall with the distance through the fork.
    """
    first, second = np.nonzero(np.triu(~np.isnan(summary.between), 1))
    values = summary.values[first, second]
    mass = 1.0 * summary.sizes[first] * summary.sizes[second]

    def misfit(distances: np.ndarray, pairs: np.ndarray) -> float:
        """Return that of the best falling profile, at a nat for each of its levels."""
        if not pairs.any():
            return 0.0
        steps = np.unique(distances[pairs], return_inverse=True)[1]
        sums, totals = np.bincount(steps, (values * mass)[pairs]), np.bincount(steps, mass[pairs])
        firsts = falling_pieces(sums, totals)
        sums, totals = np.add.reduceat(sums, firsts), np.add.reduceat(totals, firsts)
        return len(firsts) - noise.log_likelihood(sums / totals, sums / totals, totals)

    centres = np.bincount(summary.nodes, coordinates) / summary.sizes
    along = np.abs(centres[first] - centres[second])
    an_item = np.unique(summary.nodes, return_index=True)[1]
    one, other = an_item[first], an_item[second]
    across = parts.labels[one] != parts.labels[other]
    price = parts.labels.max() * np.log(summary.count)  # each cut could have been at any node
    in_parts = misfit(along, ~across) + misfit(parts.distances(one, other), across) + price
    return bool(in_parts < misfit(along, np.ones_like(across)))
