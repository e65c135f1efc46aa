"""The default method: summarise, order the summary, refine, assess."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._assess import STABLE, Estimate, assess, concatenate, is_firm
from .._matrix import Matrix
from .._order import Arrangement, arrange, rearrange
from .._orders import inverse, members, ranks
from .._refine import INDEPENDENT, Placement, refine
from .._summarise import MatrixSummaries

FURTHER_ROUNDS = 2  # a third seldom mends what two did not
QUICK = 3  # passes; a start that needs more was poor, and may have pieces joined wrongly

GroupSolver = Callable[[np.ndarray], Estimate]
# From a start, whether it is a ring, and whether it is thin, to a better order.
Refiner = Callable[[Placement, bool, bool], Placement]
Passes = Callable[[np.ndarray, Placement, bool, bool], Placement]  # the same, for some items


def engine(
    matrix: Matrix,
    sense: int,
    shape: str,
    rng: np.random.Generator,
    solve: GroupSolver | None,
    passes: Refiner | None,
) -> Estimate:
    """Order distinct, linked items. If they fall into groups, `solve` orders each, if given.

    Noise in single entries can mislead the summary. The refinement averages that noise away, so an
    order that is in doubt, in groups, or slow to settle is summarised again along itself. A table
    brings its own `passes`.
    """
    scale = matrix.scale(sense)
    summaries = MatrixSummaries(matrix, scale, rng)

    def refined(found: Arrangement) -> Placement:
        if passes:
            return passes(Placement.at(found.of_items(), 0), found.ring, found.thin)
        start = Placement.at(found.of_items(), 1 if found.unfold else matrix.n)
        return refine(matrix, scale, start.balanced(1 / summaries.gains), found.ring, found.excess)

    found = arrange(summaries.first(), shape, rng)
    if solve and found.groups.any() and not found.noisy_neighbours:
        return _by_group(found, solve)
    placed = refined(found)
    estimate = assess(found, placed, rng)

    for _ in range(FURTHER_ROUNDS):
        if found.noise or (placed.passes <= QUICK and is_firm(estimate) and not found.groups.any()):
            break
        if placed.dependence > INDEPENDENT:
            if passes and estimate.stability < STABLE and not found.thin:
                # Curves that are narrower than the order's whole error follow a second dimension.
                wide = passes(replace(placed, spread=estimate.spread), found.ring, False)
                estimate = assess(found, wide, rng)
            break
        runs, ring = summaries.along(placed.order), found.ring
        found = rearrange(runs, ranks(placed.position), shape, rng)
        if found.ring == ring and found.moves_no_piece:
            # The order stands, and either summary may vouch for it.
            estimate = max(assess(found, placed, rng), estimate, key=lambda each: each.stability)
            break
        placed = refined(found)
        estimate = assess(found, placed, rng)
    return _by_group(found, solve) if solve and found.groups.any() else estimate


def _by_group(found: Arrangement, solve: GroupSolver) -> Estimate:
    """The groups keep the sequence and the directions that the search gave them."""
    place, groups = (
        of_nodes[found.summary.nodes] for of_nodes in (inverse(found.order), found.groups)
    )
    return concatenate([(some, solve(some).aligned_with(place[some])) for some in members(groups)])
