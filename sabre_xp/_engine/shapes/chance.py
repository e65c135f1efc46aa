"""Whether a summary shows any more order than noise would."""

import math

import numpy as np

from ..._orders import distances, in_order, inverse
from ..constants import SIGNIFICANT
from ..isotonic import falling_pieces
from ..propose import Proposal
from ..summarise import Summary


def beats_chance(summary: Summary, proposals: list[Proposal]) -> bool:
    """Return whether the entries fall with distance more than they would in any order of noise.

    Both the entries and their quantiles are tried. The z-score is that of the best falling
    function, and among m! orders of noise it is at most sqrt(2 log m!). Among a few nodes that is
    hard to beat, so it also counts if like nodes have like rows.
    """
    if _triangles(summary.quantiles) > SIGNIFICANT:
        return True
    upper = np.triu_indices(summary.count, 1)
    by_chance = 2 * math.lgamma(summary.count + 1)
    forms = summary.values[upper], summary.quantiles[upper]
    z_scores = [(form - form.mean()) / (form.std() + 1e-30) for form in forms]
    for proposal in proposals:
        gaps = in_order(distances(summary.count, proposal.ring), inverse(proposal.order))
        if any(_explained(entries, gaps[upper] - 1) > by_chance for entries in z_scores):
            return True
    return False


def _triangles(square: np.ndarray) -> float:
    """Return the sum of x_ij x_jk x_ik over all triples, in its standard deviations for noise."""
    upper = np.triu(square, 1)
    variance = np.vdot(upper**2 @ upper**2, upper**2)
    return float(np.vdot(upper @ upper, upper) / np.sqrt(variance + 1e-300))


def _explained(entries: np.ndarray, apart: np.ndarray) -> float:
    """Return the sum of squares of the best fit to the entries that falls with their distance."""
    sums, pairs = np.bincount(apart, entries), np.bincount(apart)
    firsts = falling_pieces(sums, pairs)
    return float(np.sum(np.add.reduceat(sums, firsts) ** 2 / np.add.reduceat(pairs, firsts)))
