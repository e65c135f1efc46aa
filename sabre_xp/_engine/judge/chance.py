"""Whether a summary shows any more order than noise would."""

import math

import numpy as np

from ..._orders import distances, in_order
from ..isotonic import falling_pieces
from ..propose import Proposal
from ..summarise import Summary


def beats_chance(summary: Summary, proposal: Proposal) -> bool:
    """Whether the entries, or their quantiles, fall with distance more than in any order of noise.

    The z-score is that of the best falling function. Of m! orders it is at most sqrt(2 log m!).
    """
    upper = np.triu_indices(summary.count, 1)
    apart = distances(summary.count, proposal.ring)[upper] - 1
    forms = (in_order(form, proposal.order)[upper] for form in (summary.values, summary.quantiles))
    return any(_squared_z(form, apart) > 2 * math.lgamma(summary.count + 1) for form in forms)


def _squared_z(entries: np.ndarray, apart: np.ndarray) -> float:
    sums = np.bincount(apart, (entries - entries.mean()) / (entries.std() + 1e-30))
    pairs = np.bincount(apart)
    firsts = falling_pieces(sums, pairs)
    return float(np.sum(np.add.reduceat(sums, firsts) ** 2 / np.add.reduceat(pairs, firsts)))
