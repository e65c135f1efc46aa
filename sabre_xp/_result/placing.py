"""Place new items among those of a result."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, is_instance, taken
from .._engine.assess import Estimate
from .._engine.refine import by_similarity
from .._errors import InputError, SeriationWarning
from .._input import (
    Labelled,
    Labels,
    TableInput,
    beyond,
    listing,
    located,
    matched,
    named,
    require_distinct,
    stored_pairs,
    survey_table,
)
from .._orders import inverse
from .._table import Cells, Table
from .locator import Locator


class Places(NamedTuple):
    """For each new item: its real-valued place among the old ones, and its range of places."""

    position: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class BySimilarities:
    """For a matrix, whose items have `labels`. `sense` and `far` are those of its input.

    If `wary`, an item that fits nowhere could be anywhere. The first pickles are not.
    """

    labels: Labels
    sense: int
    far: float | None
    wary: bool = False

    @property
    def kind(self) -> str:
        return "distance" if self.far is not None or self.sense < 0 else "similarity"

    def __call__(self, new: Any, estimate: Estimate) -> tuple[np.ndarray, Backend]:
        rank = inverse(estimate.moves.found if estimate.moves else estimate.order)
        parts, home = _rows(new, "numpy")
        parts = _matched(parts, self.labels, len(rank), "old items")
        values = parts.data
        if self.kind == "distance" and sparse.issparse(values):  # what is left out is far, not 0
            values = stored_pairs(values)
            far = self.far or beyond(values.data)
            values.data -= far
        else:
            far = 0.0

        def place(cells: Cells, _: slice) -> np.ndarray:
            cells = cells.dense().on_host()
            rows = cells.values + far
            if cells.missing is not None:
                rows = np.where(cells.missing, np.nan, rows)
            rows = rows if self.far is None else np.maximum(self.far - rows, 0)
            return by_similarity(estimate.guides, rank, rows, self.sense, self.wary)

        table = Table(values, Backend.host())
        survey_table(TableInput(table, parts.labels, self.labels, home))
        found = np.hstack(list(table.map(place, len(rank))))
        return found * [[1], [estimate.caution]], home


@dataclass(frozen=True)
class ByFeatures:
    """For a table, whose `width` columns have `labels`. `wary` is as for a matrix."""

    labels: Labels
    width: int
    locator: Locator
    knots: np.ndarray
    wary: bool = False

    def __call__(self, new: Any, estimate: Estimate) -> tuple[np.ndarray, Backend]:
        parts, home = _rows(new, None)
        if self.locator.normaliser.abundances:
            parts = _with_types(parts, self.labels)
        parts = _matched(parts, self.labels, self.width, "features")
        table = Table(parts.data, home)
        with home.active():
            facts = survey_table(TableInput(table, parts.labels, self.labels, home))
            position, spread = self.locator(table, self.wary)
        stretch = np.ptp(self.knots[1]) / np.ptp(self.knots[0])
        found = np.array([np.interp(position, *self.knots), spread * stretch])
        empty = facts.unknown if self.locator.places_zeros else facts.empty
        found[:, empty] = [[(len(estimate.position) - 1) / 2], [np.inf]]
        return found, home


Placer = BySimilarities | ByFeatures


def place(placer: Placer, estimate: Estimate, new: Any, level: float) -> Places:
    (position, spread), home = placer(new, estimate)
    if estimate.moves:  # an item that says nothing stays in the middle
        is_blank = np.isinf(spread) & (position == (len(estimate.position) - 1) / 2)
        position = np.where(is_blank, position, estimate.moves(position))
    low, high = estimate.interval_at(position, spread, level)
    with home.active():
        return Places(home.put(position.astype(home.widest_float)), home.put(low), home.put(high))


def _rows(new: Any, backend: str | None) -> tuple[Labelled, Backend]:
    """One item may come as a vector."""
    if is_instance(new, "pandas", "Series"):
        new = new.to_frame().T
    parts, home, _ = located(new, backend)
    values = parts.data[None, :] if parts.data.ndim == 1 else parts.data
    if values.ndim != 2 or not values.shape[0]:
        raise InputError(f"Pass a row for each new item, not an array of shape {parts.shape}.")
    return replace(parts, data=values), home


def _with_types(counts: Labelled, types: Labels) -> Labelled:
    """Labelled counts list what was found, which need not be the `types` that were ordered."""
    if counts.columns is None or types is None:
        return counts
    require_distinct(counts.columns, "column")
    column = {str(label): at for at, label in enumerate(counts.columns)}
    columns = np.array([column.get(str(label), -1) for label in types])
    unseen = np.setdiff1d(np.arange(len(column)), columns)
    if (columns < 0).all() or not ((columns < 0).any() or len(unseen)):
        return counts
    faults = {
        "are absent, and count as 0": named(types, np.flatnonzero(columns < 0)),
        "were not in the table, and are left out": named(counts.columns, unseen),
    }
    said = [f"These types {fault}: {listing(some)}." for fault, some in faults.items() if some]
    warnings.warn(" ".join(said), SeriationWarning, stacklevel=5)
    found = Table(counts.data, Backend.host()).rows(np.arange(counts.shape[0])).dense()
    values = (
        found.values if found.missing is None else np.where(found.missing, np.nan, found.values)
    )
    return Labelled(np.where(columns < 0, 0, values[:, columns]), counts.labels, types)


def _matched(rows: Labelled, labels: Labels, width: int, what: str) -> Labelled:
    """With the columns in the order of the `labels`."""
    values, columns = rows.data, matched(rows.columns, labels, "column", strict=True)
    if values.shape[1] != width:
        raise InputError(
            f"Each new item needs an entry for each of the {width:,} {what}, not "
            f"{values.shape[1]:,}. Put them in a row, with NaN for any that is unknown."
        )
    if columns is not None and (np.diff(columns) < 0).any():
        values = taken(values, columns, axis=1)
    return Labelled(values, rows.labels)
