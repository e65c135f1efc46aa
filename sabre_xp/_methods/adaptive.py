"""SABRE with no thresholds: a few starts, one rule to choose among them, one refinement."""

import math

import numpy as np

from .._backend import Array, like, submatrix, to_host
from .._matrix import Matrix
from .._refine import WholeView, refine
from .._stages.breaks import find_breaks
from .._stages.chain import MENDS, mended
from .._stages.criteria import is_chance, is_circle
from .._stages.orders import inverse
from .._stages.starts import best_start, prepare, symmetric_scaled
from .estimate import Doubt, Estimate, concatenate

FEWEST_TO_MOVE = 12  # with fewer items the surface is mostly noise, and only gives the intervals


def adaptive(matrix: Matrix, sense: int, rng: np.random.Generator) -> Estimate:
    scale = matrix.scale(sense)
    return _order(symmetric_scaled(matrix.dense(), scale), scale.discrete, rng)


def _order(scaled: Array, discrete: bool, rng: np.random.Generator) -> Estimate:
    n = scaled.shape[0]
    prepared = prepare(scaled, rng)
    start = best_start(prepared)

    placed = refine(WholeView(scaled), start, discrete)
    gains = like(scaled, placed.gains)
    even = prepared.values * gains * gains[:, None]
    on_host = to_host(even)
    for _ in range(MENDS):
        if (better := mended(even, on_host, placed.order)) is None:
            break
        start, placed = better, refine(WholeView(scaled), better, discrete)

    position = inverse(start).astype(float) if n < FEWEST_TO_MOVE else placed.position
    estimate = Estimate(position, placed.spread)
    order = estimate.order
    if is_chance([prepared.values, prepared.ranked], order):
        return Estimate(estimate.position, np.full(n, n / math.sqrt(12))).doubting(Doubt.NOISE)
    breaks = find_breaks(submatrix(on_host, order, order))
    if not len(breaks):
        return estimate.doubting(Doubt.CIRCLE, is_circle(even, order))
    parts = []
    for items in map(np.sort, np.split(order, breaks)):
        part = _order(submatrix(scaled, items, items), discrete, rng)
        parts.append((items, part.aligned_with(estimate.position[items])))
    return concatenate(parts).doubting(Doubt.UNLINKED)
