"""A tree over an order, by average linkage that merges only neighbours."""

import heapq
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._backend import spans
from .._errors import InputError
from .._input import TRANSPOSED, Axis, matched_matrix, matched_table, unwrap_table
from .._orders import inverse
from .._path import Similarities, ceiling, oriented
from .placing import Locator
from .similarities import column_similarities, matrix_similarities, row_similarities

BAND_ENTRIES = 2**22  # all pairs of 2,048 items. Of more items, only pairs near in the order count
NARROWEST = 16  # places
TIE = 1e-6  # heights that differ by less than this share differ only by rounding

Tree = np.ndarray | None
"""The tree that `method="clusters"` made, which then is the linkage."""

Merge = tuple[float, int, int, int]
"""A height, and the places at which the first run begins, the second begins, and that ends."""


def linkage(similarities: Similarities, order: np.ndarray, same: float | None = None) -> np.ndarray:
    """Return SciPy's linkage for merging the closest two neighbouring runs, again and again.

    A height is the similarity of an item with its `same`, less the mean one between the two runs.
    It never falls. If that similarity is not known, it is the largest that is not huge.
    """
    n = len(order)
    band = _Band(similarities, order, same)
    joints = np.empty(n)  # the height at which each place joins the one before it
    level = 0.0
    for height, _, middle, _ in _merges(n, band.distance):
        level = height if height > level * (1 + TIE) else level
        joints[middle] = level

    # Merge again by those heights alone. Merges of one height then pair off, and form no chain.
    cluster = order.tolist()  # SciPy's number for the run that begins at each place
    tree = np.empty((n - 1, 4))
    merges = _merges(n, lambda first, middle, stop: joints[middle])
    for step, (height, first, middle, stop) in enumerate(merges):
        tree[step] = cluster[first], cluster[middle], height, stop - first
        cluster[first] = n + step
    return tree


def _merges(n: int, distance: Callable[[int, int, int], float]) -> Iterator[Merge]:
    """Yield the merges of neighbouring runs of n places, by least distance and then by length."""
    stops = list(range(1, n + 1))  # of the run that begins at each place
    begins = list(range(-1, n))  # of the run that stops at each place
    queue: list[tuple[float, int, int, int]] = []

    def offer(first: int, middle: int, stop: int) -> None:
        heapq.heappush(queue, (distance(first, middle, stop), stop - first, first, middle))

    for first in range(n - 1):
        offer(first, first + 1, first + 2)
    while queue:
        height, size, first, middle = heapq.heappop(queue)
        stop = first + size
        if stops[first] != middle or stops[middle] != stop:  # one of the two has since grown
            continue
        yield height, first, middle, stop
        stops[first], stops[middle], begins[stop] = stop, -1, first
        if first > 0:
            offer(begins[first], first, stop)
        if stop < n:
            offer(first, stop, stops[stop])


def matrix_linkage(A: Any, items: Axis, kind: str, tree: Tree) -> np.ndarray:
    """Return the linkage of a matrix's items, by its own entries unless it has a `tree`."""
    given, order = matched_matrix(A, items, kind)
    if tree is not None:
        return oriented(tree, items.order, order)
    with given.matrix.backend.active():
        return linkage(matrix_similarities(given), order, given.same)


def row_linkage(X: Any, rows: Axis, columns: Axis, locator: Locator, tree: Tree) -> np.ndarray:
    """Return the linkage of a table's rows, by the metric that suits their treatment."""
    given, (down, across) = matched_table(X, rows, columns)
    if tree is not None:
        return oriented(tree, rows.order, down)
    as_ordered = across[inverse(columns.order)]
    with given.table.backend.active():
        return linkage(row_similarities(given.table, locator, as_ordered), down)


def column_linkage(X: Any, columns: Axis, tree: Tree) -> np.ndarray:
    """Return the linkage of a table's columns, by their correlation over some rows."""
    given = unwrap_table(X, None)
    if given.table.width != len(columns.order):
        raise InputError(
            f"The order has {len(columns.order):,} columns, but this table {given.table.width:,}. "
            "Pass the table that was ordered."
        )
    if columns.match(given.labels) > columns.match(given.features):
        raise InputError(TRANSPOSED)
    order = columns.of(given.features, "column")
    if tree is not None:
        return oriented(tree, columns.order, order)
    with given.table.backend.active():
        similarities = column_similarities(given.table)
    return linkage(similarities, order)


class _Band:
    """The distances between items that are near in the order, as running sums and counts."""

    def __init__(self, similarities: Similarities, order: np.ndarray, same: float | None) -> None:
        n = len(order)
        self.width = width = min(max(BAND_ENTRIES // n, NARROWEST), n - 1)
        entries = np.full((n, width + 1), np.nan)
        largest = np.full(n, np.nan)  # of each row, and of its diagonal entry apart from that
        own = largest.copy()
        for rows in spans(n, max(width + 1, 32 * NARROWEST)):
            square = similarities(order[rows.start : rows.stop + width]).astype(float)
            square = np.where(np.isfinite(square), square, np.nan)
            square = np.where(np.isnan(square), square.T, square)
            own[rows] = square.diagonal()[: rows.stop - rows.start]
            np.fill_diagonal(square, np.nan)
            largest[rows] = np.fmax.reduce(square, axis=1)[: rows.stop - rows.start]
            for at in range(rows.stop - rows.start):
                after = square[at, at + 1 : at + 1 + width]
                entries[rows.start + at, 1 : 1 + len(after)] = after
        if same is None:
            alike = np.r_[own, largest]
            is_usual = alike <= ceiling(largest, float(np.fmin.reduce(entries, axis=None)))
            top = alike[is_usual].max(initial=-np.inf)
        else:
            top = np.fmax.reduce(largest, initial=same)
        distances = np.maximum(top - entries, 0)
        self.farthest = float(np.nanmax(distances, initial=0))
        self.sums = np.nancumsum(distances, axis=1)
        self.counts = np.cumsum(distances >= 0, axis=1)

    def distance(self, first: int, middle: int, stop: int) -> float:
        """Return the mean distance between the run before place `middle` and the run from it."""
        rows = np.arange(max(first, middle - self.width), middle)
        near = middle - 1 - rows
        far = np.minimum(stop - 1 - rows, self.width)
        total, count = ((by[rows, far] - by[rows, near]).sum() for by in (self.sums, self.counts))
        return total / count if count else self.farthest
