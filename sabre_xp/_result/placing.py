"""Place new items among those of a result."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, is_instance, to_host
from .._chunked import Chunked, with_columns
from .._errors import InputError, SeriationWarning
from .._estimate import Estimate, by_similarity
from .._input import (
    Labelled,
    Labels,
    TableInput,
    listing,
    located,
    matched,
    named,
    require_distinct,
    stored_pairs,
    survey_table,
    unlisted_distance,
)
from .._kernels import scattered
from .._orders import inverse, ranks
from .._progress import stage
from .._table import Cells, Metric, Normaliser, Table

# Of the mean total. The smoothed totals of features that all grow start at about 0.2 of it, and
# those at the mere end of a gradient fall only to about 0.6.
DWINDLED = 0.4


class Places(NamedTuple):
    """For each new item: its real-valued place among the old ones, and its range of places."""

    position: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Locator:
    """Places a table's rows in an ordered `sample`, by curves or by a `metric` with its `rows`."""

    sample: Estimate
    normaliser: Normaliser
    metric: Metric | None
    rows: Cells | None

    @property
    def takes_counts(self) -> bool:
        """Return whether rows are compared as counts, and not by a metric that takes any values."""
        return self.normaliser.incidence or (self.normaliser.abundances and not self.metric)

    @property
    def places_zeros(self) -> bool:
        """Return whether totals dwindle along the order, so that a row of zeros has a place."""
        if self.metric or self.normaliser.filled or len(self.sample.group_models) != 1:
            return False
        totals = self.sample.group_models[0].model.expected_totals
        return totals is not None and bool(totals.min() < DWINDLED * totals.mean())

    @stage("placing")
    def __call__(self, table: Table, flags_outliers: bool = False) -> np.ndarray:
        """Return each row's position and error, on the sample's scale.

        If `flags_outliers`, the error of one that fits nowhere is infinite.
        """
        group_models = self.sample.group_models
        rank = ranks(self.sample.position)
        width = len(rank) if self.metric else max((g.model.places for g in group_models), default=1)
        found = np.hstack(table.map(partial(self._place, rank, flags_outliers), width))
        return found * [[1], [self.sample.error_scale]]

    def _place(self, rank: np.ndarray, flags_outliers: bool, cells: Cells, _: slice) -> np.ndarray:
        """Return the position and error of each row in a block, in the group that it fits best."""
        if self.metric and self.rows:
            similarities = to_host(self.metric(cells, self.rows.beside(cells)))
            return by_similarity(self.sample.group_models, rank, similarities, 1, flags_outliers)
        found = np.full((3, cells.shape[0]), [[(len(rank) - 1) / 2], [np.inf], [-np.inf]])
        cells = self.normaliser(cells)
        for group_model in self.sample.group_models:
            position, spread, fit = group_model.model(cells)
            position, spread = group_model.in_places(position, spread, rank)
            if flags_outliers:
                spread = np.where(group_model.model.outliers(cells), np.inf, spread)
            found = np.where(fit > found[2], [position, spread, fit], found)
        return found[:2]


@dataclass(frozen=True)
class BySimilarities:
    """Places new items by their entries with the old ones, which have `labels`.

    `sense` and `far` are those of the matrix that was ordered. If `flags_outliers`, an item that
    fits nowhere could be anywhere. The first pickles lack that.
    """

    labels: Labels
    sense: int
    far: float | None
    flags_outliers: bool = False

    @property
    def kind(self) -> str:
        """Return what the matrix held, as the argument `kind` names it."""
        return "distance" if self.far is not None or self.sense < 0 else "similarity"

    def __call__(self, new: Any, estimate: Estimate) -> tuple[np.ndarray, Backend]:
        """Return the position and error of each new item, and the back end they came from."""
        rank = inverse(estimate.rearrangement.found if estimate.rearrangement else estimate.order)
        parts, home = _rows(new, "numpy")
        parts = _matched(parts, self.labels, len(rank), "old items")
        values = parts.data
        if self.kind == "distance" and sparse.issparse(values):  # what is left out is far, not 0
            values = stored_pairs(values)
            far = self.far or unlisted_distance(values.data)
            values.data -= far
        else:
            far = 0.0

        def place(cells: Cells, _: slice) -> np.ndarray:
            cells = cells.dense().on_host()
            rows = cells.values + far
            if cells.missing is not None:
                rows = np.where(cells.missing, np.nan, rows)
            rows = rows if self.far is None else np.maximum(self.far - rows, 0)
            return by_similarity(estimate.group_models, rank, rows, self.sense, self.flags_outliers)

        table = Table(values, Backend.host())
        survey_table(TableInput(table, parts.labels, self.labels, home))
        found = np.hstack(table.map(place, len(rank)))
        return found * [[1], [estimate.error_scale]], home


@dataclass(frozen=True)
class ByFeatures:
    """Places new rows of a table, whose `width` columns have `labels`.

    `knots` maps positions in the locator's sample to those among all rows. `flags_outliers` is as
    for `BySimilarities`.
    """

    labels: Labels
    width: int
    locator: Locator
    knots: np.ndarray
    flags_outliers: bool = False

    def __call__(self, new: Any, estimate: Estimate) -> tuple[np.ndarray, Backend]:
        """Return the position and error of each new row, and the back end they came from."""
        parts, home = _rows(new, None)
        if self.locator.normaliser.abundances:
            parts = _with_types(parts, self.labels)
        parts = _matched(parts, self.labels, self.width, "features")
        table = Table(parts.data, home)
        with home.active():
            facts = survey_table(TableInput(table, parts.labels, self.labels, home))
            if self.locator.takes_counts and facts.low.min() < 0:
                raise InputError(
                    "Counts were ordered, which cannot be negative, but the new rows have "
                    f"{facts.low.min():g}. Use NaN for a missing cell, or order the table with "
                    'treat_as="measurements".'
                )
            position, spread = self.locator(table, self.flags_outliers)
        # From places in the sample to places among all rows.
        stretch = np.ptp(self.knots[1]) / np.ptp(self.knots[0])
        found = np.array([np.interp(position, *self.knots), spread * stretch])
        empty = facts.unknown if self.locator.places_zeros else facts.empty
        found[:, empty] = [[(len(estimate.position) - 1) / 2], [np.inf]]
        return found, home


Placer = BySimilarities | ByFeatures


def place(placer: Placer, estimate: Estimate, new: Any, level: float) -> Places:
    """Return the places of new items in the final order, with their intervals at this `level`."""
    (position, spread), home = placer(new, estimate)
    if estimate.rearrangement:  # an item that says nothing stays in the middle
        is_blank = np.isinf(spread) & (position == (len(estimate.position) - 1) / 2)
        position = np.where(is_blank, position, estimate.rearrangement(position))
    low, high = estimate.interval_at(position, spread, level)
    with home.active():
        return Places(home.put(position.astype(home.widest_float)), home.put(low), home.put(high))


def _rows(new: Any, backend: str | None) -> tuple[Labelled, Backend]:
    """Return the new items' rows, and their back end. One item may come as a vector."""
    if is_instance(new, "pandas", "Series"):
        new = new.to_frame().T
    parts, home, _ = located(new, backend)
    values = parts.data[None, :] if parts.data.ndim == 1 else parts.data
    if values.ndim != 2 or not values.shape[0]:
        raise InputError(f"Pass a row for each new item, not an array of shape {parts.shape}.")
    return replace(parts, data=values), home


def _with_types(counts: Labelled, types: Labels) -> Labelled:
    """Return labelled counts with a column for each of the `types` that were ordered.

    New counts list what was found, which may lack some of those types, and have others.
    """
    if counts.columns is None or types is None:
        return counts
    require_distinct(counts.columns, "column")
    column = {str(label): at for at, label in enumerate(counts.columns)}
    columns = np.array([column.get(str(label), -1) for label in types])
    is_absent = columns < 0
    unseen = np.setdiff1d(np.arange(len(column)), columns)
    if is_absent.all() or not (is_absent.any() or len(unseen)):
        return counts
    faults = {
        "are absent, and count as 0": named(types, np.flatnonzero(is_absent)),
        "were not in the table, and are left out": named(counts.columns, unseen),
    }
    said = [f"These types {fault}: {listing(some)}." for fault, some in faults.items() if some]
    warnings.warn(" ".join(said), SeriationWarning, stacklevel=5)
    values = with_columns(counts.data, columns[~is_absent])
    if is_absent.any():
        if isinstance(values, Chunked):
            values = values.between(np.arange(counts.shape[0]))
        values = scattered(values, np.flatnonzero(~is_absent), len(types), axis=1)
    return Labelled(values, counts.labels, types)


def _matched(rows: Labelled, labels: Labels, width: int, what: str) -> Labelled:
    """Return the rows with their columns in the order of the `labels`. A wrong width raises."""
    values = rows.data
    columns = matched(rows.columns, labels, "column", strict=True)
    if values.shape[1] != width:
        raise InputError(
            f"Each new item needs an entry for each of the {width:,} {what}, not "
            f"{values.shape[1]:,}. Put them in a row, with NaN for any that is unknown."
        )
    if columns is not None and (np.diff(columns) < 0).any():
        values = with_columns(values, columns)
    return Labelled(values, rows.labels)
