"""The steps of the engine, in turn."""

from dataclasses import replace

import numpy as np

from .._orders import inverse, ranks, signed_gap
from .assess import Estimate, assess, is_firm
from .data import MatrixData
from .judge import Parts, Verdict, judge
from .propose import propose
from .refine import INDEPENDENT, Placement, place_once, refine
from .summarise import Summariser

FURTHER_ROUNDS = 2  # a third seldom mends what two did not
QUICK = 3  # passes; a start that needs more was poor, and may have pieces joined wrongly


def seriate(
    data: MatrixData, shape: str, rng: np.random.Generator, may_part: bool
) -> Estimate | Parts:
    """Order distinct, linked items, or return the parts that they fall into.

    Noise in single entries can mislead the summary. The refinement averages that noise away, so an
    order that is in doubt is summarised again along itself.
    """
    summariser = Summariser(data.matrix, data.scale, rng)
    summary = summariser.first()
    verdict = judge(summary, propose(summary, rng), shape)
    if may_part and verdict.parts and verdict.thin:
        return verdict.parts
    placed = refine(data.passes, verdict, summariser.gains)
    estimate = assess(verdict, placed)

    for _ in range(FURTHER_ROUNDS):
        if _is_final(verdict, placed, estimate):
            break
        summary = summariser.along(placed.order)
        before, verdict = verdict, judge(summary, propose(summary, rng), shape)
        if verdict.confirms(before, placed.position):
            estimate = max(assess(verdict, placed), estimate, key=lambda each: each.stability)
            break
        placed = refine(data.passes, verdict, summariser.gains)
        estimate = assess(verdict, placed)
    return verdict.parts if may_part and verdict.parts else estimate


def _is_final(verdict: Verdict, placed: Placement, estimate: Estimate) -> bool:
    """Only independent noise averages away. A start that needed many passes may hide a fold."""
    if verdict.noise or placed.autocorrelation > INDEPENDENT:
        return True
    return is_firm(estimate) and placed.passes <= QUICK and not verdict.parts


def assess_given(
    data: MatrixData, position: np.ndarray, shape: str, rng: np.random.Generator
) -> Estimate:
    """One pass says where each item belongs, and its distance from there adds to its error."""
    n, rank = data.matrix.n, ranks(position)
    if n <= 2:
        return replace(Estimate.exact(inverse(rank)), position=position)
    if np.ptp(position) == 0:
        return Estimate.unknown(n)
    summary = Summariser(data.matrix, data.scale, rng).first()
    verdict = judge(summary, propose(summary, rng), shape)
    placed = place_once(data.matrix, data.scale, Placement.at(inverse(rank), n), verdict.ring)
    spread = np.hypot(placed.spread, signed_gap(ranks(placed.position) - rank, n, verdict.ring))
    estimate = assess(verdict, replace(placed, position=position, spread=spread))
    guides = tuple(replace(guide, position=placed.position) for guide in estimate.guides)
    estimate = replace(estimate, guides=guides)
    parts = verdict.parts
    return estimate.in_parts(parts.labels, parts.branched) if parts else estimate
