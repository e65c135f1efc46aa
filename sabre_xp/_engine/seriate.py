"""The steps of the engine in turn, and the same steps for an order that another method found."""

from dataclasses import replace

import numpy as np

from .._estimate import STABLE, Estimate
from .._orders import inverse, ranks, signed_gap
from .assess import assess
from .choose import (
    Candidate,
    Criterion,
    MatrixLikelihood,
    Neighbours,
    Problem,
    TableLikelihood,
    select,
)
from .constants import FEWEST_FOR_A_MODEL
from .data import MatrixData, TableData
from .levels import without_levels
from .refine import FEWEST_PASSES, INDEPENDENT, SHARED, Placement, place_once
from .shapes import Parts


def seriate(
    data: MatrixData, shape: str, rng: np.random.Generator, may_part: bool
) -> Estimate | Parts:
    """Return the order of distinct, linked items, or if `may_part` maybe their groups or arms."""
    answer, _ = _best_answer(Problem(data, shape, rng, may_part))
    # Items with high levels are near all others, which unsettles a line or looks like a fork.
    is_doubted = answer.branched if isinstance(answer, Parts) else answer.stability < STABLE
    if is_doubted and (levelled := without_levels(data)):
        other, placed = _best_answer(Problem(levelled.data, shape, rng, may_part=False))
        leaves_only_noise = placed.autocorrelation < INDEPENDENT
        if isinstance(other, Estimate) and other.stability >= STABLE and leaves_only_noise:
            return levelled.for_plain_rows(other)
    return answer


def _best_answer(problem: Problem) -> tuple[Estimate | Parts, Placement]:
    """Return the winner's parts or its assessment, and how it placed the items."""
    neighbours = Neighbours(problem)
    first = neighbours.refined(neighbours.best_proposal())
    criterion = _criterion_for(first, neighbours)
    field = select(criterion.candidates(first), criterion)
    winner = field.winner
    answer = winner.parts or assess(winner.placed, winner.ring, criterion.rivals(field))
    return answer, winner.placed


def _criterion_for(first: Candidate, neighbours: Neighbours) -> Criterion:
    """Return the likelihood if the noise is independent, and else the neighbours' score.

    The likelihood is the sharper guide. But under shared noise, a path that winds through a body
    would fit best.
    """
    problem = neighbours.problem
    if problem.n < FEWEST_FOR_A_MODEL:
        return neighbours
    if isinstance(problem.data, TableData):  # a part of a table is often such a body
        return TableLikelihood(neighbours, first) if problem.may_part else neighbours
    if first.placed.autocorrelation < SHARED:
        return MatrixLikelihood(neighbours, first)
    return neighbours


def sketch(data: MatrixData, shape: str, rng: np.random.Generator) -> Estimate:
    """Return a quick first answer, as a start for a path, which more work would not shorten."""
    neighbours = Neighbours(Problem(data, shape, rng, may_part=True))
    first = neighbours.refined(neighbours.best_proposal(), FEWEST_PASSES)
    return _as_it_stands(first, neighbours)


def assess_given(
    data: MatrixData, position: np.ndarray, shape: str, rng: np.random.Generator
) -> Estimate:
    """Return the errors and the shape of an order that another method found.

    One pass says where each item belongs, and its distance from there adds to its error.
    """
    n = data.matrix.n
    rank = ranks(position)
    if n <= 2:
        return replace(Estimate.exact(inverse(rank)), position=position)
    if np.ptp(position) == 0:
        return Estimate.unknown(n)
    neighbours = Neighbours(Problem(data, shape, rng, may_part=True))
    proposal = neighbours.best_proposal()
    placed = place_once(data.matrix, data.scale, Placement.at(inverse(rank), n), proposal.ring)
    misplacement = signed_gap(ranks(placed.position) - rank, n, proposal.ring)
    given = replace(placed, position=position, spread=np.hypot(placed.spread, misplacement))
    estimate = _as_it_stands(Candidate(proposal, given), neighbours)
    # New items are placed on the scale of the pass, which is where its model was fitted.
    models = tuple(replace(model, position=placed.position) for model in estimate.group_models)
    return replace(estimate, group_models=models)


def _as_it_stands(order: Candidate, neighbours: Neighbours) -> Estimate:
    """Return the estimate for an order that is not to change. Any parts are only marked."""
    field = select(neighbours.candidates(order), neighbours)
    estimate = assess(order.placed, order.ring, neighbours.rivals(field))
    parts = field.winner.parts
    return estimate.in_parts(parts.labels, parts.branched) if parts else estimate
