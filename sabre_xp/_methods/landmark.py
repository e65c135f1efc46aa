"""Quadratic time: order a few hundred landmarks, then place every item in a few passes."""

import numpy as np

from .._matrix import DenseMatrix, Matrix
from .._refine import TiledView, refine
from .._stages.gathering import gather_around_landmarks
from .._stages.orders import inverse
from .adaptive import adaptive
from .estimate import Doubt, Estimate, is_vague

LANDMARKS = 384  # ordering them then costs about as much as one pass at n = 4,000
ITEMS_PER_LANDMARK = 4  # at least, or a landmark's group would average nothing


def landmark(matrix: Matrix, sense: int, rng: np.random.Generator) -> Estimate:
    """Items that no chain of entries links to any landmark get NaN, for the caller to order."""
    scale = matrix.scale(sense)
    chosen = rng.choice(matrix.n, min(LANDMARKS, matrix.n // ITEMS_PER_LANDMARK), replace=False)
    groups, between = gather_around_landmarks(matrix, scale, np.sort(chosen))
    reached = np.flatnonzero(groups >= 0)
    groups = groups[reached]

    if between.shape[0] < 4:
        coarse = Estimate.exact(np.arange(between.shape[0]))
    else:
        coarse = adaptive(DenseMatrix(between, matrix.backend), 1, rng)
    start = np.argsort(coarse.position[groups], kind="stable")
    placed = refine(TiledView(matrix.subset(reached), scale), start, scale.discrete)

    position, spread = np.full((2, matrix.n), np.nan)
    position[reached], spread[reached] = placed.position, placed.spread
    if coarse.groups is not None:
        position[reached] = inverse(np.lexsort((placed.position, coarse.groups[groups])))
    # Groups are chosen for being alike, so only the items can tell whether the order is noise.
    estimate = Estimate(position, spread, coarse.doubts - {Doubt.NOISE})
    return estimate.doubting(Doubt.NOISE, is_vague(placed.spread))
