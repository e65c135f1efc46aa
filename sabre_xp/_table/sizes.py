"""The overall level and size of a row of measurements, and how to take them out."""

import numpy as np

from .._backend import Array, clamp, like, namespace
from .._orders import evenly_spaced
from .cells import Cells

FEWEST_SHARES = 5  # features: with fewer, the size of a row is too much of what is known of it
COMPARED_ROWS = 500
UNEVEN_SIZES = 2.0  # from the tenth to the ninetieth percentile of the rows
UNEVEN_LEVELS = 0.1  # of the cells' variance, beyond what noise gives the rows' means
TAIL = 0.02  # of a column at either end may be outliers


def standardised(rows: Cells, units: np.ndarray, centred: bool) -> Cells:
    """Each row with a mean square of 1 in the columns' `units`, and if `centred` a mean of 0."""
    rows = rows.times(like(rows.here, 1 / units), 1)
    if centred:
        rows = rows.minus(_means(rows, units)[:, None] * like(rows.here, np.isfinite(units) * 1.0))
    squares = _means(rows.each(lambda x: x * x), units)
    return rows.times(namespace(squares).where(squares > 0, squares, 1.0) ** -0.5, 0)


def tails(rows: Cells) -> np.ndarray:
    """Where each dense column's low and high tails begin, from its mean. A missing cell is that."""
    return np.quantile(rows.minus(rows.column_means()).values, [TAIL, 1 - TAIL], axis=0)


def uneven_units(sample: Cells) -> np.ndarray | None:
    """Return the columns' units if the rows differ much in level or size, and else None."""
    rows = sample.take(evenly_spaced(sample.shape[0], COMPARED_ROWS))
    if not rows.is_sparse:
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
    uneven = large > UNEVEN_SIZES * small or levels.var() > UNEVEN_LEVELS + 3 / len(used)
    return units if uneven else None


def _means(rows: Cells, units: np.ndarray) -> Array:
    """Over each row's known cells, in the columns that count."""
    known = rows.over_known(like(rows.here, np.isfinite(units)[:, None] * 1.0))[:, 0]
    return rows.totals() / clamp(known, 1.0)
