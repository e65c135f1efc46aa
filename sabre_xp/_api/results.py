"""From an outcome to a `Seriation`: keep the caller's known pairs, and wrap it up."""

from dataclasses import replace

import numpy as np

from .._arrange import constrained, contradicted
from .._backend import Backend
from .._input import Input, KnownOrder, Labels, TableInput, listing, named
from .._result import ByFeatures, BySimilarities, Placer, Seriation, ordered_members
from .matrix import Outcome
from .table import TableOutcome


def with_known_pairs(outcome: Outcome, known: KnownOrder, labels: Labels) -> Outcome:
    """Return the outcome with its start, and with each pair of `before` in order.

    It must have its direction already. Its notes say where the data disagree with the caller.
    """
    estimate = outcome.estimate
    notes = list(outcome.notes)
    is_blank = np.isinf(estimate.spread)
    if len(known.start) and is_blank[known.start].all() and not is_blank.all():
        notes.append(
            f"Nothing places the start, {listing(named(labels, known.start))}, so it was ignored. "
            "Choose an item that has data."
        )
    elif len(known.start):
        estimate = replace(estimate, start=known.start[~is_blank[known.start]])
    if not len(known.pairs):
        return replace(outcome, estimate=estimate, notes=notes)
    against = [tuple(named(labels, pair)) for pair in contradicted(estimate, known.pairs)]
    if against:
        notes.append(
            f"The data strongly contradict these pairs of `before`: {listing(against)}. The order "
            "keeps them all the same. Check them, and that each names its earlier item first."
        )
    return replace(outcome, estimate=constrained(estimate, known.pairs), notes=notes)


def matrix_result(outcome: Outcome, given: Input) -> Seriation:
    """Return the `Seriation` of a matrix."""
    placer = BySimilarities(given.labels, given.sense, given.far, flags_outliers=True)
    return _result(outcome, given.labels, given.home, given.matrix.backend, placer)


def table_result(found: TableOutcome, given: TableInput) -> Seriation:
    """Return the `Seriation` of a table's rows, which holds that of its columns."""
    backends = given.home, given.table.backend
    placer = ByFeatures(
        given.features, given.table.width, found.locator, found.knots, flags_outliers=True
    )
    columns = _result(replace(found.rows, estimate=found.columns), given.features, *backends, None)
    rows = _result(found.rows, given.labels, *backends, placer)
    columns = replace(columns, treated_as=found.treatment)
    return replace(rows, columns=columns, treated_as=found.treatment)


def with_index_names(result: Seriation, rows: tuple, columns: tuple) -> Seriation:
    """Return the result with these names for the index of its items, and of its features."""
    features = result.columns and replace(result.columns, _index_names=columns)
    return replace(result, _index_names=rows, columns=features)


def _result(
    outcome: Outcome, labels: Labels, home: Backend, used: Backend, placer: Placer | None
) -> Seriation:
    """Return a `Seriation` whose arrays are on the back end `home`. The work ran on `used`."""
    return Seriation(
        **ordered_members(outcome.estimate, labels, home),
        method=outcome.method,
        backend=used.name,
        sigma=outcome.sigma,
        deltas=outcome.deltas,
        kappa=outcome.kappa,
        reliable=not outcome.doubts,
        doubts=tuple(doubt.name for doubt in outcome.doubts),
        circular=outcome.estimate.circular,
        stability=outcome.estimate.stability,
        columns=None,
        _placer=placer,
    )
