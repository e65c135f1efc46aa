"""The passes over a table: fit curves along the order, and move each row to its posterior mean."""

from dataclasses import replace

import numpy as np

from .._orders import ranks
from .._progress import stage
from .._table import Cells
from .curves import Curves, Pooled
from .placement import FEWEST_PASSES, FEWEST_TO_MOVE, MOST_PASSES, Placement

FOLDS = 4  # a row is placed by curves that have not seen it, or it would hold itself in place
WIDTHS = 2.0  # standard errors: narrower curves would follow the noise that placed the rows


@stage("refinement")
def trace(rows: Cells, abundances: bool, start: Placement, ring: bool, thin: bool) -> Placement:
    """Curves are no narrower than the start's usual error.

    A `thin` start is kept if the rows change faster along it than curves can follow.
    """
    n = rows.shape[0]
    placed = replace(start, spread=np.zeros(n), dependence=1.0)
    for done in range(1, MOST_PASSES + 1):
        before, rank = placed, ranks(placed.position)
        whole = Pooled.of(rows, rank, n, ring, abundances)
        best = whole.best_width()
        width = max(best, np.median(start.spread), WIDTHS * np.median(placed.spread))
        curves = Curves.of(whole, width).with_noise_of(rows, rank, placed.spread)
        found = np.empty((3, n))
        for fold in range(min(FOLDS, n)):
            some = np.flatnonzero(rank % FOLDS == fold)
            part = rows.take(some)
            others = whole.without(Pooled.of(part, rank[some], n, ring, abundances))
            found[:, some] = replace(curves, means=Curves.of(others, width).means)(part)
        placed = replace(placed, position=found[0], spread=found[1], model=curves, passes=done)
        if n < FEWEST_TO_MOVE or (done == 1 and thin and best <= whole.bin_width):
            return replace(placed, position=start.position)
        if done >= FEWEST_PASSES and placed.has_settled(before, ring):
            break
    return placed
