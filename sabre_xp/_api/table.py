"""Order a table. The engine orders a sample of its rows, and one pass places all among those."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrange import directed
from .._engine.assess import Estimate
from .._engine.refine import column_places
from .._errors import InputError
from .._input import Known, TableInput, listing, named, survey_table
from .._options import Options
from .._orders import evenly_spaced
from .._result import Locator
from .._table import METRICS, Cells, Choice, Normaliser, Table, choose_treatment
from .matrix import Outcome
from .plan import TABLE_WORK_BYTES
from .sample import Sample

SAMPLE = 2000  # rows; enough to fit the curves, and few enough to hold all their similarities
MODERATE = 1e10  # float32 holds the squares of numbers up to this, and their sums over a table
RARE = 5  # counts that go this low would also reach 0


@dataclass(frozen=True)
class TableOutcome:
    """A position of `knots[0]` in the locator's sample is one of `knots[1]` among all rows."""

    rows: Outcome
    columns: Estimate
    locator: Locator
    knots: np.ndarray
    treatment: str


def order_table(given: TableInput, options: Options, known: Known) -> TableOutcome:
    given = replace(given, table=given.table.uploaded(TABLE_WORK_BYTES))
    table, facts, rng = given.table, survey_table(given), np.random.default_rng(options.seed)
    varying, empty = facts.low < facts.high, facts.empty
    items = np.flatnonzero(~empty) if not empty.all() else np.arange(table.n)
    drawn = items if len(items) <= SAMPLE else np.sort(rng.choice(items, SAMPLE, replace=False))
    sample = Sample(table.rows(drawn), named(given.labels, drawn), varying, table.backend)

    choice = _treatment(sample, facts.low.min(), options)
    outcome, locator = sample.order(choice.best, METRICS.get(options.metric or ""), options)
    if locator.places_zeros:
        empty, items = facts.unknown, np.flatnonzero(~facts.unknown)
    notes = _blanks(given, empty, ~varying) + _absences(sample.rows, facts.low.min())
    if locator.normaliser.filled and not locator.metric:
        notes.append(
            "Most rows have no known feature in common, and which cells are NaN follows a pattern. "
            "That says where a row belongs, so those cells count as 0. Fill them in to avoid this."
        )
    if choice.rival and not sample.agrees(outcome.estimate, choice.rival, options):
        notes.append(
            f"The table was treated as {choice.best}, but may hold {choice.rival}, which gives "
            f'another order. Pass treat_as="{choice.best}" or treat_as="{choice.rival}".'
        )

    estimate, knots = outcome.estimate, np.tile([-0.5, len(drawn) - 0.5], (2, 1))
    normaliser = locator.normaliser
    if len(drawn) < len(items):
        normaliser = replace(normaliser, narrow=_is_moderate((facts.high - facts.low)[varying]))
        position, spread = replace(locator, normaliser=normaliser)(table)[:, items]
        estimate = outcome.estimate.resampled(position, spread).aligned_with(items)
        placed = np.flatnonzero(np.isfinite(spread))
        some = placed[np.argsort(position[placed])][evenly_spaced(len(placed), SAMPLE)]
        knots = np.array([position[some], estimate.position[some]]) if len(some) else knots
        outcome = replace(outcome, notes=[])
    estimate = estimate.with_blanks(empty & (len(items) < table.n))
    estimate = directed(estimate, known.start, known.pairs)  # the columns follow it

    rows = replace(outcome, estimate=estimate, notes=[*outcome.notes, *notes])
    columns = _order_columns(table, normaliser, estimate, varying)
    return TableOutcome(rows, columns, locator, knots, choice.best)


def _is_moderate(ranges: np.ndarray) -> bool:
    """Whether columns with these ranges lose nothing in float32, once they are centred."""
    return bool(((ranges > 1 / MODERATE) & (ranges < MODERATE)).all())


def _treatment(sample: Sample, lowest: float, options: Options) -> Choice:
    if options.treat_as == "counts" and lowest < 0:
        raise InputError(
            f'treat_as="counts" allows no negative cell, but the table has {lowest:g}. Use NaN '
            'for a missing cell, or treat_as="measurements".'
        )
    if options.treat_as != "auto":
        return Choice(options.treat_as)
    choice = choose_treatment(sample.rows, sample.varying, lowest)
    by_metric = options.metric or options.method == "paper"  # only the columns then depend on it
    return Choice(choice.best) if by_metric else choice


def _order_columns(
    table: Table, normaliser: Normaliser, rows: Estimate, varying: np.ndarray
) -> Estimate:
    groups = np.where(np.isfinite(rows.spread), rows.groups, -1)
    if not varying.any() or (groups < 0).all():
        return Estimate.unknown(table.width)
    position, spread = column_places(table, normaliser, rows.rank, groups, rows.rings)
    return rows.resampled(position[varying], spread[varying]).with_blanks(~varying)


def _blanks(given: TableInput, empty: np.ndarray, constant: np.ndarray) -> list[str]:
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


def _absences(sample: Cells, lowest: float) -> list[str]:
    """Pivoting counts leaves NaN where nothing was found."""
    if sample.missing is None or not 0 < lowest <= RARE:
        return []
    sample = sample.on_host()
    share = sample.missing.sum() / np.prod(sample.shape)
    note = (
        f"{share:.0%} of the cells are NaN, and are treated as missing, yet none is 0. If they "
        "mean that nothing was found, fill them with 0."
    )
    return [note] * (not (sample.here % 1).any())
