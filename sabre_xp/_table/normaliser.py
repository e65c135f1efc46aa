"""Make the rows of a table comparable, in the way that its treatment asks."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import Array, clamp, namespace, to_device
from .._orders import evenly_spaced
from .cells import Cells
from .metrics import shared_counts

FENCE = 0.25  # of a column's range without its tails: how far beyond that damping starts
FEWEST_SHARES = 5  # features: with fewer, the size of a row is too much of what is known of it
COMPARED_ROWS = 500  # enough to show how a table's rows differ, and few enough to compare all pairs
UNEVEN_SIZES = 2.0  # from the tenth to the ninetieth percentile of the rows
UNEVEN_LEVELS = 0.1  # of the cells' variance, beyond what noise gives the rows' means
HOLE_DEPTH = 3.0  # standard deviations under the mean, where a measurement seldom is
BEYOND_NOISE = 1.1  # independent residuals seldom reach 1.05, and most real ones pass 1.3
TAIL = 0.02  # of a column at either end may be outliers


@dataclass(frozen=True)
class Normaliser:
    """Makes a table's rows comparable, in its `columns` alone.

    `abundances` are left as they are, and are `incidence` if all are 0 or 1. If measurements have
    `units`, each row is standardised in those. Each column is then counted from its centre, damped
    outside its `fences`, and multiplied by its factor. If `narrow`, rows come out in float32. If
    `filled`, a missing cell counts as 0, or among measurements as lower than nearly all.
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
        """Return the normaliser for a treatment, from some rows and the columns that vary."""
        sample = sample.on_host()
        plain = cls(np.flatnonzero(varying & (sample.filled_shares() > 0)), False)
        if not len(plain.columns):
            return plain
        if treatment == "counts":
            incidence = np.isin(plain(sample).reference, (0, 1)).all()
            filled = _holes_follow_a_pattern(sample)
            return replace(plain, abundances=True, incidence=bool(incidence), filled=filled)
        sample = sample.each(lambda x: x.astype(float))
        if treatment == "coordinates":
            return plain._with_one_unit(sample)
        return plain._with_columns_of(sample)

    def standardising(self, sample: Cells) -> "Normaliser | None":
        """Return a normaliser that also takes out each row's level and size.

        It is None unless the rows differ much in those.
        """
        sample = sample.on_host().each(lambda x: x.astype(float))
        units = uneven_units(sample)
        if units is None:
            return None
        return Normaliser(self.columns, False, units=units)._with_columns_of(sample)

    def filling(self, sample: Cells) -> "Normaliser | None":
        """Return a normaliser that also fills the holes, or None if they lie at random."""
        if sample.missing is None:
            return None
        some = evenly_spaced(sample.shape[0], COMPARED_ROWS)
        holes = Cells(sample.missing).take(some).dense().on_host().values
        return None if is_noise(holes - holes.mean(axis=0)) else replace(self, filled=True)

    def __call__(self, rows: Cells) -> Cells:
        """Return the normalised rows."""
        rows = self.levelled(rows)
        if len(self.columns) < rows.shape[1]:
            rows = rows.take(self.columns, axis=1)
        if self.factors is None:
            return rows
        return rows.times(to_device(rows.reference, self.factors), 1)

    def levelled(self, rows: Cells) -> Cells:
        """Return the rows centred and damped, but with all columns and before their factors."""
        rows = self._levelled(rows)
        if self.filled:
            rows = self._without_holes(rows)
        return rows.single() if self.narrow and not rows.is_sparse else rows

    def _without_holes(self, rows: Cells) -> Cells:
        """Return levelled rows in which a missing cell is 0, or if they are centred, very low."""
        if self.centres is None or self.factors is None or rows.missing is None:
            return Cells(rows.values)
        depths = np.zeros(rows.shape[1])
        depths[self.columns] = HOLE_DEPTH / np.where(self.factors > 0, self.factors, np.inf)
        return Cells(rows.values - rows.missing * to_device(rows.reference, depths))

    def _levelled(self, rows: Cells) -> Cells:
        """Return the rows standardised, centred and damped, as far as each applies."""
        if self.centres is None:
            return rows if self.units is None else standardised(rows, self.units, False)
        rows = rows.dense() if self.units is None else standardised(rows.dense(), self.units, True)
        rows = rows.minus(to_device(rows.reference, self.centres))
        if self.fences is None:
            return rows
        xp = namespace(rows.reference)
        fences = to_device(rows.reference, self.fences)
        # The fences are a lower one, an upper one, and 1 over how far beyond them a value may go.
        inside = xp.minimum(xp.maximum(rows.values, fences[0, :]), fences[1, :])
        beyond = rows.values - inside
        return Cells(inside + beyond / (1 + xp.abs(beyond) * fences[2, :]), rows.missing)

    def _with_one_unit(self, sample: Cells) -> "Normaliser":
        """Return the normaliser that measures all columns in that which varies most."""
        centred = self if sample.is_sparse else replace(self, centres=sample.column_means())
        deviations = centred(sample).column_deviations()
        unit = deviations.max(where=np.isfinite(deviations), initial=0) or 1
        return replace(centred, factors=np.full(len(self.columns), 1 / unit))

    def _with_columns_of(self, sample: Cells) -> "Normaliser":
        """Return the normaliser that makes z-scores of each column of the sample.

        Sparse columns keep their zeros, and so their means.
        """
        normaliser = self
        if not sample.is_sparse:
            rows = replace(self, centres=np.zeros(sample.shape[1])).levelled(sample)
            centres = rows.column_means()
            low, high = tails(rows)
            margin = np.where(high > low, FENCE * (high - low), np.inf)
            fences = np.minimum(low - margin, 0), np.maximum(high + margin, 0), 1 / margin
            normaliser = replace(self, centres=centres, fences=np.array(fences))
        return replace(normaliser, factors=1 / normaliser(sample).column_deviations())


def is_noise(residuals: np.ndarray) -> bool:
    """Return whether no principal component of some residuals stands out from their noise."""
    residuals = residuals.astype(float)
    for axis in (0, 1, 0):  # rows and columns both differ in their noise
        residuals /= np.sqrt(np.mean(residuals**2, axis=axis, keepdims=True)) + 1e-30
    edge = np.sqrt(residuals.shape).sum()  # the largest singular value of noise
    return bool(np.linalg.norm(residuals, 2) < BEYOND_NOISE * edge)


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


def standardised(rows: Cells, units: np.ndarray, centred: bool) -> Cells:
    """Return each row with a mean square of 1 in the columns' `units`, and maybe a mean of 0."""
    rows = rows.times(to_device(rows.reference, 1 / units), 1)
    if centred:
        rows = rows.minus(
            _means(rows, units)[:, None] * to_device(rows.reference, np.isfinite(units) * 1.0)
        )
    squares = _means(rows.each(lambda x: x * x), units)
    return rows.times(namespace(squares).where(squares > 0, squares, 1.0) ** -0.5, 0)


def tails(rows: Cells) -> np.ndarray:
    """Return where each dense column's low and high tails begin, counted from its mean."""
    return np.quantile(rows.minus(rows.column_means()).values, [TAIL, 1 - TAIL], axis=0)


def uneven_units(sample: Cells) -> np.ndarray | None:
    """Return the columns' units if the rows differ much in level or size, and else None."""
    rows = sample.take(evenly_spaced(sample.shape[0], COMPARED_ROWS))
    if not rows.is_sparse:
        # Clip the outliers, or one wild cell would make its row look large.
        ends = rows.column_means() + tails(rows)
        rows = Cells(np.clip(rows.values, *ends), rows.missing).minus(0)
    units = rows.column_deviations()
    used = np.flatnonzero(np.isfinite(units))
    if min(len(used), rows.shape[0]) < FEWEST_SHARES:
        return None
    rows = rows.times(1 / units, 1).take(used, axis=1)
    levels = _means(rows, units[used])
    sizes = np.sqrt(np.maximum(_means(rows.each(np.square), units[used]) - levels**2, 1e-30))
    if not rows.is_sparse:  # or which cells are missing would move the levels
        levels = _means(rows.minus(rows.column_means()), units[used])
    small, large = np.quantile(sizes, [0.1, 0.9])
    # Noise alone gives the rows' levels a variance of about 1 over the number of columns.
    uneven = large > UNEVEN_SIZES * small or levels.var() > UNEVEN_LEVELS + 3 / len(used)
    return units if uneven else None


def _means(rows: Cells, units: np.ndarray) -> Array:
    """Return the mean of each row's known cells, in the columns whose units are finite."""
    known = rows.over_known(np.isfinite(units)[:, None] * 1.0)[:, 0]
    return rows.totals() / clamp(known, 1.0)
