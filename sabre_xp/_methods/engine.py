"""The default method: summarise, order the summary, refine, assess."""

from collections.abc import Callable

import numpy as np

from .._assess import Estimate, assess, concatenate, is_firm
from .._matrix import Matrix
from .._order import Arrangement, arrange
from .._orders import inverse, members
from .._refine import INDEPENDENT, Placement, refine
from .._summarise import MatrixSummaries

MOST_ROUNDS = 3  # a fourth seldom mends what three did not
QUICK = 3  # passes; a start that needs more was poor, and may have pieces joined wrongly
FIRST_CANDIDATES = 600  # places tried in the first pass, unless neighbours have ordered the items

GroupSolver = Callable[[np.ndarray], Estimate]


def engine(
    matrix: Matrix, sense: int, shape: str, rng: np.random.Generator, solve: GroupSolver | None
) -> Estimate:
    """Order distinct, linked items. If they fall into groups, `solve` orders each, if given.

    Noise in single entries can mislead the summary. The refinement averages that noise away, so an
    order that is in doubt, or was slow to settle, is summarised again along itself.
    """
    scale = matrix.scale(sense)
    summaries = MatrixSummaries(matrix, scale, rng)
    found = arrange(summaries.first(), shape, rng)
    for left in reversed(range(MOST_ROUNDS)):
        if solve and found.groups.any() and not found.noisy_neighbours:
            break
        spread = 1 if found.sharp or left < MOST_ROUNDS - 1 else matrix.n / FIRST_CANDIDATES
        start = Placement.at(found.of_items(), spread)
        placed = refine(matrix, scale, start, found.ring, found.excess)
        estimate = assess(found, placed, rng)
        if not left or found.noise or placed.dependence > INDEPENDENT:
            break
        if placed.passes <= QUICK and is_firm(estimate):
            break
        found = arrange(summaries.along(placed.order), shape, rng)
    return _by_group(found, solve) if solve and found.groups.any() else estimate


def _by_group(found: Arrangement, solve: GroupSolver) -> Estimate:
    """The groups keep the sequence and the directions that the search gave them."""
    place, groups = (
        of_nodes[found.summary.nodes] for of_nodes in (inverse(found.order), found.groups)
    )
    return concatenate([(some, solve(some).aligned_with(place[some])) for some in members(groups)])
