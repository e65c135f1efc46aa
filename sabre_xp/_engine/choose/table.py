"""The likelihood as a criterion for a table, whose rows are smooth curves plus noise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from ..._orders import evenly_spaced
from ..._progress import stage
from ..._table import Cells, first_component, is_noise
from ..assess import Rivals
from ..data import TableData
from ..graph import NODES
from ..refine import Curves, Placement, fit_curves
from .candidates import Candidate
from .neighbours import Neighbours
from .select import Batch, Criterion, Field

UNMOVED = 0.93  # agreement with a start; its passes keep more, and a search that leans on it less


class TableLikelihood(Criterion):
    """Compares orders by how well their curves predict rows that they were not fitted to.

    A table has no quick sign of shared noise. So an order may challenge the first only if its own
    residuals are nothing but noise.
    """

    def __init__(self, neighbours: Neighbours, first: Candidate) -> None:
        self._neighbours, self._problem, self._first = neighbours, neighbours.problem, first
        self._data = cast(TableData, self._problem.data)
        self.margin = 2 * math.sqrt(self._problem.n)  # as for a matrix

    def candidates(self, first: Candidate) -> Iterator[Batch]:
        """Yield the first order with its shapes, and then the other proposals and a component."""
        problem, neighbours = self._problem, self._neighbours
        (shapes,) = neighbours.candidates(first)
        shapes = [each for each in shapes if not each.is_noise]
        if is_noise(self._some_rows.minus(self._some_rows.column_means()).values):
            anywhere = replace(first.placed, spread=np.full(problem.n, problem.n))  # flat curves
            shapes.append(replace(first, placed=anywhere, is_noise=True))
        yield shapes

        proposals = filter(neighbours.admits, problem.other_proposals(first))
        others = [neighbours.refined(problem.unfolded(each)) for each in proposals]
        if problem.allows(ring=False):
            *_, placed = self._data.passes(self._component, False)
            others.append(problem.as_candidate(placed, False))
        yield [each for each in others if is_noise(self._curves(each).residuals(self._some_rows))]

    @stage("misfit")
    def cost(self, candidate: Candidate) -> float:
        """Return the sum over rows x of -log(mean over places t of p(x | curves at t)).

        Each row's curves are fitted to the other folds. Even so, a search gains some `_luck`, which
        is added back unless the order is just the first principal component. Curves fit a ring that
        is cut open as well as a closed one, so a ring that has passed its tests wins a close call.
        """
        rows, placed = self._data.rows, candidate.placed
        _, folds = fit_curves(
            rows, self._data.model, placed.position, placed.spread, candidate.ring
        )
        misfit = 0.0
        for fold in folds:
            by_place = fold.curves.log_likelihoods(fold.rows, self._first_curves)
            best = by_place.max(axis=1, keepdims=True)
            misfit -= best.sum() + np.log(np.exp(by_place - best).mean(axis=1)).sum()
        if candidate.is_noise or placed.agreement(self._component) > UNMOVED:
            return float(misfit)
        return float(misfit + self._luck - candidate.ring * self.margin)

    def is_firm(self, field: Field) -> bool:
        """Return whether the neighbours vouch for the winner. Curves cannot judge parts."""
        return bool(field.winner.parts) or self._neighbours.vouch_for(field.winner)

    def rivals(self, field: Field) -> Rivals | None:
        return self._neighbours.rivals(field)

    @cached_property
    def _component(self) -> Placement:
        """Return the rows along their first principal component, which no search has fitted."""
        scores = first_component(self._data.rows, self._first.placed.position)
        return Placement.at(np.argsort(scores), 0)

    @cached_property
    def _luck(self) -> float:
        """Return what a search gains by fitting the noise, which is about a nat in each curve.

        If the rows differ in nothing but their level, it has had nothing else to fit.
        """
        curves = self._data.rows.shape[1]
        only_levels = is_noise(self._first_curves.flat().residuals(self._some_rows))
        return 2 * curves + self.margin if only_levels else curves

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
