"""Order a table. The engine orders a sample of its rows, and one pass places all among those."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrange import directed
from .._engine.refine import column_places
from .._errors import InputError
from .._estimate import Estimate
from .._input import KnownOrder, TableInput, codes_for_missing, listing, named, survey_table
from .._options import Options
from .._orders import evenly_spaced
from .._result import Locator
from .._table import METRICS, Cells, Choice, Normaliser, Table, choose_treatment
from .matrix import Outcome
from .plan import TABLE_WORK_BYTES
from .sample import Sample

SAMPLE = 2000  # rows; enough to fit the curves, and few enough to hold all their similarities
MODERATE = 1e10  # float32 holds the squares of numbers up to this, and their sums over a table
CODED_ROWS = 256  # enough to show a code that is common enough to matter
RARE = 5  # counts that go this low would also reach 0


@dataclass(frozen=True)
class TableOutcome:
    """The order of a table's rows and of its columns, and what places new rows.

    `knots` maps positions in the locator's sample (row 0) to those among all rows (row 1).
    """

    rows: Outcome
    columns: Estimate
    locator: Locator
    knots: np.ndarray
    treatment: str


def order_table(given: TableInput, options: Options, known: KnownOrder) -> TableOutcome:
    """Return the order of a table's rows, and that of its columns along them."""
    given = replace(given, table=given.table.uploaded(TABLE_WORK_BYTES))
    table = given.table
    facts = survey_table(given)
    varying = facts.low < facts.high
    empty = facts.empty
    lowest = facts.low.min()
    items = np.flatnonzero(~empty) if not empty.all() else np.arange(table.n)
    drawn = _drawn(items, options.seed)
    sample = Sample(table.rows(drawn), named(given.labels, drawn), varying, table.backend)

    choice = _treatment(sample, lowest, options)
    outcome, locator = sample.order(choice.best, METRICS.get(options.metric or ""), options)
    if locator.places_zeros:
        empty = facts.unknown
        items = np.flatnonzero(~facts.unknown)
    notes = _blank_notes(given, empty, ~varying) + _absence_notes(sample.rows, lowest)
    notes += _code_notes(sample.rows, choice.best)
    notes += _treatment_notes(sample, choice, outcome.estimate, locator, options)

    normaliser = locator.normaliser
    if len(drawn) < len(items):
        normaliser = replace(normaliser, narrow=_is_moderate((facts.high - facts.low)[varying]))
        estimate, knots = _all_rows(table, items, outcome, replace(locator, normaliser=normaliser))
    else:
        estimate = outcome.estimate
        knots = _same_scale(len(drawn))
        notes = outcome.notes + notes  # those of a mere sample would give wrong counts
    estimate = estimate.with_blanks(empty & (len(items) < table.n))
    estimate = directed(estimate, known.start, known.pairs)  # the columns follow it

    rows = replace(outcome, estimate=estimate, notes=notes)
    columns = _order_columns(table, normaliser, estimate, varying)
    return TableOutcome(rows, columns, locator, knots, choice.best)


def _drawn(items: np.ndarray, seed: int) -> np.ndarray:
    """Return a random sample of the items in increasing order, or all if they are few."""
    if len(items) <= SAMPLE:
        return items
    return np.sort(np.random.default_rng(seed).choice(items, SAMPLE, replace=False))


def _all_rows(
    table: Table, items: np.ndarray, sample: Outcome, locator: Locator
) -> tuple[Estimate, np.ndarray]:
    """Place the rows of all `items` in the sample's order. Return their order, and the knots."""
    position, spread = locator(table)[:, items]
    estimate = sample.estimate.resampled(position, spread).aligned_with(items)
    placed = np.flatnonzero(np.isfinite(spread))
    if not len(placed):
        return estimate, _same_scale(len(sample.estimate.position))
    some = placed[np.argsort(position[placed])][evenly_spaced(len(placed), SAMPLE)]
    return estimate, np.array([position[some], estimate.position[some]])


def _same_scale(n: int) -> np.ndarray:
    """Return the knots that leave positions among n rows as they are."""
    return np.tile([-0.5, n - 0.5], (2, 1))


def _is_moderate(ranges: np.ndarray) -> bool:
    """Return whether columns with these ranges lose nothing in float32, once they are centred."""
    return bool(((ranges > 1 / MODERATE) & (ranges < MODERATE)).all())


def _treatment(sample: Sample, lowest: float, options: Options) -> Choice:
    """Return the treatment that the caller named, or else the one that suits the sample."""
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
    """Return the order of the columns, by where along the rows each peaks."""
    groups = np.where(np.isfinite(rows.spread), rows.groups, -1)
    if not varying.any() or (groups < 0).all():
        return Estimate.unknown(table.width)
    position, spread = column_places(table, normaliser, rows.rank, groups, rows.rings)
    return rows.resampled(position[varying], spread[varying]).with_blanks(~varying)


def _treatment_notes(
    sample: Sample, choice: Choice, estimate: Estimate, locator: Locator, options: Options
) -> list[str]:
    """Return the warnings about holes that were filled, and about a close choice that matters."""
    notes = []
    if locator.normaliser.filled and not locator.metric:
        notes.append(
            "Which cells are NaN follows a pattern that says where a row belongs. So those cells "
            "count as 0, or among measurements as very low. Fill them in to avoid this."
        )
    if choice.rival and not sample.agrees(estimate, choice.rival, options):
        notes.append(
            f"The table was treated as {choice.best}, but may hold {choice.rival}, which gives "
            f'another order. Pass treat_as="{choice.best}" or treat_as="{choice.rival}".'
        )
    return notes


def _blank_notes(given: TableInput, empty: np.ndarray, constant: np.ndarray) -> list[str]:
    """Return the warnings about empty rows and constant columns."""
    cases = [("rows are empty", given.labels, empty)]
    if given.table.n > 1:
        cases.append(("columns are constant", given.features, constant))
    return [
        f"These {fault}, so nothing places them, and they come last: "
        f"{listing(named(labels, np.flatnonzero(which)))}."
        for fault, labels, which in cases
        if which.any()
    ]


def _code_notes(sample: Cells, treatment: str) -> list[str]:
    """Return the warnings about cells that seem to be codes for a missing value."""
    rows = sample.take(evenly_spaced(sample.shape[0], CODED_ROWS)).dense().on_host()
    known = rows.values.ravel() if rows.missing is None else rows.values[rows.missing == 0]
    return codes_for_missing(known, cannot_be_negative=treatment == "genotypes")


def _absence_notes(sample: Cells, lowest: float) -> list[str]:
    """Return a warning if NaN seems to stand for a count of 0, as it does after a pivot."""
    if sample.missing is None or not 0 < lowest <= RARE:
        return []
    sample = sample.on_host()
    if (sample.reference % 1).any():  # fractions are no counts
        return []
    share = sample.missing.sum() / np.prod(sample.shape)
    return [
        f"{share:.0%} of the cells are NaN, and are treated as missing, yet none is 0. If they "
        "mean that nothing was found, fill them with 0."
    ]
