"""Order a sample of a table's rows, under one treatment."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import Array, Backend
from .._engine.choose import fits_better
from .._engine.refine import Counts, Curves, Incidence, Measurements, fit_curves
from .._estimate import Doubt, Estimate, GroupModel
from .._input import Input
from .._matrix import DenseMatrix
from .._options import Options
from .._orders import evenly_spaced, ranks, signed_gap
from .._result import Locator
from .._table import METRICS, Cells, Metric, Normaliser, row_similarities, squared_correlation
from .matrix import Outcome, order_matrix
from .solver import noiseless_order

SECOND_OPINION = 256  # rows; so few need no merging, and show whether two orders differ
ALIKE = 0.8  # correlation of the gaps between rows in two orders; about a tau of 0.8
TWO_READINGS = (
    "The rows have one order by their overall level, and another by their pattern once that level "
    'is taken out. This is the latter. Pass treat_as="coordinates" to keep the levels.'
)


@dataclass(frozen=True)
class Sample:
    """Some `rows` of a table with their `labels`, and the columns that vary in the whole table."""

    rows: Cells
    labels: list
    varying: np.ndarray
    backend: Backend

    def order(
        self, treatment: str, metric: Metric | None, options: Options
    ) -> tuple[Outcome, Locator]:
        """Return the order of the rows under a treatment, and what places further rows in it."""
        normaliser = Normaliser.of(self.rows, self.varying, treatment)
        metric = metric or self._special_metric(treatment, normaliser, options)
        if metric:
            outcome = order_matrix(self._input(metric(self.rows, self.rows)), options)
            return outcome, Locator(outcome.estimate, normaliser, metric, self.rows.on_host())

        outcome = self._ordered(normaliser, options)
        if treatment == "measurements":
            normaliser, outcome = self._best_reading(normaliser, outcome, options)

        rows = normaliser(self.rows)
        estimate = outcome.estimate
        models = [_with_curves(group, rows, _model(normaliser)) for group in estimate.group_models]
        locator = Locator(replace(estimate, group_models=tuple(models)), normaliser, None, None)
        # The similarities are our own, so they cannot be of the wrong kind.
        doubts: list[Doubt] = [doubt for doubt in outcome.doubts if doubt is not Doubt.backwards]
        return replace(outcome, doubts=doubts), locator

    def agrees(self, estimate: Estimate, treatment: str, options: Options) -> bool:
        """Return whether another treatment gives some of the rows much the same order."""
        some = evenly_spaced(len(self.labels), SECOND_OPINION)
        fewer = replace(self, rows=self.rows.take(some), labels=some.tolist())
        return _are_alike(estimate, fewer.order(treatment, None, options)[0].estimate)

    def _best_reading(
        self, plain: Normaliser, outcome: Outcome, options: Options
    ) -> tuple[Normaliser, Outcome]:
        """Return the rows' reading: as they are, without their levels, or with their holes filled.

        Days differ mainly in their mean temperature, and that is their order. Spectra differ in
        brightness, and that is not. A level always fits well, so it gives way to any other order
        that is stable too. If neither is stable, the fit decides. Holes say least, and come last.
        """
        best = plain
        if levelled := plain.standardising(self.rows):
            rival = self._ordered(levelled, options)
            if outcome.is_stable:
                if rival.is_stable and not _are_alike(outcome.estimate, rival.estimate):
                    return levelled, replace(rival, notes=[*rival.notes, TWO_READINGS])
            elif rival.is_stable or fits_better(plain(self.rows), rival.estimate, outcome.estimate):
                best, outcome = levelled, rival
        filled = None if outcome.is_stable else plain.filling(self.rows)
        if filled and (rival := self._ordered(filled, options)).is_stable:
            return filled, rival
        return best, outcome

    def _ordered(self, normaliser: Normaliser, options: Options) -> Outcome:
        """Return the order of the normalised rows, by curves that are fitted to them."""
        rows = normaliser(self.rows)
        similarities = row_similarities(rows, normaliser.abundances)
        return order_matrix(self._input(similarities), options, rows, _model(normaliser))

    def _special_metric(
        self, treatment: str, normaliser: Normaliser, options: Options
    ) -> Metric | None:
        """Return the metric for a table that curves do not suit, and else None."""
        if options.method == "paper" or not len(normaliser.columns):
            return METRICS["cosine"]
        if treatment == "genotypes":
            return squared_correlation
        if normaliser.incidence:
            shared = DenseMatrix(
                METRICS["dot"](self.rows, self.rows), Backend.of(self.rows.reference)
            )
            if noiseless_order(shared, 1) is not None:
                return METRICS["dot"]
        return None

    def _input(self, similarities: Array) -> Input:
        """Return the rows' similarities as the input of a matrix."""
        return Input(DenseMatrix(similarities, self.backend), 1, self.labels, self.backend)


def _are_alike(estimate: Estimate, other: Estimate) -> bool:
    """Return whether two orders put much the same pairs close together.

    They are compared on the rows of a second opinion, which may be all that `other` has.
    """
    ring = estimate.circular or other.circular

    def gaps(position: np.ndarray) -> np.ndarray:
        place = ranks(position[evenly_spaced(len(position), SECOND_OPINION)])
        return abs(signed_gap(place[:, None] - place, len(place), ring)).ravel()

    if len(other.position) < 3:
        return True
    return bool(np.corrcoef(gaps(estimate.position), gaps(other.position))[0, 1] > ALIKE)


def _model(normaliser: Normaliser) -> type[Curves]:
    """Return the kind of curves that suits rows which are normalised in this way."""
    if normaliser.incidence:
        return Incidence
    return Counts if normaliser.abundances else Measurements


def _with_curves(group_model: GroupModel, rows: Cells, model: type[Curves]) -> GroupModel:
    """Return a group's model with curves, which an exact or unrefined order lacks so far."""
    if group_model.model is not None:
        return group_model
    exact = np.zeros(len(group_model.items))
    curves, _ = fit_curves(
        rows.take(group_model.items), model, group_model.position, exact, group_model.ring
    )
    return replace(group_model, model=curves)
