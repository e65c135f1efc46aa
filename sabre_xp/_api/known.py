"""Make an outcome keep the caller's pairs, and say where the data disagree with the caller."""

from dataclasses import replace

import numpy as np

from .._arrange import constrained, contradicted
from .._input import Known, Labels, listing, named
from .matrix import Outcome


def obeying(outcome: Outcome, known: Known, labels: Labels) -> Outcome:
    """For an outcome that has its direction already."""
    estimate, notes = outcome.estimate, list(outcome.notes)
    if len(known.start) and np.isinf(estimate.spread[known.start]).all():
        notes.append(
            f"Nothing places the start, {listing(named(labels, known.start))}, so it was ignored. "
            "Choose an item that has data."
        )
    if not len(known.pairs):
        return replace(outcome, notes=notes)
    if against := [tuple(named(labels, pair)) for pair in contradicted(estimate, known.pairs)]:
        notes.append(
            f"The data strongly contradict these pairs of `before`: {listing(against)}. The order "
            "keeps them all the same. Check them, and that each names its earlier item first."
        )
    return replace(outcome, estimate=constrained(estimate, known.pairs), notes=notes)
