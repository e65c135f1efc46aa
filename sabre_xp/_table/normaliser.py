"""Make the rows of a table comparable, in the way that its treatment asks."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import like, namespace
from .._orders import evenly_spaced
from .cells import Cells
from .metrics import shared_counts
from .sizes import COMPARED_ROWS, standardised, tails, uneven_units

FENCE = 0.25  # of a column's range without its tails: how far beyond that damping starts


@dataclass(frozen=True)
class Normaliser:
    """Only the `columns` count. `abundances` are then left as they are, and may be `incidence`.

    If measurements have `units`, each row is standardised in those. Each column is then counted
    from its centre, damped outside its `fences`, and multiplied by its factor. If `narrow`,
    rows come out in float32. If `filled`, a missing cell counts as 0.
    """

    columns: np.ndarray
    abundances: bool
    incidence: bool = False
    units: np.ndarray | None = None
    centres: np.ndarray | None = None
    fences: np.ndarray | None = None
    factors: np.ndarray | None = None
    narrow: bool = False
    filled: bool = False

    @classmethod
    def of(cls, sample: Cells, varying: np.ndarray, treatment: str) -> "Normaliser":
        """From some rows, and the columns that vary in the whole table."""
        sample = sample.on_host()
        plain = cls(np.flatnonzero(varying & (sample.filled_shares() > 0)), False)
        if not len(plain.columns):
            return plain
        if treatment == "counts":
            incidence = np.isin(plain(sample).here, (0, 1)).all()
            return replace(
                plain,
                abundances=True,
                incidence=bool(incidence),
                filled=_holes_follow_a_pattern(sample),
            )
        sample = sample.each(lambda x: x.astype(float))
        if treatment == "coordinates":
            return plain._with_one_unit(sample)
        return plain._with_columns_of(sample)

    def standardising(self, sample: Cells) -> "Normaliser | None":
        """Return one that also takes out each row's level and size, if those differ much."""
        sample = sample.on_host().each(lambda x: x.astype(float))
        units = uneven_units(sample)
        if units is None:
            return None
        return Normaliser(self.columns, False, units=units)._with_columns_of(sample)

    def __call__(self, rows: Cells) -> Cells:
        rows = self.levelled(rows)
        if len(self.columns) < rows.shape[1]:
            rows = rows.take(self.columns, axis=1)
        return rows if self.factors is None else rows.times(like(rows.here, self.factors), 1)

    def levelled(self, rows: Cells) -> Cells:
        """With all columns, before their factors."""
        rows = self._levelled(Cells(rows.values) if self.filled else rows)
        return rows.single() if self.narrow and not rows.is_sparse else rows

    def _levelled(self, rows: Cells) -> Cells:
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

    def _with_one_unit(self, sample: Cells) -> "Normaliser":
        """That of the column that varies most."""
        centred = self if sample.is_sparse else replace(self, centres=sample.column_means())
        deviations = centred(sample).column_deviations()
        unit = deviations.max(where=np.isfinite(deviations), initial=0) or 1
        return replace(centred, factors=np.full(len(self.columns), 1 / unit))

    def _with_columns_of(self, sample: Cells) -> "Normaliser":
        """Each column as z-scores. Sparse ones keep their zeros, and so their means."""
        normaliser = self
        if not sample.is_sparse:
            rows = replace(self, centres=np.zeros(sample.shape[1])).levelled(sample)
            centres, (low, high) = rows.column_means(), tails(rows)
            margin = np.where(high > low, FENCE * (high - low), np.inf)
            fences = np.minimum(low - margin, 0), np.maximum(high + margin, 0), 1 / margin
            normaliser = replace(self, centres=centres, fences=np.array(fences))
        return replace(normaliser, factors=1 / normaliser(sample).column_deviations())


def _holes_follow_a_pattern(sample: Cells) -> bool:
    """Return whether far more pairs of rows share no known feature than would by chance.

    Which cells are known then says where a row belongs, as when tests are set by age.
    """
    if sample.missing is None:
        return False
    rows = sample.take(evenly_spaced(sample.shape[0], COMPARED_ROWS))
    known = 1 - Cells(rows.missing).column_means()
    by_chance = np.prod(1 - known**2)
    return bool(np.isnan(shared_counts(rows, rows)).mean() > (1 + by_chance) / 2)
