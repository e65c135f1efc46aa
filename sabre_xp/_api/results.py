"""Wrap up an outcome as a `Seriation`."""

from dataclasses import replace

from .._backend import Backend
from .._input import Input, Labels, TableInput
from .._result import ByFeatures, BySimilarities, Placer, Seriation, ordered_members
from .matrix import Outcome
from .table import TableOutcome


def matrix_result(outcome: Outcome, given: Input) -> Seriation:
    placer = BySimilarities(given.labels, given.sense, given.far, wary=True)
    return _result(outcome, given.labels, given.home, given.matrix.backend, placer)


def table_result(found: TableOutcome, given: TableInput) -> Seriation:
    backends = given.home, given.table.backend
    placer = ByFeatures(given.features, given.table.width, found.locator, found.knots, wary=True)
    columns = _result(replace(found.rows, estimate=found.columns), given.features, *backends, None)
    rows = _result(found.rows, given.labels, *backends, placer)
    columns = replace(columns, treated_as=found.treatment)
    return replace(rows, columns=columns, treated_as=found.treatment)


def _result(
    outcome: Outcome, labels: Labels, home: Backend, used: Backend, placer: Placer | None
) -> Seriation:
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
