"""The orders that compete in a contest, and the judge's answer from which it starts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._estimate import LOW_LINK, STABLE, Estimate
from ..._orders import ranks
from ..assess import aligned
from ..constants import NEARLY_ALL
from ..data import MatrixData
from ..judge import Verdict, suits
from ..propose import propose
from ..refine import Placement, refine
from ..summarise import Summariser

SPECTRAL_BONUS = 4  # margins; a search can gain so many by fitting the noise in a few items
SAME_PLACE = 3  # standard errors; within more, an order that is clearly poorer passes for alike


class Candidate(NamedTuple):
    """A refined order, as a line or a `ring`, and its misfit."""

    misfit: float
    placed: Placement
    ring: bool


class Candidates:
    """Refined orders, each a line or a ring, under one measure of misfit.

    Rings and lines that fit alike are decided in favour of the `likelier` shape.
    """

    def __init__(self, misfit: Callable[[Placement, bool], float], n: int, likelier: str) -> None:
        error = math.sqrt(n)  # two refinements of one order differ by about this much
        self.margin = 2 * error
        self._entered: list[Candidate] = []
        self._misfit = misfit
        self._ring_price = -error if likelier == "circle" else error

    def enter(self, placed: Placement, ring: bool, head_start: float = 0.0) -> Candidate:
        """Add an order, and return it as a candidate. A `head_start` is taken off its misfit."""
        misfit = self._misfit(placed, ring) - head_start + (self._ring_price if ring else 0)
        self._entered.append(Candidate(misfit, placed, ring))
        return self._entered[-1]

    @property
    def ranking(self) -> list[Candidate]:
        """Return the candidates, from the least misfit up."""
        return sorted(self._entered, key=lambda candidate: candidate.misfit)

    @property
    def best(self) -> Candidate:
        """Return the candidate with the least misfit."""
        return self.ranking[0]

    @property
    def close(self) -> list[Candidate]:
        """Return the best candidate, and the others of its shape that fit about as well."""
        least, _, ring = self.best
        same_shape = (candidate for candidate in self._entered if candidate.ring == ring)
        return [candidate for candidate in same_shape if candidate.misfit < least + self.margin]

    def has_failed(self, candidate: Candidate) -> bool:
        """Return whether a candidate is over a nat an item behind, as after a lost search."""
        return candidate.misfit > self.best.misfit + len(candidate.placed.position)

    def winner(self, spectral: Placement) -> Candidate:
        """Return the candidate to keep. Where the fit can hardly tell, `spectral` decides.

        In a narrow band the spectral order is chance. It then agrees with no candidate, and so has
        no say. Of the candidates that are alike, the first is kept. Later ones only fit more of the
        noise, and so their errors are larger than they seem.
        """

        def cost(candidate: Candidate) -> float:
            agreement = np.corrcoef(ranks(candidate.placed.position), spectral.position)[0, 1] ** 2
            return candidate.misfit - SPECTRAL_BONUS * self.margin * agreement

        ring = self.best.ring
        same_shape = [candidate for candidate in self._entered if candidate.ring == ring]
        chosen = min(same_shape, key=cost)
        for candidate in same_shape:
            if not self.has_failed(candidate) and are_alike(candidate.placed, chosen.placed, ring):
                return candidate
        return chosen


def are_alike(placed: Placement, other: Placement, ring: bool) -> bool:
    """Return whether all but a few items have the same place in both orders, within its errors."""
    order = placed.order
    moves = np.abs(aligned(ranks(other.position)[order], ring) - np.arange(len(order)))
    errors = np.hypot(placed.spread, other.spread)[order]
    allowed = 1 + SAME_PLACE * np.maximum(errors, np.median(errors))
    return bool(np.mean(moves <= allowed) > NEARLY_ALL)


@dataclass(frozen=True)
class FirstAnswer:
    """The judge's `verdict`, its refinement `placed`, and the `estimate` that assesses that."""

    summariser: Summariser
    verdict: Verdict
    placed: Placement
    estimate: Estimate
    shape: str
    rng: np.random.Generator

    @property
    def is_firm(self) -> bool:
        """Return whether the order is stable, and has no join to doubt."""
        # Under a broad trend the passes can move any piece, and a low link is only noise.
        linked = self.estimate.links.min() >= LOW_LINK or self.verdict.is_broad
        return self.estimate.stability >= STABLE and linked

    def enter_proposals(self, candidates: Candidates, data: MatrixData) -> None:
        """Enter the verdict's order, and the refinement of each other proposal."""
        verdict = self.verdict
        candidates.enter(self.placed, verdict.ring)
        for proposals in propose(verdict.summary, self.rng):
            for proposal in proposals:
                is_new = not np.array_equal(proposal.order, verdict.best.order)
                if is_new and suits(verdict.summary, proposal, self.shape):
                    chosen = replace(verdict, best=proposal, thin=False)
                    placed = refine(data.passes, chosen, self.summariser.gains)
                    candidates.enter(placed, proposal.ring)
