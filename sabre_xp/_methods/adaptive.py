"""SABRE with no thresholds: a few starts, one rule to choose among them, one refinement."""

import math

import numpy as np

from .._backend import Array, like, namespace, off_diagonal, submatrix, to_host, transposed
from .._matrix import Matrix
from .._refine import WholeView, refine
from .._stages.chain import rechained
from .._stages.orders import inverse
from .._stages.shape import find_shape
from .._stages.starts import agreement, best_start, prepare
from .estimate import Doubt, Estimate, concatenate, is_vague

MENDS = 3  # one nearly always does
MEND_GAIN = 1e-4  # a smaller relative gain in agreement is rounding
FEWEST_TO_MOVE = 12  # with fewer items the surface is mostly noise, and only gives the intervals
SMOOTHER = 0.8  # fitting noise does not make rows this much more alike than refinement leaves them


def adaptive(matrix: Matrix, sense: int, rng: np.random.Generator) -> Estimate:
    scale, entries = matrix.scale(sense), matrix.dense()
    xp = namespace(entries)
    scaled = scale(xp.where(off_diagonal(entries), entries, math.nan))
    # Average the two triangles, which evens out rounding and lets one stand in for the other.
    scaled = xp.where(xp.isnan(scaled), transposed(scaled), scaled)
    scaled = (scaled + transposed(scaled)) / 2
    return _order(scaled, scale.discrete, rng)


def _order(scaled: Array, discrete: bool, rng: np.random.Generator) -> Estimate:
    n = scaled.shape[0]
    prepared = prepare(scaled, rng)
    start = best_start(prepared)
    placed = refine(WholeView(scaled), start, discrete)
    gains = like(scaled, placed.gains)
    even = prepared.values * gains * gains[:, None]
    on_host = to_host(even)

    # Refinement straightens a folded start into good pieces, but cannot move a piece as a whole.
    for _ in range(MENDS):
        to_beat = agreement(even, placed.order)
        mended = rechained(on_host, placed.order)
        if agreement(even, mended) <= to_beat + MEND_GAIN * abs(to_beat):
            break
        placed = refine(WholeView(scaled), mended, discrete)
    estimate = Estimate(placed.position, placed.spread)

    # Where the signal is richer than the surface and the noise faint, as in film frames,
    # refinement can only blur what the start already has.
    if n < FEWEST_TO_MOVE or _roughness(even, start) < SMOOTHER * _roughness(even, estimate.order):
        estimate = Estimate(inverse(start).astype(float), placed.spread)

    order = estimate.order
    breaks, closed = find_shape(submatrix(on_host, order, order))
    if not len(breaks):
        return estimate.doubting(Doubt.CIRCLE, closed).doubting(
            Doubt.NOISE, is_vague(placed.spread)
        )
    parts = []
    for items in map(np.sort, np.split(order, breaks)):
        part = _order(submatrix(scaled, items, items), discrete, rng)
        parts.append((items, part.aligned_with(estimate.position[items])))
    return concatenate(parts).doubting(Doubt.UNLINKED)


def _roughness(values: Array, order: np.ndarray) -> float:
    """The total size of the differences between consecutive rows, off the diagonal."""
    xp, ordered = namespace(values), submatrix(values, order, order)
    steps = xp.abs(ordered[1:, :] - ordered[:-1, :])
    return float(
        to_host(xp.sum(xp.where(off_diagonal(steps) & off_diagonal(steps, 1), steps, 0.0)))
    )
