"""Refine every way to order the data, and keep the order with the least misfit.

That holds only if the winner leaves nothing but noise. Where the noise is shared along rows, a path
that winds through a body would fit best, and the judge's verdict stands.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._orders import ranks
from ..._table import Cells, first_component
from ..assess import STABLE, Estimate, anywhere, assess, assess_by_rivals
from ..data import MatrixData, TableData
from ..graph import flows, opened
from ..judge import Parts, Verdict, suits
from ..propose import Proposal, propose, spectral
from ..refine import Measurements, Placement, refine, unfold, unfold_runs
from ..summarise import Runs, Summariser
from .anneal import anneal, node_count
from .field import Entry, Field, are_alike
from .misfit import MatrixMisfit, TableMisfit, falloff_of
from .parts import parts_fit_better

ROUNDS = 5  # of annealing; more find little but better fits to the noise


@dataclass(frozen=True)
class Contest:
    """Rivals to `first`, which is the refinement of the verdict's order."""

    summariser: Summariser
    verdict: Verdict
    first: Placement
    shape: str
    rng: np.random.Generator

    def of_matrix(self, data: MatrixData) -> Estimate | Parts | None:
        """Return the order or the parts that fit best, or None if the noise is shared."""
        misfit = MatrixMisfit.of(data, self.first, self.verdict.ring)
        field = Field(misfit, data.matrix.n, likelier="line")  # annealing can close any line
        self._enter_proposals(field, data)
        last_rounds = self._anneal(field, data)
        summary, parts = self.verdict.summary, self.verdict.parts
        plain = unfold(summary, spectral(summary, self.rng)[0])
        least, best, ring = field.winner(plain)
        if not misfit.leaves_only_noise(best, ring):
            return None

        falloff = falloff_of(data, self.first, best, ring)
        coordinates = falloff.coordinates[2 * ranks(best.position)]
        if parts and not ring and parts_fit_better(summary, parts, coordinates, misfit.noise):
            return parts
        # The best of the n! orders of noise gains less than log n! on one mean for all entries.
        if self.verdict.noise and -least < math.lgamma(data.matrix.n + 1):
            if self.shape == "circle":
                return None
            # Any search would only have fitted the noise, and the spectral order is the best guess.
            return anywhere(plain, ring=False)

        runs = self.summariser.along(best.order, node_count(falloff))
        # A round that ends far worse than it began is a failed search, and no sign of doubt.
        rivals = [entry.placed for entry in field.close]
        rivals += [entry.placed for entry in last_rounds if entry.misfit < least + data.matrix.n]
        if not ring and runs.count > 2:
            cut = _weakest_join(runs)
            sides = Parts(np.where(runs.nodes < cut, 0, 1), best.position)
            # Of the four ways to join two unrelated sides, one always fits best by chance.
            unsupported = parts_fit_better(runs, sides, coordinates, misfit.noise)
            for rival in _rejoined(runs, cut):
                if unsupported or misfit(rival, False) < least + field.margin:
                    rivals.append(rival)
        return assess_by_rivals(runs, best, ring, rivals)

    def opens_the_ring(self, data: MatrixData) -> bool:
        """Return whether the first order, which is a ring, fits about as well as a line."""
        field = Field(MatrixMisfit.of(data, self.first, True), data.matrix.n, likelier="line")
        field.enter(self.first, True)
        field.enter(self.first, False)  # it begins at its weakest join
        return not field.best.ring

    def moves_a_piece(self, data: MatrixData) -> bool:
        """Return whether annealing the first order moves a run by more than its error."""
        first, ring = self.first, self.verdict.ring
        runs = self.summariser.along(first.order, node_count(falloff_of(data, first, first, ring)))
        order = anneal(runs, np.arange(runs.count), data.scale.discrete, ring, self.rng)
        run_length = np.full(data.matrix.n, data.matrix.n / runs.count)
        return not are_alike(first, replace(unfold_runs(runs, order), spread=run_length), ring)

    def of_table(self, data: TableData) -> Estimate | None:
        """Return the best order that leaves only noise, or None if the first is as good."""
        misfit = TableMisfit.of(data.rows, data.model, self.first, self.verdict.ring)
        # Curves fit a ring that is cut open as well as a closed one, so the judge's test counts.
        field = Field(misfit, data.matrix.n, likelier="circle")
        self._enter_proposals(field, data)
        if self.shape != "circle":
            component = first_component(data.rows, self.first.position)
            *_, placed = data.passes(Placement.at(np.argsort(component), 0), False)
            # Any order that was searched for has fitted about a nat of noise in each curve.
            field.enter(placed, False, head_start=data.rows.shape[1])
        for _, placed, ring in field.ranking:
            if placed is self.first:
                break
            if misfit.leaves_only_noise(placed, ring):
                order = self.verdict.summary.node_order(ranks(placed.position), ring)
                return assess(replace(self.verdict, best=Proposal(order, ring)), placed)
        return None

    def _enter_proposals(self, field: Field, data: MatrixData) -> None:
        """Enter the first order, and the refinement of each other proposal."""
        verdict = self.verdict
        field.enter(self.first, verdict.ring)
        for proposals in propose(verdict.summary, self.rng):
            for proposal in proposals:
                is_new = not np.array_equal(proposal.order, verdict.best.order)
                if is_new and suits(verdict.summary, proposal, self.shape):
                    chosen = replace(verdict, best=proposal, thin=False)
                    field.enter(refine(data.passes, chosen, self.summariser.gains), proposal.ring)

    def _anneal(self, field: Field, data: MatrixData) -> list[Entry]:
        """Anneal the best order and enter the result, until two rounds bring the same order back.

        Return the results of the last two rounds, which show how firm the best order is.
        """
        rounds: list[Entry] = []
        for _ in range(ROUNDS):
            _, best, ring = field.best
            falloff = falloff_of(data, self.first, best, ring)
            runs = self.summariser.along(best.order, node_count(falloff))
            nodes = np.arange(runs.count)
            rounds.append(field.enter(self._annealed(data, runs, nodes, ring), ring))
            if ring and self.shape == "auto":
                field.enter(self._annealed(data, runs, opened(runs.weights, nodes), False), False)
            last = [entry for entry in rounds[-2:] if entry.ring == field.best.ring]
            if len(last) == 2 and all(are_alike(best, entry.placed, ring) for entry in last):
                break
        return last

    def _annealed(self, data: MatrixData, runs: Runs, start: np.ndarray, ring: bool) -> Placement:
        """Return the refinement of the order that annealing makes of these runs."""
        order = anneal(runs, start, data.scale.discrete, ring, self.rng)
        *_, placed = data.passes(unfold_runs(runs, order).balanced(1 / self.summariser.gains), ring)
        return placed


def fits_better(rows: Cells, rival: Estimate, plain: Estimate) -> bool:
    """Return whether the `rival` order of some measurements fits clearly better than the other."""
    # Rows whose sizes differ many times over defeat the model, and leave the plain order unstable.
    if plain.stability < STABLE <= rival.stability:
        return True
    if plain.stability >= STABLE and (plain.parted or plain.branched):
        return False  # the misfit is that of one line, and would not do the parts justice
    first, second = Placement.at(plain.order, 0), Placement.at(rival.order, 0)
    misfit = TableMisfit.of(rows, Measurements, first, plain.circular)
    return misfit(second, rival.circular) + 2 * rows.shape[1] < misfit(first, plain.circular)


def _weakest_join(runs: Runs) -> int:
    """Return the run that begins at a line's weakest join. One very near an end hardly matters."""
    end = max(runs.count // 32, 1)
    return end + int(np.argmin(flows(runs.weights)[end : runs.count + 1 - end]))


def _rejoined(runs: Runs, cut: int) -> list[Placement]:
    """Return the three other ways to join the two sides of a cut."""
    left, right = np.split(np.arange(runs.count), [cut])
    orders = np.r_[left[::-1], right], np.r_[left, right[::-1]], np.r_[right, left]
    return [unfold_runs(runs, order) for order in orders]
