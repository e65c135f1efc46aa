"""Quadratic time: order a few hundred landmarks, then place every item in a few passes."""

from dataclasses import replace

import numpy as np

from .._backend import submatrix, to_host
from .._matrix import DenseMatrix, Matrix, Scale
from .._refine import FEWEST_PASSES, MOST_PASSES, TiledView, refine
from .._stages.breaks import find_breaks
from .._stages.chain import MENDS, mended
from .._stages.criteria import is_chance, is_circle
from .._stages.gathering import binned, gather_around_landmarks
from .._stages.orders import inverse
from .._stages.starts import best_start, prepare, symmetric_scaled
from .estimate import Doubt, Estimate, is_vague
from .narrow import narrow

LANDMARKS = 384  # ordering them then costs about as much as one pass at n = 4,000
ITEMS_PER_LANDMARK = 4  # at least, or a landmark's group would average nothing
NARROW = 0.03  # bins two apart that share less than this cannot show how pieces join
BREAK_REACH = 128  # items on either side that confirm a break, or two bins if those are more


def landmark(matrix: Matrix, sense: int, rng: np.random.Generator) -> Estimate:
    """If the items fall into unlinked groups, the estimate names them, for the caller to order."""
    scale, count = matrix.scale(sense), min(LANDMARKS, matrix.n // ITEMS_PER_LANDMARK)
    landmarks = np.sort(rng.choice(matrix.n, count, replace=False))
    coarse = _order_of_groups(matrix, scale, landmarks, rng)
    if coarse.groups is not None:
        return coarse

    view = TiledView(matrix, scale)
    placed = refine(view, coarse.order, scale.discrete)
    # An order that settles at once has no folds, and the pass that would look for them is saved.
    if placed.passes == FEWEST_PASSES and not coarse.doubts:
        estimate = Estimate(placed.position, placed.spread)
        return estimate.doubting(Doubt.NOISE, is_vague(placed.spread))

    bins, between = binned(matrix, scale, placed.order, count)
    too_fine = Doubt.NOISE in coarse.doubts or _is_narrow(to_host(between))
    if too_fine and (found := narrow(matrix, sense, placed.order)):
        return found
    for _ in range(MENDS):
        if (better := mended(between, to_host(between), np.arange(count))) is None:
            break
        placed = refine(view, np.argsort(inverse(better)[bins], kind="stable"), scale.discrete)
        bins, between = binned(matrix, scale, placed.order, count)

    breaks = _item_breaks(matrix, scale, placed.order, to_host(between))
    groups = np.searchsorted(breaks, inverse(placed.order), side="right") if breaks else None
    estimate = Estimate(placed.position, placed.spread, groups=groups)
    unsettled = placed.passes == MOST_PASSES or is_chance([between], np.arange(count))
    noise = is_vague(placed.spread) or (Doubt.NOISE in coarse.doubts and unsettled)
    circle = is_circle(between, np.arange(count))
    return estimate.doubting(Doubt.NOISE, noise).doubting(Doubt.CIRCLE, circle)


def _order_of_groups(
    matrix: Matrix, scale: Scale, landmarks: np.ndarray, rng: np.random.Generator
) -> Estimate:
    """Each item at the place of its landmark's group. Those out of reach are a group apart."""
    nearest, between = gather_around_landmarks(matrix, scale, landmarks)
    if (nearest < 0).any():
        return replace(Estimate.unknown(matrix.n), groups=(nearest < 0).astype(np.int64))
    if between.shape[0] <= 3:
        return Estimate(nearest.astype(float), np.zeros(matrix.n))
    # Refining the groups would buy nothing, as the items are refined next.
    own_scale = DenseMatrix(between, matrix.backend).scale(1)
    prepared = prepare(symmetric_scaled(between, own_scale), rng)
    order, values = best_start(prepared), prepared.values
    return (
        Estimate(inverse(order)[nearest].astype(float), np.zeros(matrix.n))
        .doubting(Doubt.NOISE, is_chance([values, prepared.ranked], order))
        .doubting(Doubt.UNLINKED, len(find_breaks(to_host(submatrix(values, order, order)))) > 0)
        .doubting(Doubt.CIRCLE, is_circle(values, order))
    )


def _is_narrow(between: np.ndarray) -> bool:
    own, two_apart = (np.diagonal(between, lag).mean() - np.median(between) for lag in (0, 2))
    return bool(two_apart < NARROW * own)


def _item_breaks(matrix: Matrix, scale: Scale, order: np.ndarray, between: np.ndarray) -> list[int]:
    """Bins suggest where breaks are. The items there tell one from a band narrower than a bin."""
    width = len(order) / len(between)
    reach, breaks = int(max(BREAK_REACH, 2 * width)), set()
    for suspect in find_breaks(between, skipped=1):
        middle = int(suspect * width)
        first = max(middle - reach, 0)
        entries = to_host(matrix.among(order[first : middle + reach]))
        entries = np.where(np.eye(len(entries), dtype=bool), np.nan, entries)
        values = scale(entries)
        found = first + find_breaks(np.nan_to_num(values, nan=float(np.nanmean(values))))
        breaks.update(found[np.abs(found - middle) <= 2 * width].tolist())
    return sorted(breaks)
