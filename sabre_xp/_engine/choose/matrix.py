"""The likelihood as a criterion for a matrix with independent noise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..anneal import MOST_NODES, anneal, node_count
from ..assess import Rivals, are_alike, rejoined
from ..constants import LOOSE_JOIN
from ..graph import NODES, cut_weights
from ..propose import spectral
from ..refine import SHARED, Placement, unfold_runs
from ..shapes import Parts
from ..summarise import Runs
from .candidates import Candidate
from .misfit import Fit, MatrixMisfit
from .neighbours import Neighbours
from .score import has_trend
from .select import Batch, Criterion, Field, remembered

BY_CHANCE = 4  # margins; a search can gain so many by fitting the noise in a few items
QUICK = 3  # passes; a start that needs more was poor, and may have left a fold


class MatrixLikelihood(Criterion):
    """Compares orders and shapes by their misfit, and improves them by annealing."""

    def __init__(self, neighbours: Neighbours, first: Candidate) -> None:
        self._neighbours, self._problem, self._first = neighbours, neighbours.problem, first
        # Two refinements of one order differ by about the root of n.
        self.margin = 2 * math.sqrt(self._problem.n)
        self._parts: Parts | None = None
        self._annealed: Batch = []  # what each round of annealing gave

    @cached_property
    def _misfit(self) -> MatrixMisfit:
        """Return the measure of misfit, with the noise of the first order."""
        return MatrixMisfit.of(self._problem.data, self._first.placed, self._first.ring)

    @remembered
    def _fit(self, placed: Placement, ring: bool) -> Fit:
        """Return the fit of an order, which its shapes, its runs and its rivals all need."""
        return self._misfit.fit(placed, ring)

    def _is_vouched_for(self, candidate: Candidate) -> bool:
        """Return whether this is the first order, and the neighbours see no doubt in it."""
        return candidate is self._first and self._neighbours.vouch_for(candidate)

    def candidates(self, first: Candidate) -> Iterator[Batch]:
        """Yield the first order with its shapes, and then all other proposals, refined."""
        problem = self._problem
        (shapes,) = self._neighbours.candidates(first)
        self._parts = shapes[0].parts
        orders = self._in_each_shape(first)
        if any(each.is_noise for each in shapes):
            best_guess = self._spectral if problem.allows(ring=False) else first
            orders.append(replace(best_guess, is_noise=True))
        yield orders
        refined = map(self._neighbours.refined, problem.other_proposals(first))
        yield [each for candidate in refined for each in self._in_each_shape(candidate)]

    @cached_property
    def _spectral(self) -> Candidate:
        """Return the spectral order, which no search has fitted to the noise."""
        problem = self._problem
        return problem.unfolded(*spectral(problem.summary, problem.rng))

    def _in_each_shape(self, order: Candidate) -> Batch:
        """Return a ring also cut open, and a line also in the parts that were proposed."""
        if not order.ring:
            return [order, replace(order, parts=self._parts)] if self._parts else [order]
        if not self._problem.allows(ring=False):
            return [order]
        runs = self._runs(order)
        joins = cut_weights(runs.weights)
        cut = runs.sizes[: np.argmin(joins)].sum()
        start = replace(order.placed, position=(order.placed.rank - cut) % self._problem.n)
        line = self._problem.as_candidate(next(self._problem.data.passes(start, False)), False)
        # A narrow band fits as well with its ends side by side, though nothing joins them.
        rings = [order] if joins.min() >= LOOSE_JOIN else []
        return rings + self._in_each_shape(line)

    def cost(self, candidate: Candidate) -> float:
        """Return the `_weighed` misfit, or infinity for an order whose residuals are shared.

        The likelihood does not hold for that, as for a path that winds through a body.
        """
        is_unfair = candidate.placed.autocorrelation > SHARED and not candidate.is_noise
        return math.inf if is_unfair else self._weighed(candidate)

    @remembered
    def _weighed(self, candidate: Candidate) -> float:
        """Return the misfit, less a bonus for agreeing with the spectral order.

        That settles close calls. In a narrow band the spectral order is chance, and so has no say.
        """
        agreement = candidate.placed.agreement(self._spectral.placed)
        return self._misfit_of(candidate) - BY_CHANCE * self.margin * agreement

    def _misfit_of(self, candidate: Candidate) -> float:
        """Return the misfit, with a price for what an order or a ring can gain by chance."""
        if candidate.is_noise:  # the best of the n! orders of noise gains less than log n!
            return -math.lgamma(self._problem.n + 1)
        fit = self._fit(candidate.placed, candidate.ring)
        if candidate.parts:
            summary = self._problem.summary
            return fit.misfit + self._misfit.of_parting(summary, candidate.parts, fit.coordinates)
        return fit.misfit + candidate.ring * self.margin / 2

    def improved(self, field: Field) -> Batch:
        """Return the best order after a round of annealing, unless that only brings it back."""
        problem, start = self._problem, self._best_order(field)
        runs = self._runs(start)
        order = anneal(runs, problem.data.scale.discrete, start.ring, problem.rng)
        placed = unfold_runs(runs, order).balanced(1 / problem.summariser.gains)
        rough = replace(placed, spread=np.full(problem.n, problem.n / runs.count))
        if self._is_vouched_for(start) and are_alike(start.placed, rough, start.ring):
            self._annealed.append(start)
            return []
        *_, placed = problem.data.passes(placed, start.ring)
        self._annealed.append(found := problem.as_candidate(placed, start.ring))
        improvement = self._misfit_of(start) - self._misfit_of(found)
        if improvement < BY_CHANCE * self.margin and are_alike(start.placed, placed, start.ring):
            return []  # it would only fit more of the noise
        return self._in_each_shape(found)

    def is_firm(self, field: Field) -> bool:
        """Return whether the best order came back in as many rounds of annealing as it needs."""
        problem, best = self._problem, self._best_order(field)
        # Among many items, annealing would have only runs of unrelated ones. And many groups are
        # clusters with no order inside, where it is slow and gains nothing.
        if field.winner.is_noise and (problem.n > MOST_NODES or not problem.may_part):
            return True
        needed = 2
        if self._is_vouched_for(field.winner):
            # Among few items, a narrow band may hide a fold, and a round costs little.
            may_be_folded = problem.n <= NODES and not has_trend(problem.summary, best.proposal)
            needed = 1 if best.placed.passes > QUICK or may_be_folded else 0
        rounds = [each.placed for each in self._annealed if each.ring == best.ring]
        last = rounds[len(rounds) - needed :]
        return len(rounds) >= needed and all(are_alike(best.placed, p, best.ring) for p in last)

    def rivals(self, field: Field) -> Rivals | None:
        """Return the orders that fit about as well as the winner, and those that annealing gave."""
        winner = field.winner
        # If a better fit was refused, the likelihood is no guide to the rivals either.
        if self._is_vouched_for(winner) or winner is not self._best_order(field):
            return self._neighbours.rivals(field)
        least, ring = self._misfit_of(winner), winner.ring
        orders = [each for each in field.entered if each.ring == ring and not each.is_noise]
        # A round that is over a nat an item behind was a lost search.
        lost = [each for each in orders if self._misfit_of(each) > least + self._problem.n]
        rivals = [each for each in orders if self._misfit_of(each) < least + self.margin]
        rivals += [each for each in self._annealed if each.ring == ring and each not in lost]
        runs = self._runs(winner)
        ties = [runs.node_order(each.placed.rank, ring) for each in rivals]
        ties += [] if ring else self._other_joins(runs, winner.placed)
        return Rivals(runs, ties, ties)

    def _other_joins(self, runs: Runs, line: Placement) -> list[np.ndarray]:
        """Return the other ways to join the sides of a line's weakest join that could be right."""
        end = max(runs.count // 32, 1)  # a join very near an end hardly matters
        cut = end + int(np.argmin(cut_weights(runs.weights)[end : runs.count + 1 - end]))
        others = rejoined(np.arange(runs.count), cut)
        # Of the four ways to join two unrelated sides, one always fits best by chance.
        sides = Parts(np.where(runs.nodes < cut, 0, 1), line.position)
        fit = self._fit(line, False)
        if self._misfit.of_parting(runs, sides, fit.coordinates) < 0:
            return others
        # Both sides keep their items' places, so the margin between refinements does not apply.
        # The best of about n^2 wrong joins can gain only the logarithm of that by chance.
        most = fit.misfit + 2 * math.log(self._problem.n)
        return [each for each in others if self._fit(unfold_runs(runs, each), False).misfit < most]

    def _best_order(self, field: Field) -> Candidate:
        """Return the order that fits best. It may still leave a fold for annealing to undo."""
        orders = [each for each in field.entered if not each.is_noise]
        return min(orders, key=self._weighed) if len(orders) > 1 else orders[0]

    def _runs(self, candidate: Candidate) -> Runs:
        """Return an order cut into as many runs as annealing needs."""
        falloff = self._fit(candidate.placed, candidate.ring).falloff
        return self._problem.summariser.along(candidate.placed.order, node_count(falloff))
