"""Find items with identical rows. They share their noise, so each should count only once."""

import numpy as np

from .._backend import spans, to_host
from .._kernels import RowStatistics
from .._matrix import Matrix
from .matrices import Input

ROUNDING = 64  # units in the last place by which the probes of two identical rows may differ
ENTRIES_PER_CHECK = 2**23


def find_copies(
    given: Input, rows: RowStatistics, probes: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """Return for each item the lowest `wanted` item with the same row, their own columns aside."""
    first = np.arange(given.matrix.n)
    items = np.flatnonzero(wanted)
    low, high = rows.low[items], rows.high[items]
    sizes = np.maximum(np.abs(low), np.abs(high))
    tolerance = ROUNDING * np.finfo(given.matrix.dtype).eps * sizes * np.sqrt(len(first))

    def join_copies(joining: np.ndarray) -> None:
        """Join the items whose probes agree once each diagonal is set to its `joining` entry."""
        keys = rows.row_probes[items] + joining[:, None] * probes[items]
        order = np.lexsort((keys[:, 0], low, high))  # copies then stand side by side
        alike = np.abs(np.diff(keys[order], axis=0)).max(axis=1) <= tolerance[order][1:]
        alike &= (np.diff(low[order]) == 0) & (np.diff(high[order]) == 0)
        pairs = items[np.column_stack([order[:-1], order[1:]])[alike]]
        pairs = pairs[first[pairs[:, 0]] != first[pairs[:, 1]]]
        if len(pairs):
            _join(first, pairs[_identical(given.matrix, pairs)])

    # The entry of two copies is their closest, or their diagonal if a noisy item was repeated.
    join_copies(high if given.sense > 0 else low)
    are_closest = np.bincount(first)[first] > 1
    join_copies(rows.diagonal[items])
    # Just two such items that are unlike each other may well be the two ends of a line.
    unlike = rows.diagonal == (rows.low if given.sense > 0 else rows.high)
    alone = np.flatnonzero((np.bincount(first)[first] == 2) & unlike & ~are_closest)
    first[alone] = alone
    return first


def _identical(matrix: Matrix, pairs: np.ndarray) -> np.ndarray:
    """Return which pairs of items have equal rows, but for the pair's own two columns."""
    verdicts = []
    for some in spans(len(pairs), max(1, ENTRIES_PER_CHECK // matrix.n)):
        a, b = np.split(to_host(matrix.rows(pairs[some].T.ravel())), 2)
        same = (a == b) | (np.isnan(a) & np.isnan(b))
        np.put_along_axis(same, pairs[some], True, axis=1)
        verdicts.append(same.all(axis=1))
    return np.concatenate(verdicts)


def _join(first: np.ndarray, pairs: np.ndarray) -> None:
    """Change `first` in place, so that both items of each pair have the lower of their two."""
    for pair in pairs:
        low, high = np.sort(first[pair])
        first[first == high] = low
