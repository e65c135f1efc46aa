"""Place new items among those of a result."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, is_instance, taken
from .._engine.assess import Estimate
from .._engine.refine import by_similarity
from .._errors import InputError
from .._input import (
    Labelled,
    Labels,
    TableInput,
    beyond,
    located,
    matched,
    stored_pairs,
    survey_table,
)
from .._orders import ranks
from .._table import Cells, Table
from .locator import Locator


class Places(NamedTuple):
    """For each new item: its real-valued place among the old ones, and its range of places."""

    position: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class BySimilarities:
    """For a matrix, whose items have `labels`. `sense` and `far` are those of its input."""

    labels: Labels
    sense: int
    far: float | None

    def __call__(self, new: Any, estimate: Estimate) -> tuple[np.ndarray, Backend]:
        rank = ranks(estimate.position)
        parts, home = _rows(new, self.labels, len(rank), "old items", "numpy")
        values = parts.data
        lengths = self.far is not None or self.sense < 0
        if lengths and sparse.issparse(values):  # an entry that is left out is far, not 0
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
            return by_similarity(estimate.guides, rank, rows, self.sense)

        table = Table(values, Backend.host())
        survey_table(TableInput(table, parts.labels, self.labels, home))
        found = np.hstack(list(table.map(place, len(rank))))
        return found * [[1], [estimate.caution]], home


@dataclass(frozen=True)
class ByFeatures:
    """For a table, whose `width` columns have `labels`."""

    labels: Labels
    width: int
    locator: Locator
    knots: np.ndarray

    def __call__(self, new: Any, estimate: Estimate) -> tuple[np.ndarray, Backend]:
        parts, home = _rows(new, self.labels, self.width, "features", None)
        table = Table(parts.data, home)
        with home.active():
            facts = survey_table(TableInput(table, parts.labels, self.labels, home))
            position, spread = self.locator(table)
        stretch = np.ptp(self.knots[1]) / np.ptp(self.knots[0])
        spread = np.where(facts.empty, np.inf, spread * stretch)
        return np.array([np.interp(position, *self.knots), spread]), home


Placer = BySimilarities | ByFeatures


def place(placer: Placer, estimate: Estimate, new: Any, level: float) -> Places:
    (position, spread), home = placer(new, estimate)
    position = np.where(np.isinf(spread), (len(estimate.position) - 1) / 2, position)
    low, high = estimate.interval_at(position, spread, level)
    with home.active():
        return Places(home.put(position.astype(home.widest_float)), home.put(low), home.put(high))


def _rows(
    new: Any, labels: Labels, width: int, what: str, backend: str | None
) -> tuple[Labelled, Backend]:
    """With the columns in the order of the `labels`. One item may come as a vector."""
    if is_instance(new, "pandas", "Series"):
        new = new.to_frame().T
    parts, home, _ = located(new, backend)
    values = parts.data[None, :] if parts.data.ndim == 1 else parts.data
    if values.ndim != 2 or not values.shape[0]:
        raise InputError(f"Pass a row for each new item, not an array of shape {parts.shape}.")
    columns = matched(parts.columns, labels, "column", strict=True)
    if values.shape[1] != width:
        raise InputError(
            f"Each new item needs an entry for each of the {width:,} {what}, not "
            f"{values.shape[1]:,}. Put them in a row, with NaN for any that is unknown."
        )
    if columns is not None and (np.diff(columns) < 0).any():
        values = taken(values, columns, axis=1)
    return Labelled(values, parts.labels), home
