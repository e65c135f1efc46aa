"""Where along the order of a table's rows each of its columns peaks."""

from functools import reduce

import numpy as np

from ..._backend import like, to_host
from ..._orders import signed_gap
from ..._progress import stage
from ..._table import Cells, Normaliser, Table
from .tracing import FOLDS

BINS = 48  # of the order: each averages enough rows to tell a column's peak from its noise
FOOT = 0.25  # of a column's peak: bins below this are background, and would pull it to the middle


@stage("columns")
def column_places(
    table: Table, normaliser: Normaliser, rank: np.ndarray, groups: np.ndarray, rings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each column's place on the scale of `rank`, and its error. Rows of group -1 do not count.

    The place is the mean of the rows', each weighed by its cell's excess over the column's mean.
    Leaving out each fold of the rows in turn gives the error.
    """
    sizes = np.bincount(groups[groups >= 0], minlength=len(rings))
    n, firsts = sizes.sum(), np.cumsum(sizes) - sizes
    edges = np.union1d(np.arange(BINS) * n // BINS, firsts)
    bins, middles = np.searchsorted(edges, rank, "right") - 1, (edges + np.r_[edges[1:], n] - 1) / 2
    keys, offsets = rank % FOLDS * len(edges) + bins, (rank - middles[bins]) * (groups >= 0)

    def add(cells: Cells, rows: slice) -> list[np.ndarray]:
        cells, count = normaliser.levelled(cells), FOLDS * len(edges)
        sizes = to_host(cells.totals()) if normaliser.abundances else 1
        return [
            total.reshape(FOLDS, len(edges), -1)
            for factors in (1.0 * (groups[rows] >= 0), offsets[rows])
            for total in cells.times(like(cells.here, factors), 0).pooled(
                keys[rows], count, sizes * factors
            )
        ]

    blocks = table.map(add, rows_at_least=8 * FOLDS * len(edges))
    parts = reduce(lambda some, more: [a + b for a, b in zip(some, more)], blocks)
    whole, group = [part.sum(axis=0) for part in parts], np.searchsorted(firsts, edges, "right") - 1
    layout = middles, firsts[group], sizes[group] * rings[group]
    place = _centres(whole, *layout)
    others = ([total - part[k] for total, part in zip(whole, parts)] for k in range(FOLDS))
    moves = np.array([_centres(totals, *layout) for totals in others]) - place
    if rings.all() and len(rings) == 1:
        moves = signed_gap(moves, n, True)
    spread = np.sqrt((FOLDS - 1) * np.nan_to_num(np.mean(moves**2, axis=0), nan=n**2 / 36))
    return np.nan_to_num(place, nan=(n - 1) / 2), spread


def _centres(
    totals: list[np.ndarray], middles: np.ndarray, firsts: np.ndarray, periods: np.ndarray
) -> np.ndarray:
    """`totals` has by bin the sums and the known sizes, and then both times the rows' offsets.

    Each bin has a middle, the first place of its group, and that group's length if it is a ring.
    """
    sums, known, moments, leverage = totals
    mean = sums.sum(axis=0) / np.maximum(known.sum(axis=0), 1e-30)
    excess, moments = sums - mean * known, moments - mean * leverage
    height = excess / np.maximum(known, 1e-30) * (known > 1e-6 * known.max(axis=0))
    peak = np.argmax(height, axis=0)
    gate = np.maximum(height - FOOT * height.max(axis=0), 0) * (firsts[:, None] == firsts[peak])
    gate /= np.maximum(known, 1e-30) * np.maximum(height, 1e-30)
    gaps, period = middles[:, None] - middles[peak], np.where(periods[peak], periods[peak], np.inf)
    gaps -= np.round(gaps / period) * periods[peak]
    mass = (gate * excess).sum(axis=0)
    place = middles[peak] + (gate * (gaps * excess + moments)).sum(axis=0) / np.where(
        mass > 0, mass, np.nan
    )
    return place - np.floor((place + 0.5 - firsts[peak]) / period) * periods[peak]
