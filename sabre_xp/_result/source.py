"""The data that a result came from, passed again, and matched to its items."""

from typing import Any

import numpy as np

from .._backend import to_host
from .._errors import InputError
from .._input import Axis, Input, Labelled, TableInput, axis_orders, unwrap, unwrap_table
from .._orders import evenly_spaced, inverse, ranks
from .._table import METRICS, Cells
from .linkage import linkage
from .locator import Locator

ROWS_FOR_COLUMNS = 2000  # enough to correlate columns by


def matched_matrix(A: Any, items: Axis, kind: str = "similarity") -> tuple[Input, np.ndarray]:
    """The matrix, and the order of its own rows."""
    given = unwrap(A, kind, None)
    return given, axis_orders(Labelled(given.matrix, given.labels), items, None)[0]


def matched_table(X: Any, rows: Axis, columns: Axis) -> tuple[TableInput, tuple[np.ndarray, ...]]:
    """The table, and the orders of its own rows and columns."""
    given = unwrap_table(X, None)
    return given, axis_orders(Labelled(given.table, given.labels, given.features), rows, columns)


def matrix_linkage(A: Any, items: Axis, kind: str) -> np.ndarray:
    given, order = matched_matrix(A, items, kind)
    with given.matrix.backend.active():
        return linkage(lambda some: given.sense * _floats(given.matrix.among(some)), order)


def row_linkage(X: Any, rows: Axis, columns: Axis, locator: Locator) -> np.ndarray:
    given, (down, across) = matched_table(X, rows, columns)
    normaliser, as_ordered = locator.normaliser, across[inverse(columns.order)]
    metric = locator.metric or METRICS["hellinger" if normaliser.abundances else "euclidean"]

    def similarities(some: np.ndarray) -> np.ndarray:
        cells = given.table.rows(np.sort(some)).take(ranks(some)).take(as_ordered, axis=1)
        cells = cells if locator.metric else normaliser(cells)
        return _floats(metric(cells, cells))

    with given.table.backend.active():
        return linkage(similarities, down)


def column_linkage(X: Any, columns: Axis) -> np.ndarray:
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
    return to_host(square).astype(float)
