"""The errors and doubts of an order that the engine did not find."""

from dataclasses import replace

import numpy as np

from .._orders import inverse, ranks, signed_gap
from .assess import Estimate, assess
from .data import MatrixData
from .judge import judge
from .propose import propose
from .refine import Placement, place_once
from .summarise import Summariser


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
