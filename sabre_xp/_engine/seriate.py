"""The steps of the engine, in turn."""

import numpy as np

from .assess import Estimate, assess, is_firm
from .data import MatrixData
from .judge import Parts, Verdict, judge
from .propose import propose
from .refine import INDEPENDENT, Placement, refine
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
    if may_part and verdict.parts and verdict.is_clear:
        return verdict.parts
    placed = refine(data.passes, verdict, summariser.gains)
    estimate = assess(verdict, placed)

    for _ in range(FURTHER_ROUNDS):
        if _is_final(verdict, placed, estimate):
            break
        summary = summariser.along(placed.order)
        again = judge(summary, propose(summary, rng), shape)
        if data.scale.discrete and not (verdict.best.searched or again.has_trend):
            break  # the stripes of a map's graph would pass for a narrow band
        if again.ring == verdict.ring and again.confirms(placed.position):
            # The order stands, and the summary in which it is more stable speaks for it.
            other = assess(again, placed)
            if other.stability >= estimate.stability:
                verdict, estimate = again, other
            break
        moved = refine(data.passes, again, summariser.gains)
        narrow = summary.graph.reach(placed.order) <= 1
        if narrow and summary.graph.prefers(placed.order, moved.order):
            break  # the band is narrower than a run, and single entries know better
        verdict, placed = again, moved
        estimate = assess(verdict, placed)
    return verdict.parts if may_part and verdict.parts else estimate


def _is_final(verdict: Verdict, placed: Placement, estimate: Estimate) -> bool:
    """Only independent noise averages away. A start that needed many passes may hide a fold."""
    if verdict.noise or placed.autocorrelation > INDEPENDENT:
        return True
    return is_firm(estimate) and placed.passes <= QUICK and not verdict.parts
