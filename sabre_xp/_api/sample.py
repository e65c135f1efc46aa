"""Order a sample of a table's rows, under one treatment."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import Array, Backend
from .._engine.assess import Doubt, Estimate
from .._engine.contest import fits_better
from .._engine.refine import Counts, Curves, Guide, Incidence, Measurements, fit_curves
from .._input import Input
from .._matrix import DenseMatrix
from .._options import Options
from .._orders import evenly_spaced, ranks, signed_gap
from .._result import Locator
from .._table import METRICS, Cells, Metric, Normaliser, likeness, squared_correlation
from .matrix import Outcome, order_matrix
from .solver import noiseless_order

SECOND_OPINION = 256  # rows; so few need no merging, and show whether two orders differ
ALIKE = 0.8  # correlation of the gaps between rows in two orders; about a tau of 0.8


@dataclass(frozen=True)
class Sample:
    """Some `rows` with their `labels`, and the columns that vary in the whole table."""

    rows: Cells
    labels: list
    varying: np.ndarray
    backend: Backend

    def order(
        self, treatment: str, metric: Metric | None, options: Options
    ) -> tuple[Outcome, Locator]:
        normaliser = Normaliser.of(self.rows, self.varying, treatment)
        if metric := metric or self._special_metric(treatment, normaliser, options):
            outcome = order_matrix(self._input(metric(self.rows, self.rows)), options)
            return outcome, Locator(outcome.estimate, normaliser, metric, self.rows.on_host())

        outcome = self._ordered(normaliser, options)
        # Days differ mainly in their mean temperature, and that is their order. Neurons differ in
        # baseline and brightness, and that is not. So both ways are tried, and the fit decides.
        if treatment == "measurements" and (other := normaliser.standardising(self.rows)):
            rival = self._ordered(other, options)
            if fits_better(normaliser(self.rows), rival.estimate, outcome.estimate):
                normaliser, outcome = other, rival

        rows, model = normaliser(self.rows), _model(normaliser)
        guides = tuple(_with_curves(guide, rows, model) for guide in outcome.estimate.guides)
        locator = Locator(replace(outcome.estimate, guides=guides), normaliser, None, None)
        doubts: list[Doubt] = [doubt for doubt in outcome.doubts if doubt is not Doubt.backwards]
        return replace(outcome, doubts=doubts), locator

    def agrees(self, estimate: Estimate, treatment: str, options: Options) -> bool:
        """Whether another treatment gives some of the rows much the same order."""
        some = evenly_spaced(len(self.labels), SECOND_OPINION)
        fewer = replace(self, rows=self.rows.take(some), labels=some.tolist())
        other = fewer.order(treatment, None, options)[0].estimate
        ring = estimate.circular or other.circular
        places = ranks(estimate.position[some]), ranks(other.position)
        gaps = [
            abs(signed_gap(place[:, None] - place, len(some), ring)).ravel() for place in places
        ]
        return len(some) < 3 or np.corrcoef(gaps)[0, 1] > ALIKE

    def _ordered(self, normaliser: Normaliser, options: Options) -> Outcome:
        rows = normaliser(self.rows)
        similarities = likeness(rows, normaliser.abundances)
        return order_matrix(self._input(similarities), options, rows, _model(normaliser))

    def _special_metric(
        self, treatment: str, normaliser: Normaliser, options: Options
    ) -> Metric | None:
        """A metric for the tables that curves do not suit."""
        if options.method == "paper" or not len(normaliser.columns):
            return METRICS["cosine"]
        if treatment == "genotypes":
            return squared_correlation
        if normaliser.incidence:
            shared = DenseMatrix(METRICS["dot"](self.rows, self.rows), Backend.of(self.rows.here))
            if noiseless_order(shared, 1) is not None:
                return METRICS["dot"]
        return None

    def _input(self, similarities: Array) -> Input:
        return Input(DenseMatrix(similarities, self.backend), 1, self.labels, self.backend)


def _model(normaliser: Normaliser) -> type[Curves]:
    if normaliser.incidence:
        return Incidence
    return Counts if normaliser.abundances else Measurements


def _with_curves(guide: Guide, rows: Cells, model: type[Curves]) -> Guide:
    """Return the guide with a model, which an exact or unrefined order does not have yet."""
    if guide.model is not None:
        return guide
    exact = np.zeros(len(guide.items))
    curves, _ = fit_curves(rows.take(guide.items), model, guide.position, exact, guide.ring)
    return replace(guide, model=curves)
