"""Order a sample of a table's rows, under one treatment."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import Array, Backend
from .._engine.assess import Doubt, Estimate
from .._engine.refine import Curves, Guide, Pooled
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

        rows, counts = normaliser(self.rows), normaliser.abundances
        outcome = order_matrix(self._input(likeness(rows, counts)), options, rows, counts)
        guides = tuple(_with_curves(guide, rows, counts) for guide in outcome.estimate.guides)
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


def _with_curves(guide: Guide, rows: Cells, counts: bool) -> Guide:
    """An order that is exact, or that was not refined, has no model yet."""
    if guide.model is not None:
        return guide
    own, rank = rows.take(guide.items), ranks(guide.position)
    pooled = Pooled.of(own, rank, len(rank), guide.ring, counts)
    curves = Curves.of(pooled, pooled.best_width()).with_noise_of(own, rank, 0 * rank)
    return replace(guide, model=curves)
