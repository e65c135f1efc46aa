"""The likelihood as a criterion for a table, whose rows are smooth curves plus noise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import cast

import numpy as np

from ..._estimate import Estimate
from ..._orders import evenly_spaced
from ..._progress import stage
from ..._table import Cells, first_component, is_noise
from ..assess import Rivals
from ..data import TableData
from ..graph import NODES
from ..refine import Curves, Measurements, Placement, fit_curves
from .candidates import Candidate
from .neighbours import Neighbours
from .select import Batch, Criterion, Field


class TableLikelihood(Criterion):
    """Compares orders by how well their curves predict rows that they were not fitted to.

    A table has no quick sign of shared noise. So an order may challenge the first only if its own
    residuals are nothing but noise, or if the rows differ only in their level.
    """

    def __init__(self, neighbours: Neighbours, first: Candidate) -> None:
        self._neighbours, self._problem, self._first = neighbours, neighbours.problem, first
        self._data = cast(TableData, self._problem.data)
        self.margin = 2 * math.sqrt(self._problem.n)  # as for a matrix
        self._component: Candidate | None = None

    def candidates(self, first: Candidate) -> Iterator[Batch]:
        """Yield the first order with its shapes, and then the other proposals and a component."""
        problem, neighbours = self._problem, self._neighbours
        parts = neighbours.parts(first)
        shapes = [replace(first, parts=parts), first] if parts else [first]
        may_be_noise = is_noise(self._some_rows.minus(self._some_rows.column_means()).values)
        if may_be_noise:
            anywhere = replace(first.placed, spread=np.full(problem.n, problem.n))  # flat curves
            shapes.append(replace(first, placed=anywhere, is_noise=True))
        yield shapes

        proposals = filter(neighbours.admits, problem.other_proposals(first))
        others = [neighbours.refined(each) for each in proposals]
        if problem.allows(ring=False) and not may_be_noise:  # or no component stands out
            scores = first_component(self._data.rows, first.placed.position)
            placed = Placement.at(np.argsort(scores), 0)
            # Where the level is all there is, later passes would only follow the noise.
            *_, placed = islice(self._data.passes(placed, False), 1 if self._only_levels else None)
            self._component = problem.as_candidate(placed, False)
            others.append(self._component)
        yield [each for each in others if self._only_levels or self._leaves_only_noise(each)]

    def _leaves_only_noise(self, candidate: Candidate) -> bool:
        """Return whether no component of a candidate's residuals stands out."""
        return is_noise(self._curves(candidate).residuals(self._some_rows))

    def cost(self, candidate: Candidate) -> float:
        """Return the misfit plus a search's `_luck`, unless it began as the first component.

        Curves fit an open ring as well as a closed one, so a ring that has passed its tests wins a
        close call.
        """
        misfit = _misfit(self._data.rows, candidate.placed, candidate.ring, self._first_curves)
        if candidate.is_noise or candidate is self._component:
            return misfit
        return misfit + self._luck - candidate.ring * self.margin

    def is_firm(self, field: Field) -> bool:
        """Return whether the neighbours vouch for the winner. Curves cannot judge parts."""
        return bool(field.winner.parts) or self._neighbours.vouch_for(field.winner)

    def rivals(self, field: Field) -> Rivals | None:
        return self._neighbours.rivals(field)

    @cached_property
    def _luck(self) -> float:
        """Return what a search gains by fitting the noise, which is about a nat in each curve.

        If the rows differ in nothing but their level, it has had nothing else to fit, and has also
        placed each row by its own noise. A true order gains well over a nat for each row.
        """
        rows, curves = self._data.rows.shape
        return 2 * curves + rows / 2 if self._only_levels else curves

    @cached_property
    def _only_levels(self) -> bool:
        """Return whether the rows differ in nothing but their level, beyond noise."""
        return is_noise(self._first_curves.flat().residuals(self._some_rows))

    @cached_property
    def _first_curves(self) -> Curves:
        """Return the curves of the first order, whose units all costs share."""
        return self._curves(self._first)

    def _curves(self, candidate: Candidate) -> Curves:
        """Return the curves of all rows in a candidate's order."""
        data, placed = self._data, candidate.placed
        return fit_curves(data.rows, data.model, placed.position, placed.spread, candidate.ring)[0]

    @cached_property
    def _some_rows(self) -> Cells:
        """Return enough dense rows on the host to show what an order leaves unexplained."""
        return self._data.rows.take(evenly_spaced(self._problem.n, NODES)).dense().on_host()


def fits_better(rows: Cells, rival: Estimate, plain: Estimate) -> bool:
    """Return whether the `rival` order of some measurements fits clearly better than the other."""
    first, second = Placement.at(plain.order, 0), Placement.at(rival.order, 0)
    curves, _ = fit_curves(rows, Measurements, first.position, first.spread, plain.circular)
    improvement = _misfit(rows, first, plain.circular, curves)
    improvement -= _misfit(rows, second, rival.circular, curves)
    luck = rows.shape[1]  # what an order gains by fitting the noise in each curve
    return improvement > 2 * luck


@stage("misfit")
def _misfit(rows: Cells, placed: Placement, ring: bool, first: Curves) -> float:
    """Return the sum over rows x of -log(mean over places t of p(x | curves at t)).

    Each row's curves are fitted to the other folds, and its units are those of the `first` curves.
    """
    _, folds = fit_curves(rows, type(first), placed.position, placed.spread, ring)
    misfit = 0.0
    for fold in folds:
        by_place = fold.curves.log_likelihoods(fold.rows, first)
        best = by_place.max(axis=1, keepdims=True)
        misfit -= best.sum() + np.log(np.exp(by_place - best).mean(axis=1)).sum()
    return float(misfit)
