"""Standard errors and doubts for an order that was found without the refinement."""

import numpy as np

from .._backend import to_host
from .._matrix import Matrix
from .._progress import stage
from .._refine import TiledView, place_once
from .._stages.breaks import find_breaks
from .._stages.criteria import is_circle
from .._stages.gathering import binned
from .._stages.orders import inverse, ranks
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

    _, between = binned(matrix, scale, inverse(rank), min(n, SHAPE_BINS))
    estimate = Estimate(position, spread).doubting(Doubt.NOISE, is_vague(spread))
    estimate = estimate.doubting(Doubt.UNLINKED, len(find_breaks(to_host(between), skipped=1)) > 0)
    return estimate.doubting(Doubt.CIRCLE, is_circle(between, np.arange(between.shape[0])))
