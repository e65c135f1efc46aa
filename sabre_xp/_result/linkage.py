"""A tree over an order, by average linkage that merges only neighbours."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

from .._backend import spans, to_host
from .._errors import InputError
from .._input import Axis, matched_matrix, matched_table, unwrap_table
from .._orders import evenly_spaced, inverse, ranks
from .._table import METRICS, Cells
from .placing import Locator

ROWS_FOR_COLUMNS = 2000  # enough to correlate columns by
BAND_ENTRIES = 2**22  # all pairs of 2,048 items. Of more items, only pairs near in the order count
NARROWEST = 16  # places

Similarities = Callable[[np.ndarray], np.ndarray]
"""From some items to the square of their similarities, on the host."""


def linkage(similarities: Similarities, order: np.ndarray) -> np.ndarray:
    """Return SciPy's linkage for merging the closest two neighbouring runs, again and again.

    A height is the largest similarity less the mean one between the two runs. It never falls.
    """
    n = len(order)
    band = _Band(similarities, order)
    stops = list(range(1, n + 1))  # of the run that begins at each place
    begins = list(range(-1, n))  # of the run that stops at each place
    cluster = list(range(n))  # SciPy's number for the run that begins at each place
    merges = []
    queue = [band.join(first, first + 1, first + 2) for first in range(n - 1)]
    heapq.heapify(queue)
    while queue:
        height, size, first, middle = heapq.heappop(queue)
        stop = first + size
        if stops[first] != middle or stops[middle] != stop:  # one of the two has since grown
            continue
        merges.append((cluster[first], cluster[middle], height, size))
        stops[first], stops[middle], begins[stop] = stop, -1, first
        cluster[first] = n + len(merges) - 1
        if first > 0:
            heapq.heappush(queue, band.join(begins[first], first, stop))
        if stop < n:
            heapq.heappush(queue, band.join(first, stop, stops[stop]))

    # So far the leaves are places, and SciPy wants items.
    tree = np.array(merges, float).reshape(-1, 4)
    leaves = tree[:, :2] < n
    tree[:, :2][leaves] = order[tree[:, :2][leaves].astype(int)]
    tree[:, 2] = np.maximum.accumulate(tree[:, 2])
    return tree


def matrix_linkage(A: Any, items: Axis, kind: str) -> np.ndarray:
    """Return the linkage of a matrix's items, by its own entries."""
    given, order = matched_matrix(A, items, kind)
    with given.matrix.backend.active():
        return linkage(lambda some: given.sense * _floats(given.matrix.among(some)), order)


def row_linkage(X: Any, rows: Axis, columns: Axis, locator: Locator) -> np.ndarray:
    """Return the linkage of a table's rows, by the metric that suits their treatment."""
    given, (down, across) = matched_table(X, rows, columns)
    normaliser = locator.normaliser
    as_ordered = across[inverse(columns.order)]
    metric = locator.metric or METRICS["hellinger" if normaliser.abundances else "euclidean"]

    def similarities(some: np.ndarray) -> np.ndarray:
        cells = given.table.rows(np.sort(some)).take(ranks(some)).take(as_ordered, axis=1)
        cells = cells if locator.metric else normaliser(cells)
        return _floats(metric(cells, cells))

    with given.table.backend.active():
        return linkage(similarities, down)


def column_linkage(X: Any, columns: Axis) -> np.ndarray:
    """Return the linkage of a table's columns, by their correlation over some rows."""
    given = unwrap_table(X, None)
    if given.table.width != len(columns.order):
        raise InputError(
            f"The order has {len(columns.order):,} columns, but this table {given.table.width:,}. "
            "Pass the table that was ordered."
        )
    with given.table.backend.active():
        sample = given.table.rows(evenly_spaced(given.table.n, ROWS_FOR_COLUMNS)).on_host()

    def similarities(some: np.ndarray) -> np.ndarray:
        cells = sample.take(some, axis=1).dense()
        cells = Cells(cells.values.T, None if cells.missing is None else cells.missing.T)
        return _floats(METRICS["correlation"](cells, cells))

    return linkage(similarities, columns.of(given.features, "column"))


def _floats(square: Any) -> np.ndarray:
    """Return an array of any device on the host, in float64."""
    return to_host(square).astype(float)


class _Band:
    """The distances between items that are near in the order, as running sums and counts."""

    def __init__(self, similarities: Similarities, order: np.ndarray) -> None:
        n = len(order)
        self.width = width = min(max(BAND_ENTRIES // n, NARROWEST), n - 1)
        entries = np.full((n, width + 1), np.nan)
        top = -np.inf
        for rows in spans(n, max(width + 1, 32 * NARROWEST)):
            square = similarities(order[rows.start : rows.stop + width])
            square = np.where(np.isfinite(square), square, np.nan)
            square = np.where(np.isnan(square), square.T, square)
            top = np.fmax(top, np.fmax.reduce(square, axis=None))
            for at in range(rows.stop - rows.start):
                after = square[at, at + 1 : at + 1 + width]
                entries[rows.start + at, 1 : 1 + len(after)] = after
        distances = top - entries
        self.farthest = float(np.nanmax(distances, initial=0))
        self.sums = np.nancumsum(distances, axis=1)
        self.counts = np.cumsum(distances >= 0, axis=1)

    def join(self, first: int, middle: int, stop: int) -> tuple[float, int, int, int]:
        """Return the height, size, first place and `middle` of the merge of two runs.

        Merges sort by that tuple, so if heights tie, the shorter runs come first.
        """
        rows = np.arange(max(first, middle - self.width), middle)
        near = middle - 1 - rows
        far = np.minimum(stop - 1 - rows, self.width)
        total, count = ((by[rows, far] - by[rows, near]).sum() for by in (self.sums, self.counts))
        return total / count if count else self.farthest, stop - first, first, middle
