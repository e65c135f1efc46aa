"""How far apart an order leaves the neighbours of each node."""

from functools import lru_cache

import numpy as np

from ..._orders import distances, inverse
from ..graph import cost
from ..propose import Proposal
from ..summarise import Summary

NEAREST = 8  # neighbours of a node in a sheet or a body lie on all its sides
FLOOR = 0.01  # of a disorder: below it, differences are chance
# An order that was fitted to the very neighbours that score it looks this much better than it is.
SEARCH_BIAS, EMBEDDING_BIAS = 0.5, 0.1
RING_BIAS = 4.0  # over the root of the nodes' number: what closing a line can gain by chance
THIN = 0.045  # roughness; real curves stay under 0.04, and a search through a sheet over 0.05
TREND = 0.4  # disorder; maps and narrow bands have over 0.5


def score(summary: Summary, proposal: Proposal) -> float:
    """Return how badly an order suits the nodes' neighbours: log P + P log(R) / 2 + a bias.

    P is the `disorder` of each node's 8 nearest, which rejects an order that folds a curve, times
    that of its nearer half, which rejects one that winds through a body. As P nears 1, those
    neighbours are mostly chance, and the `roughness` R, which weighs the very nearest, takes over.
    The bias is 0.5 for a search or 0.1 for an embedding, plus 4 / sqrt(m) for a ring of m nodes,
    or half of that for one that was cut open.
    """
    m = summary.count
    near = disorder(summary.neighbours[:, : min(NEAREST, m // 2)], proposal) + FLOOR
    broad = broad_disorder(summary, proposal) + FLOOR
    rough = roughness(summary, proposal) + FLOOR
    bias = SEARCH_BIAS if proposal.searched else EMBEDDING_BIAS if proposal.embedded else 0.0
    bias += (proposal.ring + proposal.cut / 2) * RING_BIAS / np.sqrt(m)
    return float(np.log(near * broad) + near * broad * np.log(rough) / 2 + bias)


def is_thin(summary: Summary, proposal: Proposal) -> bool:
    """Return whether a search has followed a thin curve.

    In a narrow band, only each node's two nearest show that.
    """
    if not proposal.searched:
        return False
    two_nearest = disorder(summary.neighbours[:, :2], proposal)
    return two_nearest < FLOOR or roughness(summary, proposal) < THIN


def has_trend(summary: Summary, proposal: Proposal) -> bool:
    """Return whether similarity falls broadly along the order."""
    return broad_disorder(summary, proposal) < TREND


def broad_disorder(summary: Summary, proposal: Proposal) -> float:
    """Return the `disorder` of the nearer half of all nodes."""
    return disorder(summary.neighbours[:, : summary.count // 2], proposal)


def disorder(neighbours: np.ndarray, proposal: Proposal) -> float:
    """Return how far an order puts each node from these neighbours: 0 at best, and 1 by chance.

    The measure is the mean of the square root of their distance in places.
    """
    m, count = neighbours.shape
    place = inverse(proposal.order)
    roots = np.sqrt(distances(m, proposal.ring)[0])
    found = roots[np.abs(place[neighbours] - place[:, None])].mean()
    by_rank = _by_rank(m, proposal.ring, 0.5)
    return _rescaled(found, by_rank[:count].mean(), by_rank.mean())


def roughness(summary: Summary, proposal: Proposal) -> float:
    """Return the search's criterion on the scale of `disorder`. On a thin curve it is near 0."""
    weights = summary.weights
    by_rank = 1 - _by_rank(summary.count, proposal.ring, -0.5)
    heaviest_first = np.sort(weights, axis=1).sum(axis=0)[:0:-1]
    least = heaviest_first @ by_rank / (weights.sum() or 1)
    return _rescaled(cost(weights, proposal.order, proposal.ring), least, by_rank.mean())


@lru_cache(maxsize=8)
def _by_rank(m: int, ring: bool, power: float) -> np.ndarray:
    """Return the mean power of the distance to the nearest other place, the next, and so on."""
    return (np.sort(distances(m, ring), axis=1)[:, 1:] ** power).mean(axis=0)


def _rescaled(found: float, least: float, by_chance: float) -> float:
    """Return a value on the scale where the `least` is 0 and that `by_chance` is 1."""
    return float(max(found - least, 0) / max(by_chance - least, 1e-9))
