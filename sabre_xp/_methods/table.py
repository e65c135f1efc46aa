"""Order a table. The engine orders a sample of its rows, and one pass places all among those."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._assess import Doubt, Estimate
from .._backend import Array, Backend, to_host
from .._input import Input, TableInput, listing, named, survey_table
from .._matrix import DenseMatrix
from .._options import Options
from .._orders import evenly_spaced, ranks
from .._progress import stage
from .._refine import Curves, Guide, Placement, Pooled, by_similarity, column_places, trace
from .._table import METRICS, Cells, Footing, Metric, Table, likeness, unsigned_metric
from .exact import noiseless_order
from .matrix import Outcome, order_matrix

SAMPLE = 2000  # rows; enough to fit the curves, and few enough to hold all their similarities


@dataclass(frozen=True)
class Locator:
    """Places rows among the ordered `sample`, by curves or else by a `metric` with its `rows`."""

    sample: Estimate
    footing: Footing
    metric: Metric | None
    rows: Cells | None

    @stage("placing")
    def __call__(self, table: Table) -> np.ndarray:
        """Each row's position and error, on the sample's scale."""
        guides, rank = self.sample.guides, ranks(self.sample.position)
        width = len(rank) if self.metric else max((g.model.places for g in guides), default=1)
        found = np.hstack(list(table.map(partial(self._place, rank), width)))
        return found * [[1], [self.sample.caution]]

    def _place(self, rank: np.ndarray, cells: Cells, _: slice) -> np.ndarray:
        if self.metric and self.rows:
            similarities = to_host(self.metric(cells, self.rows.beside(cells)))
            return by_similarity(self.sample.guides, rank, similarities, 1)
        found = np.full((3, cells.shape[0]), [[(len(rank) - 1) / 2], [np.inf], [-np.inf]])
        cells = self.footing(cells)
        for guide in self.sample.guides:
            position, spread, fit = guide.model(cells)
            found = np.where(fit > found[2], [*guide.in_places(position, spread, rank), fit], found)
        return found[:2]


@dataclass(frozen=True)
class TableOutcome:
    """A position of `knots[0]` in the locator's sample is one of `knots[1]` among all rows."""

    rows: Outcome
    columns: Estimate
    locator: Locator
    knots: np.ndarray


def order_table(given: TableInput, options: Options, metric_name: str | None) -> TableOutcome:
    table, facts, rng = given.table, survey_table(given), np.random.default_rng(options.seed)
    varying, empty = facts.low < facts.high, facts.empty
    items = np.flatnonzero(~empty) if not empty.all() else np.arange(table.n)
    sample = items if len(items) <= SAMPLE else np.sort(rng.choice(items, SAMPLE, replace=False))

    rows = table.rows(sample)
    footing = Footing.of(rows, varying, facts.low.min())
    metric = METRICS[metric_name] if metric_name else _special_metric(rows, footing, options)
    labels = named(given.labels, sample)
    outcome, locator = _order_sample(rows, labels, footing, metric, options, table.backend)

    estimate, knots = outcome.estimate, np.tile([-0.5, len(sample) - 0.5], (2, 1))
    if len(sample) < len(items):
        position, spread = locator(table)[:, items]
        estimate = outcome.estimate.resampled(position, spread).aligned_with(items)
        placed = np.flatnonzero(np.isfinite(spread))
        some = placed[np.argsort(position[placed])][evenly_spaced(len(placed), SAMPLE)]
        knots = np.array([position[some], estimate.position[some]]) if len(some) else knots
        outcome = replace(outcome, notes=[])
    estimate = estimate.with_blanks(empty & (len(items) < table.n))

    groups = np.where(np.isfinite(estimate.spread), estimate.groups, -1)
    columns = Estimate.unknown(table.width)
    if varying.any() and (groups >= 0).any():
        found = np.array(
            column_places(table, footing, ranks(estimate.position), groups, estimate.rings)
        )
        columns = estimate.resampled(*found[:, varying]).with_blanks(~varying)
    notes = [*outcome.notes, *_notes(given, empty, ~varying)]
    return TableOutcome(replace(outcome, estimate=estimate, notes=notes), columns, locator, knots)


def _special_metric(rows: Cells, footing: Footing, options: Options) -> Metric | None:
    """A metric for the tables that curves do not suit."""
    if options.method == "paper" or not len(footing.columns):
        return METRICS["cosine"]
    if footing.incidence:
        shared = DenseMatrix(METRICS["dot"](rows, rows), Backend.of(rows.here))
        if noiseless_order(shared, 1) is not None:
            return METRICS["dot"]
    return unsigned_metric(rows)


def _order_sample(
    rows: Cells,
    labels: list,
    footing: Footing,
    metric: Metric | None,
    options: Options,
    backend: Backend,
) -> tuple[Outcome, Locator]:
    def given(similarities: Array) -> Input:
        return Input(DenseMatrix(similarities, backend), 1, labels, backend)

    if metric:
        outcome = order_matrix(given(metric(rows, rows)), options)
        return outcome, Locator(outcome.estimate, footing, metric, rows.on_host())
    rows = footing(rows)

    def passes(items: np.ndarray, start: Placement, ring: bool, thin: bool) -> Placement:
        return trace(rows.take(items), footing.abundances, start, ring, thin)

    def with_curves(guide: Guide) -> Guide:
        """An order that is exact was found with no model."""
        if guide.model is not None:
            return guide
        some, rank = rows.take(guide.items), ranks(guide.position)
        pooled = Pooled.of(some, rank, len(rank), guide.ring, footing.abundances)
        curves = Curves.of(pooled, pooled.best_width()).with_noise_of(some, rank, 0 * rank)
        return replace(guide, model=curves)

    outcome = order_matrix(given(likeness(rows, footing.abundances)), options, passes)
    sample = replace(outcome.estimate, guides=tuple(map(with_curves, outcome.estimate.guides)))
    doubts: list[Doubt] = [doubt for doubt in outcome.doubts if doubt is not Doubt.backwards]
    return replace(outcome, doubts=doubts), Locator(sample, footing, None, None)


def _notes(given: TableInput, empty: np.ndarray, constant: np.ndarray) -> list[str]:
    cases = (
        ("rows are empty", given.labels, empty),
        ("columns are constant", given.features, constant & (given.table.n > 1)),
    )
    return [
        f"These {fault}, so nothing places them, and they come last: "
        f"{listing(named(labels, np.flatnonzero(which)))}."
        for fault, labels, which in cases
        if which.any()
    ]
