"""The passes over a table: fit curves along the order, and move each row to its posterior mean."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._orders import ranks, signed_gap, wrapped
from ..._table import Cells
from ..constants import MOST_ROUNDS
from .curves import Curves, Pooled
from .placement import FEWEST_PASSES, Placement

FOLDS = 4  # a row is placed by curves that have not seen it, or it would hold itself in place
WIDTHS = 2.0  # standard errors: narrower curves would follow the noise that placed the rows


class Fold(NamedTuple):
    """Some `items` of a table, their `rows`, and the `curves` of all the other rows."""

    items: np.ndarray
    rows: Cells
    curves: Curves


def table_passes(
    rows: Cells, model: type[Curves], start: Placement, ring: bool
) -> Iterator[Placement]:
    """Yield the placement after each pass, until the rows have settled.

    A row's noise is shared by all its similarities, so their autocorrelation counts as 1.
    """
    n = rows.shape[0]
    placed = replace(start, spread=np.zeros(n), autocorrelation=1.0)
    for done in range(1, MOST_ROUNDS + 1):
        before = placed
        found = np.empty((3, n))
        curves, folds = fit_curves(rows, model, placed.position, placed.spread, ring)
        for fold in folds:
            found[:, fold.items] = fold.curves(fold.rows)
        placed = replace(placed, position=found[0], spread=found[1], model=curves)
        # Rows move by half steps, so they need one more pass than the items of a matrix do.
        settled = done > FEWEST_PASSES and placed.has_settled(before, ring)
        if done > 1:  # new folds bring new noise, and half a step averages it
            halfway = placed.position + signed_gap(before.position - placed.position, n, ring) / 2
            placed = replace(placed, position=wrapped(halfway, n, ring))
        yield placed
        if settled:
            return


def fit_curves(
    rows: Cells, model: type[Curves], position: np.ndarray, spread: np.ndarray, ring: bool
) -> tuple[Curves, Iterator[Fold]]:
    """Return the curves of all rows, and the folds that each leave some rows out."""
    n = len(position)
    rank = ranks(position)
    whole = Pooled.of(rows, rank, n, ring, model.BY_SHARES)
    width = max(whole.best_width(), WIDTHS * np.median(spread))
    curves = model.fit(rows, rank, spread, whole, width)

    def fold(number: int) -> Fold:
        items = np.flatnonzero(rank % FOLDS == number)
        part = rows.take(items)
        others = whole.without(Pooled.of(part, rank[items], n, ring, model.BY_SHARES))
        return Fold(items, part, replace(curves, means=model.smoothed(others, width)))

    return curves, map(fold, range(min(FOLDS, n)))
