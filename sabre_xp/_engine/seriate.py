"""The steps of the engine, in turn."""

from dataclasses import replace

import numpy as np

from .assess import Estimate, assess
from .constants import FEWEST_FOR_A_MODEL
from .contest import Opening, contest_matrix, contest_table
from .data import MatrixData, TableData
from .judge import Parts, judge
from .propose import propose
from .refine import refine
from .summarise import Summariser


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

    winner, opening = None, Opening(summariser, verdict, placed, estimate, shape, rng)
    if data.matrix.n >= FEWEST_FOR_A_MODEL:
        if not isinstance(data, TableData):
            winner = contest_matrix(data, opening)
        elif may_part:  # a part of a table is often a cloud, where a winding path would fit best
            winner = contest_table(data, opening)
    return winner or verdict.parts or estimate
