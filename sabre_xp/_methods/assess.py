"""Standard errors and doubts for an order that was found without the refinement."""

import numpy as np

from .._backend import to_host
from .._matrix import Matrix, Pooling
from .._progress import stage
from .._refine import TiledView, place_once
from .._stages.gathering import group_means
from .._stages.orders import inverse, ranks
from .._stages.shape import find_shape
from .estimate import Doubt, Estimate, is_vague

SHAPE_BINS = 256


@stage("intervals")
def assess(matrix: Matrix, sense: int, position: np.ndarray) -> Estimate:
    """One pass says where each item belongs. Its distance from there adds to its error."""
    n, rank = matrix.n, ranks(position)
    if n <= 2:
        return Estimate(position, np.zeros(n))
    if np.ptp(position) == 0:
        return Estimate.unknown(n).doubting(Doubt.UNDECIDED)
    scale = matrix.scale(sense)
    placed = place_once(TiledView(matrix, scale), inverse(rank), scale.discrete)
    spread = np.hypot(placed.spread, ranks(placed.position) - rank)

    count = min(n, SHAPE_BINS)
    bins = rank * count // n
    between = to_host(group_means(matrix.pool(Pooling.plain(scale, bins, count)).means, bins))
    breaks, closed = find_shape(between)
    estimate = Estimate(position, spread).doubting(Doubt.NOISE, is_vague(spread))
    return estimate.doubting(Doubt.UNLINKED, len(breaks) > 0).doubting(Doubt.CIRCLE, closed)
