"""Quadratic time: order a few hundred landmarks, then place every item in a few passes."""

import numpy as np

from .._backend import to_host
from .._matrix import DenseMatrix, Matrix
from .._refine import FEWEST_PASSES, TiledView, refine
from .._stages.chain import MENDS, mended
from .._stages.gathering import binned, gather_around_landmarks
from .._stages.orders import inverse
from .adaptive import adaptive
from .estimate import Doubt, Estimate, is_vague

LANDMARKS = 384  # ordering them then costs about as much as one pass at n = 4,000
ITEMS_PER_LANDMARK = 4  # at least, or a landmark's group would average nothing


def landmark(matrix: Matrix, sense: int, rng: np.random.Generator) -> Estimate:
    """If the items fall into unlinked groups, these are only named, for the caller to order."""
    n, scale = matrix.n, matrix.scale(sense)
    chosen = rng.choice(n, min(LANDMARKS, n // ITEMS_PER_LANDMARK), replace=False)
    nearest, between = gather_around_landmarks(matrix, scale, np.sort(chosen))
    if (nearest < 0).any():
        return Estimate(np.zeros(n), np.zeros(n), groups=(nearest < 0).astype(np.int64))

    if between.shape[0] < 4:
        coarse = Estimate.exact(np.arange(between.shape[0]))
    else:
        coarse = adaptive(DenseMatrix(between, matrix.backend), 1, rng)
    if coarse.groups is not None:
        return Estimate(coarse.position[nearest], np.zeros(n), groups=coarse.groups[nearest])

    start = np.argsort(coarse.position[nearest], kind="stable")
    placed = refine(TiledView(matrix, scale), start, scale.discrete)
    # An order that settles at once had no folds, and the pass to look for them is saved.
    for _ in range(MENDS if placed.passes > FEWEST_PASSES else 0):
        bins, between = binned(matrix, scale, placed.order, len(chosen))
        if (better := mended(between, to_host(between), np.arange(len(chosen)))) is None:
            break
        start = np.argsort(inverse(better)[bins], kind="stable")
        placed = refine(TiledView(matrix, scale), start, scale.discrete)

    estimate = Estimate(placed.position, placed.spread, coarse.doubts)
    # Groups are chosen for being alike, so noise can pass for an order among them.
    return estimate.doubting(Doubt.NOISE, is_vague(placed.spread))
