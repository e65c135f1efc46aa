"""What a table holds: counts, measurements, coordinates or genotypes."""

from typing import NamedTuple

import numpy as np

from .._orders import evenly_spaced, ranks
from .cells import Cells
from .metrics import correlation, shared_counts
from .normaliser import COMPARED_ROWS, FEWEST_SHARES

TREATMENTS = ("counts", "measurements", "coordinates", "genotypes")

ZEROS = 0.02  # of a column's cells; a measurement is seldom exactly zero
MARGIN = 2.0  # evidence within this factor of its threshold makes a close choice
SPARSE_COLUMNS = 1 / 3  # tables of counts have zeros in most columns, and measurements in a few
OPPOSED = 0.05, 0.25  # of the rows, with three values and with more; a cycle opposes some too
CLEAR = 5.0  # standard errors of a correlation
FEWEST_DIMENSIONS = 4.0  # with fewer, the two ends of a gradient are each other's negative
CORRELATED = 0.02  # mean squared correlation beyond chance, which a subset of components can have
FALLING = 0.9  # rank correlation of the columns' spreads with their places


class Choice(NamedTuple):
    """The `best` treatment, and a `rival` if the choice was close."""

    best: str
    rival: str | None = None


def choose_treatment(sample: Cells, varying: np.ndarray, lowest: float) -> Choice:
    """Return the treatment that suits a sample of rows, and a rival if the choice is close.

    `varying` marks the columns that vary in the whole table, and `lowest` is its least value. Each
    test gives its evidence over its threshold, and the first that is above 1 decides.
    """
    rows = sample.take(evenly_spaced(sample.shape[0], COMPARED_ROWS)).on_host()
    used = rows.take(np.flatnonzero(varying), axis=1).each(lambda x: x.astype(float))
    evidence = {
        "genotypes": _opposed_rows(rows),
        "counts": _zeros_or_whole_numbers(used) if lowest >= 0 else 0,
        "coordinates": _principal_components(used),
    }
    passed = [*(name for name in evidence if evidence[name] > 1), "measurements"]
    best = passed[0]
    # The choice is close if the best test passed narrowly, or another one narrowly failed.
    if evidence.get(best, MARGIN) < MARGIN:
        return Choice(best, passed[1])
    nearly = (name for name in evidence if 1 / MARGIN < evidence[name] <= 1)
    return Choice(best, next(nearly, None))


def _opposed_rows(rows: Cells) -> float:
    """Return the evidence for genotypes: rows that are most like the negative of another.

    A genetic marker's sign is arbitrary, so many markers are.
    """
    if min(rows.shape) < CLEAR**2:
        return 0
    among = np.nan_to_num(correlation(rows, rows))
    # The participation ratio of the eigenvalues counts the dimensions.
    if np.trace(among) ** 2 <= FEWEST_DIMENSIONS * np.vdot(among, among):
        return 0
    np.fill_diagonal(among, 0)
    # Fisher's z-scores. A row at one end of a gradient has opposites too, but also its like.
    freedom = np.maximum(np.nan_to_num(shared_counts(rows, rows)) - 3, 0)
    z_scores = np.arctanh(np.clip(among, -0.999, 0.999)) * np.sqrt(freedom)
    opposed = -z_scores.min(axis=1) > np.maximum(z_scores.max(axis=1) + 1, CLEAR)
    few, many = OPPOSED
    threshold = few if np.count_nonzero(np.unique(rows.reference)) <= 3 else many
    return float(opposed.mean() / threshold)


def _zeros_or_whole_numbers(rows: Cells) -> float:
    """Return the evidence for counts: columns with zeros, or whole numbers throughout.

    A column of 0 and one other value may stand in any table, so only the others have a say.
    """
    if rows.shape[1] < FEWEST_SHARES:
        return 0
    filled = rows.filled_shares()
    highest = rows.column_ranges()[1]
    graded = rows.column_means() < (1 - 1e-12) * filled * highest
    if not graded.any():
        return np.inf
    zeros = np.mean(filled[graded] < 1 - ZEROS) / SPARSE_COLUMNS
    # Deep counts have no zeros, and no 0/1 column either. But nor have rounded measurements.
    whole = graded.all() and (rows.reference % 1 == 0).all()
    return float(max(zeros, np.sqrt(MARGIN)) if whole else zeros)


def _principal_components(rows: Cells) -> float:
    """Return the evidence for coordinates: uncorrelated columns whose spreads fall in turn."""
    n, width = rows.shape
    deviations = rows.column_deviations()
    if rows.is_sparse or not 2 <= width < n or np.isinf(deviations).any():
        return 0
    if np.corrcoef(ranks(-deviations), np.arange(width))[0, 1] < FALLING:
        return 0
    z_scores = rows.minus(rows.column_means()).values / deviations
    squares = (z_scores.T @ z_scores / n)[np.triu_indices(width, 1)] ** 2
    evidence = (CORRELATED + 1 / n) / (squares.mean() + 1e-30)
    # A few unrelated measurements may well fall by chance.
    return float(evidence if width >= FEWEST_SHARES else min(evidence, 1))
