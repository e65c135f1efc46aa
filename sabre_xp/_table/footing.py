"""Decide whether a table holds abundances or measurements, and put its rows on one footing."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import Array, like, namespace
from .cells import Cells

FEWEST_SHARES = 5  # features: with fewer, the size of a row is too much of what is known of it
ZEROS = 0.05  # of the cells; measurements are seldom exactly zero
UNEVEN_SIZES = 2.0  # from the tenth to the ninetieth percentile of the rows


@dataclass(frozen=True)
class Footing:
    """Only the `columns` count. `abundances` are then left as they are, and may be `incidence`.

    Measurements are divided by their row's size, in the columns' `units`, if those are given.
    Each column is then counted from its centre, and multiplied by its factor.
    """

    columns: np.ndarray
    abundances: bool
    incidence: bool = False
    units: np.ndarray | None = None
    centres: np.ndarray | None = None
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

        units = sample.each(np.abs).column_means()
        units = np.where(varying & (units > 0), units, np.inf)
        resized = replace(plain, units=units)
        small, large = np.quantile(_sizes(sample, units), [0.1, 0.9])
        positive = np.quantile(sample.times(1 / units, 1).totals(), 0.1) > 0
        footing = resized if many and positive and large > UNEVEN_SIZES * small else plain
        return footing._standardised(sample)

    def __call__(self, rows: Cells) -> Cells:
        rows = self.levelled(rows)
        if len(self.columns) < rows.shape[1]:
            rows = rows.take(self.columns, axis=1)
        return rows if self.factors is None else rows.times(like(rows.here, self.factors), 1)

    def levelled(self, rows: Cells) -> Cells:
        """With all columns, each still in its own unit."""
        if self.units is not None:
            sizes = _sizes(rows, self.units)
            rows = rows.times(1 / namespace(sizes).where(sizes > 0, sizes, 1.0), 0)
        return rows if self.centres is None else rows.dense().minus(like(rows.here, self.centres))

    def _standardised(self, sample: Cells) -> "Footing":
        """Each column as z-scores. Sparse ones keep their zeros, and so their means."""
        sample = sample.each(lambda x: x.astype(float))
        centres = None if sample.is_sparse else self.levelled(sample).column_means()
        rows = replace(self, centres=centres)(sample)
        variances = rows.each(np.square).column_means() - rows.column_means() ** 2
        factors = np.where(variances > 0, variances, np.inf) ** -0.5
        return replace(self, centres=centres, factors=factors)


def _sizes(rows: Cells, units: np.ndarray) -> Array:
    """The mean absolute value of each row's known cells."""
    known = rows.over_known(like(rows.here, np.isfinite(units)[:, None] * 1.0))[:, 0]
    return rows.each(namespace(known).abs).values @ like(known, 1 / units) / (known + 1e-9)
