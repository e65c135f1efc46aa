"""The criterion that holds under any noise: how close an order keeps each node's neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..._estimate import LOW_LINK, STABLE
from ..._orders import in_order
from ..._progress import stage
from ..assess import Rivals, assess, rejoined, searched_again, support
from ..constants import CLOSEST, FEWEST_FOR_A_MODEL, LOOSE_JOIN
from ..graph import opened
from ..propose import Proposal
from ..refine import INDEPENDENT, SHARED, Placement
from ..shapes import Parts, beats_chance, find_branches, find_groups, is_closed, is_hollow
from .candidates import Candidate, Problem
from .score import broad_disorder, has_trend, is_thin, score
from .select import Batch, Criterion, Field, remembered, select

FEW = 16  # nodes; among more, a swap of two neighbours hardly lowers tau
# A tidy order has at most this disorder for each node beyond those that any order keeps close.
# Bins of a contact map mostly have less, and a small cloud or noise more.
TIDY = 0.03


class Neighbours(Criterion):
    """Compares orders by their `score`.

    The score knows nothing of shapes. So it takes rings, parts and noise on their tests' word.
    """

    margin = 0.2  # the true order need not be the one that best suits noisy neighbours

    def __init__(self, problem: Problem) -> None:
        self.problem, self._summary = problem, problem.summary

    @remembered
    def _score(self, proposal: Proposal) -> float:
        """Return the `score` of a proposal."""
        return score(self._summary, proposal)

    @remembered
    def _is_thin(self, proposal: Proposal) -> bool:
        """Return whether a proposal `is_thin`."""
        return is_thin(self._summary, proposal)

    @remembered
    def _opened(self, ring: Proposal) -> Proposal:
        """Return the line that begins at a ring's weakest join."""
        return replace(ring, order=opened(self._summary.weights, ring.order), ring=False, cut=True)

    def best_proposal(self) -> Proposal:
        """Return the proposal that wins."""
        return select(self._proposals(), self).winner.proposal

    def _proposals(self) -> Iterator[Batch]:
        """Yield the proposed orders in batches. A ring that fails its tests is cut open."""
        for batch in self.problem.further_proposals():
            admitted = [each if self.admits(each) else self._opened(each) for each in batch]
            # A thin ring is also a thin line once it is cut, so that line is not proposed.
            thin_rings = [each for each in admitted if each.ring and self._is_thin(each)]
            yield [self.problem.outlined(each) for each in thin_rings or admitted]

    def admits(self, proposal: Proposal) -> bool:
        """Return whether it is no ring, or one that was asked for, or is closed round a hole."""
        if not proposal.ring or self.problem.shape == "circle":
            return True
        if not is_closed(self._summary, proposal.order):
            return False
        return self._is_thin(proposal) or is_hollow(self._summary, proposal.order)

    def candidates(self, first: Candidate) -> Iterator[Batch]:
        """Yield the first order, behind what the tests of shape make of it, which so wins a tie."""
        parts = self.parts(first)
        parted = [replace(first, parts=parts)] if parts else []
        noise = [replace(first, is_noise=True)] if self._is_noise(first) else []
        yield [*parted, *noise, first]

    def parts(self, line: Candidate) -> Parts | None:
        """Return the arms or the groups of a line, or None if it is all of a piece."""
        if line.ring or not self.problem.may_part:
            return None
        searched = [each for each in self.problem.proposed if each.searched and not each.ring]
        tour = searched[0] if searched else line.proposal
        branches = find_branches(self._summary, self._is_thin(line.proposal))
        return branches or find_groups(self._summary, tour.order, line.proposal.order)

    def _is_noise(self, first: Candidate) -> bool:
        """Return whether nothing shows more order than chance would."""
        if self._is_thin(first.proposal) or any(self._summary.transitivity):
            return False
        return not beats_chance(self._summary, self.problem.proposed)

    def cost(self, candidate: Candidate) -> float:
        """Return the score. A ring that has passed its tests is no worse than when cut open."""
        proposal = candidate.proposal
        forms = [proposal, self._opened(proposal)] if proposal.ring else [proposal]
        return min(map(self._score, forms))

    def is_firm(self, field: Field) -> bool:
        """Return whether the winner is a thin curve, or a trend that a search would only blur."""
        proposal = field.winner.proposal
        if self._summary.by_rows and has_trend(self._summary, proposal):
            return True
        return self._is_thin(proposal)

    @stage("refinement")
    def refined(self, proposal: Proposal, most_passes: int | None = None) -> Candidate:
        """Return the items in a proposed order, after the last pass that can be trusted.

        A pass whose residuals are independent has all that the data know. Any other may score only
        a little worse than the start, and on a thin curve it must score clearly better. If the
        first pass is refused, it still gives the errors of the start.
        """
        start = self.problem.unfolded(proposal)
        allowed = -self.margin if self._is_thin(proposal) else self.margin
        accepted = None
        for placed in islice(self.problem.data.passes(start.placed, start.ring), most_passes):
            is_trusted = placed.autocorrelation < SHARED or self._loss(placed, start) < allowed
            if self.problem.n < FEWEST_FOR_A_MODEL or not is_trusted:
                break
            accepted = placed
        unmoved = replace(placed, position=start.placed.position, model=None)
        return replace(start, placed=accepted or unmoved)

    def _loss(self, placed: Placement, start: Candidate) -> float:
        """Return how much worse a placement scores than that of the `start`."""
        new, old = (self.problem.as_candidate(each, start.ring) for each in (placed, start.placed))
        return self._score(new.proposal) - self._score(old.proposal)

    def rivals(self, field: Field) -> Rivals | None:
        return None if field.winner.is_noise else self.rivals_of(field.winner)

    @remembered
    def vouch_for(self, candidate: Candidate) -> bool:
        """Return whether a candidate is one order, is stable, and has no join to doubt."""
        if candidate.parts or candidate.is_noise:
            return False
        estimate = assess(candidate.placed, candidate.ring, self.rivals_of(candidate))
        # Under a broad trend the passes can move any piece, and a low link is only noise.
        is_linked = estimate.links.min() >= LOW_LINK or bool(self._broad_proposals(candidate))
        return estimate.stability >= STABLE and is_linked

    @remembered
    @stage("stability")
    def rivals_of(self, candidate: Candidate) -> Rivals:
        """Return new searches under other weights, and the turn of a loose piece if that ties.

        Under a broad trend with independent noise a search would follow the noise, so the good
        proposals stand in for those.
        """
        placed, ring = candidate.placed, candidate.ring
        order = self._summary.node_order(placed.rank, ring)
        weights = in_order(self._summary.weights, order)
        broad = self._broad_proposals(candidate) if placed.autocorrelation < INDEPENDENT else []
        # A strong change swaps some neighbours in any order, and among a few nodes those are most
        # pairs. So a tidy order of a few gets the mild change, even if its noise is shared.
        m = len(order)
        disorder = broad_disorder(self._summary, Proposal(order, ring))
        is_tidy = m <= FEW and disorder < TIDY * (m - CLOSEST)
        doubt = 0.0 if is_tidy else placed.shared_noise
        replicates = [each.order for each in broad]
        replicates = replicates or [order[each] for each in searched_again(weights, doubt, ring)]
        # Of the joins that nothing supports, that nearest the middle puts most in doubt.
        is_loose = support(weights, ring) < LOOSE_JOIN
        cut = int(np.argmax(np.minimum(np.arange(m), m - np.arange(m)) * is_loose))
        most = self._score(Proposal(order, ring)) + self.margin
        left_turned, right_turned, _ = rejoined(order, cut)
        turned = right_turned if 2 * cut > m else left_turned  # the shorter side
        is_tied = cut > 0 and self._score(Proposal(turned, ring)) < most
        return Rivals(self._summary, replicates, [turned] if is_tied else [])

    def _broad_proposals(self, candidate: Candidate) -> list[Proposal]:
        """Return the good proposals that no search made, if whole rows say more than neighbours.

        Those are the best two of the candidate's shape, and any others that score as well.
        """
        by_rows = self._summary.by_rows and not candidate.proposal.searched
        if not (by_rows or has_trend(self._summary, candidate.proposal)):
            return []
        smooth = [p for p in self.problem.proposed if p.ring == candidate.ring and not p.searched]
        smooth.sort(key=self._score)
        tied = [p for p in smooth[2:] if self._score(p) < self._score(smooth[0]) + self.margin]
        return smooth[:2] + tied
