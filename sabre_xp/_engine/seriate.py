"""The steps of the engine, in turn."""

from dataclasses import replace

import numpy as np

from .assess import LOW_LINK, STABLE, Estimate, assess
from .contest import MOST_NODES, Contest
from .data import MatrixData, TableData
from .judge import Parts, judge
from .propose import propose
from .refine import FEWEST_TO_MOVE, SHARED, refine
from .summarise import Summariser

QUICK = 3  # passes; a start that needs more was poor, and may have left a fold


def seriate(
    data: MatrixData, shape: str, rng: np.random.Generator, may_part: bool
) -> Estimate | Parts:
    """Return the order of distinct, linked items, or the parts that they fall into."""
    summariser = Summariser(data.matrix, data.scale, rng)
    summary = summariser.first()
    verdict = judge(summary, propose(summary, rng), shape)
    if not may_part:
        verdict = replace(verdict, parts=None)
    placed = refine(data.passes, verdict, summariser.gains)
    estimate = assess(verdict, placed)
    answer = verdict.parts or estimate
    if data.matrix.n < FEWEST_TO_MOVE:
        return answer

    contest = Contest(summariser, verdict, placed, shape, rng)
    # Under a broad trend the passes can move any piece, and a low link is only noise.
    weakly_linked = estimate.links.min() < LOW_LINK and not verdict.is_broad
    unstable = estimate.stability < STABLE
    if isinstance(data, TableData):
        in_doubt = (unstable or weakly_linked) and may_part and not verdict.parts
        return (contest.of_table(data) if in_doubt else None) or answer
    # A poor order leaves somewhat correlated residuals too, so the contest tests its winner again.
    if placed.autocorrelation > SHARED:
        return answer
    if verdict.noise and data.matrix.n > MOST_NODES:  # annealing would have runs of unrelated items
        return answer
    in_doubt = (
        unstable
        or weakly_linked
        or verdict.parts is not None
        or (verdict.ring and shape == "auto" and contest.opens_the_ring(data))
        or (placed.passes > QUICK and contest.moves_a_piece(data))
    )
    return (contest.of_matrix(data) if in_doubt else None) or answer
