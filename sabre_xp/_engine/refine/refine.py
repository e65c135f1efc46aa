"""Take pass after pass, for as long as the judge accepts them."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..._progress import stage
from ..constants import FEWEST_FOR_A_MODEL
from ..judge import Verdict
from .placement import SHARED, Placement
from .start import unfold

Passes = Callable[[Placement, bool], Iterable[Placement]]


@stage("refinement")
def refine(passes: Passes, verdict: Verdict, gains: np.ndarray) -> Placement:
    """A model whose residuals are independent has all that the data know, and needs no judge.

    If the first pass is refused, it still gives the errors of the start.
    """
    start, accepted = unfold(verdict.summary, verdict.best).balanced(1 / gains), None
    for placed in passes(start, verdict.ring):
        fits = placed.autocorrelation < SHARED
        few = len(placed.position) < FEWEST_FOR_A_MODEL
        if few or not (fits or verdict.accepts(placed.position, start.position)):
            break
        accepted = placed
    return accepted or replace(placed, position=start.position, model=None)
