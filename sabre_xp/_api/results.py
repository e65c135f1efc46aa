"""Wrap up an outcome as a `Seriation`."""

from dataclasses import replace

from .._backend import Backend
from .._input import Input, Labels, TableInput, named
from .._orders import inverse
from .._result import ByFeatures, BySimilarities, Placer, Seriation
from .matrix import Outcome
from .table import TableOutcome


def matrix_result(outcome: Outcome, given: Input) -> Seriation:
    placer = BySimilarities(given.labels, given.sense, given.far)
    return _result(outcome, given.labels, given.home, given.matrix.backend, placer)


def table_result(found: TableOutcome, given: TableInput) -> Seriation:
    backends = given.home, given.table.backend
    placer = ByFeatures(given.features, given.table.width, found.locator, found.knots)
    columns = _result(replace(found.rows, estimate=found.columns), given.features, *backends, None)
    rows = _result(found.rows, given.labels, *backends, placer)
    columns = replace(columns, treated_as=found.treatment)
    return replace(rows, columns=columns, treated_as=found.treatment)


def _result(
    outcome: Outcome, labels: Labels, home: Backend, used: Backend, placer: Placer | None
) -> Seriation:
    estimate, order = outcome.estimate, outcome.estimate.order
    return Seriation(
        home.put(order),
        home.put(inverse(order)),
        home.put(estimate.position.astype(home.widest_float)),
        labels and named(labels, order),
        outcome.method,
        used.name,
        outcome.sigma,
        outcome.deltas,
        not outcome.doubts,
        doubts=tuple(doubt.name for doubt in outcome.doubts),
        groups=home.put(estimate.groups),
        circular=estimate.circular,
        stability=estimate.stability,
        links=home.put(estimate.links.astype(home.widest_float)),
        columns=None,
        _estimate=estimate,
        _placer=placer,
    )
