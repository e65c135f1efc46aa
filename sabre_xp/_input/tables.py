"""Take a table and its labels out of whatever holds them, and check its cells in one pass."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Backend, namespace, require_sparse_room, to_host
from .._errors import InputError
from .._progress import stage
from .._table import FEWEST_SHARES, Cells, Table
from .labels import Labels, is_pair_series, named
from .locating import located


@dataclass(frozen=True)
class TableInput:
    """A table whose rows have `labels` and whose columns `features`. Results go to `home`."""

    table: Table
    labels: Labels
    features: Labels
    home: Backend


@dataclass(frozen=True)
class TableSurvey:
    """The `low` and `high` of each column's known cells, and which rows are `empty`.

    Of those, the `unknown` ones have no known cell, and the others only zeros.
    """

    low: np.ndarray
    high: np.ndarray
    empty: np.ndarray
    unknown: np.ndarray


def unwrap_table(data: Any, backend: str | None, gram: bool = False) -> TableInput:
    """Return the table and the labels in any container, to be read on this back end.

    `gram` says that the job takes the product of every two rows.
    """
    if is_pair_series(data):
        raise InputError(
            "A Series by item and feature is a long table. Pass `.unstack(fill_value=0)` of it, or "
            "`.unstack()` if what it leaves out was never observed."
        )
    parts, home, chosen = located(data, backend, gram, table=True)
    if len(parts.shape) != 2 or 0 in parts.shape:
        advice = " To order a stack of images, give each one row, by `.reshape(len(X), -1)`."
        raise InputError(
            f"The table must be items by features, not of shape {parts.shape}."
            + (advice if len(parts.shape) > 2 else "")
        )
    if sparse.issparse(parts.data):
        require_sparse_room(parts.shape, 0, table=True)
    return TableInput(Table(parts.data, chosen), parts.labels, parts.columns, home)


@stage("input checks")
def survey_table(given: TableInput) -> TableSurvey:
    """Return the columns' ranges and the empty rows, from one pass. An infinite cell raises."""

    def look(cells: Cells, rows: slice) -> tuple[Any, ...]:
        low, high = cells.column_ranges()
        if np.isposinf(high).any() or np.isneginf(low).any():
            _refuse_infinity(given.labels, given.features, cells, rows.start)
        sizes = cells.each(namespace(cells.reference).abs).totals()
        holes = 0 * sizes if cells.missing is None else Cells(cells.missing).totals()
        return low, high, [to_host(namespace(sizes).stack([holes == cells.shape[1], sizes == 0]))]

    def together(some: tuple[Any, ...], more: tuple[Any, ...]) -> tuple[Any, ...]:
        return np.minimum(some[0], more[0]), np.maximum(some[1], more[1]), some[2] + more[2]

    low, high, flags = given.table.fold(look, together)
    unknown, zero = np.hstack(flags)
    # Among a few coordinates, a row of zeros is a point like any other.
    empty = zero if given.table.width >= FEWEST_SHARES else unknown
    return TableSurvey(low.astype(float), high.astype(float), empty, unknown)


def _refuse_infinity(labels: Labels, features: Labels, cells: Cells, first_row: int) -> None:
    """Raise for a block that has an infinite cell, and name the first."""
    rows, columns = (abs(cells.on_host().values) == np.inf).nonzero()
    place = *named(labels, first_row + rows[:1]), *named(features, columns[:1])
    raise InputError(
        f"The table has infinite cells, the first at {place}. Replace each by a finite number, or "
        "by NaN if it was never observed."
    )
