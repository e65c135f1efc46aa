"""Decide whether a table holds abundances or measurements, and put its rows on one footing."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import like, namespace
from .cells import Cells
from .sizes import FEWEST_SHARES, nuisance_units, standardised, tails

ZEROS = 0.05  # of the cells; measurements are seldom exactly zero
FENCE = 0.25  # of a column's range without its tails: how far beyond that damping starts


@dataclass(frozen=True)
class Footing:
    """Only the `columns` count. `abundances` are then left as they are, and may be `incidence`.

    If measurements have `units`, each row is standardised in those. Each column is then counted
    from its centre, damped outside its `fences`, and multiplied by its factor.
    """

    columns: np.ndarray
    abundances: bool
    incidence: bool = False
    units: np.ndarray | None = None
    centres: np.ndarray | None = None
    fences: np.ndarray | None = None
    factors: np.ndarray | None = None

    @classmethod
    def of(cls, sample: Cells, varying: np.ndarray, lowest: float) -> "Footing":
        """From some rows, the columns that vary in the whole table, and its `lowest` value."""
        sample = sample.on_host()
        filled = sample.each(lambda x: (x != 0).astype(x.dtype)).column_means()
        plain = cls(np.flatnonzero(varying & (filled > 0)), False)
        if not len(plain.columns):
            return plain
        values, many = plain(sample).here, len(plain.columns) >= FEWEST_SHARES
        counts = (values == np.round(values)).all()
        if many and lowest >= 0 and (counts or filled[plain.columns].mean() < 1 - ZEROS):
            return replace(plain, abundances=True, incidence=bool(counts and values.max() <= 1))

        sample = sample.each(lambda x: x.astype(float))
        return replace(plain, units=nuisance_units(sample))._with_columns_of(sample)

    def __call__(self, rows: Cells) -> Cells:
        rows = self.levelled(rows)
        if len(self.columns) < rows.shape[1]:
            rows = rows.take(self.columns, axis=1)
        return rows if self.factors is None else rows.times(like(rows.here, self.factors), 1)

    def levelled(self, rows: Cells) -> Cells:
        """With all columns, before their factors."""
        if self.centres is None:
            return rows if self.units is None else standardised(rows, self.units, False)
        rows = rows.dense() if self.units is None else standardised(rows.dense(), self.units, True)
        rows = rows.minus(like(rows.here, self.centres))
        if self.fences is None:
            return rows
        xp, fences = namespace(rows.here), like(rows.here, self.fences)
        inside = xp.minimum(xp.maximum(rows.values, fences[0, :]), fences[1, :])
        beyond = rows.values - inside
        return Cells(inside + beyond / (1 + xp.abs(beyond) * fences[2, :]), rows.missing)

    def _with_columns_of(self, sample: Cells) -> "Footing":
        """Each column as z-scores. Sparse ones keep their zeros, and so their means."""
        footing = self
        if not sample.is_sparse:
            rows = replace(self, centres=np.zeros(sample.shape[1])).levelled(sample)
            centres, (low, high) = rows.column_means(), tails(rows)
            margin = np.where(high > low, FENCE * (high - low), np.inf)
            fences = np.minimum(low - margin, 0), np.maximum(high + margin, 0), 1 / margin
            footing = replace(self, centres=centres, fences=np.array(fences))
        return replace(footing, factors=1 / footing(sample).column_deviations())
