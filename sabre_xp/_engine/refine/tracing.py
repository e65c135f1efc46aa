"""The passes over a table: fit curves along the order, and move each row to its posterior mean."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._orders import ranks, signed_gap, wrapped
from ..._table import Cells
from .curves import Curves, Pooled
from .placement import FEWEST_PASSES, MOST_PASSES, Placement

FOLDS = 4  # a row is placed by curves that have not seen it, or it would hold itself in place
WIDTHS = 2.0  # standard errors: narrower curves would follow the noise that placed the rows


def table_passes(
    rows: Cells, abundances: bool, start: Placement, ring: bool
) -> Iterator[Placement]:
    """A row's noise is shared by all its similarities, so their autocorrelation counts as 1."""
    n = rows.shape[0]
    placed = replace(start, spread=np.zeros(n), autocorrelation=1.0)
    for done in range(1, MOST_PASSES + 1):
        before, rank = placed, ranks(placed.position)
        whole = Pooled.of(rows, rank, n, ring, abundances)
        width = max(whole.best_width(), WIDTHS * np.median(placed.spread))
        curves = Curves.of(whole, width).with_noise_of(rows, rank, placed.spread)
        found = np.empty((3, n))
        for fold in range(min(FOLDS, n)):
            some = np.flatnonzero(rank % FOLDS == fold)
            part = rows.take(some)
            others = whole.without(Pooled.of(part, rank[some], n, ring, abundances))
            found[:, some] = replace(curves, means=Curves.of(others, width).means)(part)
        placed = replace(placed, position=found[0], spread=found[1], model=curves, passes=done)
        settled = done >= FEWEST_PASSES and placed.has_settled(before, ring)
        if done > 1:  # new folds bring new noise, and half a step averages it
            halfway = placed.position + signed_gap(before.position - placed.position, n, ring) / 2
            placed = replace(placed, position=wrapped(halfway, n, ring))
        yield placed
        if settled:
            return
