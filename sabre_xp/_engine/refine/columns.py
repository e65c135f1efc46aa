"""Where along the order of a table's rows each of its columns peaks."""

import numpy as np

from ..._backend import to_device, to_host
from ..._orders import signed_gap
from ..._progress import stage
from ..._table import Cells, Normaliser, Table
from .table_passes import FOLDS

BINS = 48  # of the order: each averages enough rows to tell a column's peak from its noise
FOOT = 0.25  # of a column's peak: bins below this are background, and would pull it to the middle


@stage("columns")
def column_places(
    table: Table, normaliser: Normaliser, rank: np.ndarray, groups: np.ndarray, rings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's place on the scale of the rows' `rank`, and its error.

    The place is the mean of the rows', each weighed by its cell's excess over the column's mean.
    Leaving out each fold of the rows in turn gives the error. Rows of group -1 do not count.
    """
    # Cut the order into bins, none of which spans two groups.
    sizes = np.bincount(groups[groups >= 0], minlength=len(rings))
    n = sizes.sum()
    firsts = np.cumsum(sizes) - sizes
    edges = np.union1d(np.arange(BINS) * n // BINS, firsts)
    middles = (edges + np.r_[edges[1:], n] - 1) / 2
    group_of_bin = np.searchsorted(firsts, edges, "right") - 1
    layout = middles, firsts[group_of_bin], np.where(rings, sizes, 0)[group_of_bin]

    bins = np.searchsorted(edges, rank, "right") - 1
    counted = 1.0 * (groups >= 0)
    offsets = (rank - middles[bins]) * counted
    keys = rank % FOLDS * len(edges) + bins
    by_fold = _totals(table, normaliser, keys, len(edges), (counted, offsets))
    whole = [part.sum(axis=0) for part in by_fold]
    place = _centres(whole, *layout)

    # The jackknife's standard error. A column with no peak could be anywhere.
    others = ([total - part[fold] for total, part in zip(whole, by_fold)] for fold in range(FOLDS))
    moves = np.array([_centres(totals, *layout) for totals in others]) - place
    if rings.all() and len(rings) == 1:
        moves = signed_gap(moves, n, True)
    spread = np.sqrt((FOLDS - 1) * np.nan_to_num(np.mean(moves**2, axis=0), nan=n**2 / 36))
    return np.nan_to_num(place, nan=(n - 1) / 2), spread


def _totals(
    table: Table,
    normaliser: Normaliser,
    keys: np.ndarray,
    bins: int,
    row_factors: tuple[np.ndarray, ...],
) -> list[np.ndarray]:
    """Return the sums and the known sizes of the rows times each of the factors, in one pass.

    Each has a value for each fold, bin and column. `keys` numbers the fold and bin of each row.
    """

    def add(cells: Cells, rows: slice) -> list[np.ndarray]:
        cells = normaliser.levelled(cells)
        sizes = to_host(cells.totals()) if normaliser.abundances else 1
        totals: list[np.ndarray] = []
        for factors in row_factors:
            weighed = cells.times(to_device(cells.reference, factors[rows]), 0)
            totals += weighed.pooled(keys[rows], FOLDS * bins, sizes * factors[rows])
        return [total.reshape(FOLDS, bins, -1) for total in totals]

    def together(some: list[np.ndarray], more: list[np.ndarray]) -> list[np.ndarray]:
        return [a + b for a, b in zip(some, more)]

    return table.fold(add, together, rows_at_least=8 * FOLDS * bins)


def _centres(
    totals: list[np.ndarray], middles: np.ndarray, firsts: np.ndarray, periods: np.ndarray
) -> np.ndarray:
    """Return the centre of each column's peak, or NaN if it has none.

    `totals` has by bin the sums and the known sizes, and then both times the rows' offsets from
    the middle of their bin. Each bin also has the first place of its group, and that group's
    length if it is a ring.
    """
    sums, known, moments, leverage = totals
    mean = sums.sum(axis=0) / np.maximum(known.sum(axis=0), 1e-30)
    excess, moments = sums - mean * known, moments - mean * leverage
    height = excess / np.maximum(known, 1e-30) * (known > 1e-6 * known.max(axis=0))
    peak = np.argmax(height, axis=0)

    # A bin counts by its height above the foot of the peak, and only in the peak's own group.
    gate = np.maximum(height - FOOT * height.max(axis=0), 0) * (firsts[:, None] == firsts[peak])
    gate /= np.maximum(known, 1e-30) * np.maximum(height, 1e-30)
    period = np.where(periods[peak], periods[peak], np.inf)
    gaps = middles[:, None] - middles[peak]
    gaps -= np.round(gaps / period) * periods[peak]  # the short way round a ring

    area = (gate * excess).sum(axis=0)
    shift = (gate * (gaps * excess + moments)).sum(axis=0) / np.where(area > 0, area, np.nan)
    place = middles[peak] + shift
    return place - np.floor((place + 0.5 - firsts[peak]) / period) * periods[peak]
