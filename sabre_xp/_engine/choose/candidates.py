"""The problem to be solved, and the answers that compete for it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._orders import inverse
from ..data import MatrixData
from ..propose import Proposal, propose
from ..refine import Placement, unfold
from ..shapes import Parts
from ..summarise import Summariser


@dataclass(frozen=True, eq=False)
class Candidate:
    """An answer: the items as `placed`, from a `proposal` for the nodes of the summary.

    With `parts`, the line falls into groups or arms. If it `is_noise`, there is no order at all.
    """

    proposal: Proposal
    placed: Placement
    parts: Parts | None = None
    is_noise: bool = False

    @property
    def ring(self) -> bool:
        """Return whether the order closes into a ring."""
        return self.proposal.ring


class Problem:
    """Some `data` with their `summary`, the `shape` that is asked for, and the orders `proposed`.

    Unless it `may_part`, it is itself a part of a larger problem.
    """

    def __init__(
        self, data: MatrixData, shape: str, rng: np.random.Generator, may_part: bool
    ) -> None:
        self.data, self.shape, self.rng, self.may_part = data, shape, rng, may_part
        self.n = data.matrix.n
        self.summariser = Summariser(data.matrix, data.scale, data.strongest, rng)
        self.summary = self.summariser.first()
        self.proposed: list[Proposal] = []
        self._batches = propose(self.summary, rng)

    def further_proposals(self) -> Iterator[list[Proposal]]:
        """Yield the batches of proposals that are still to be made, as far as their shape fits."""
        for batch in self._batches:
            self.proposed += batch
            yield [each for each in batch if self.allows(each.ring)]

    def other_proposals(self, first: Candidate) -> list[Proposal]:
        """Return all proposals whose shape fits, but for that of the `first` candidate."""
        list(self.further_proposals())
        return [p for p in self.proposed if self.allows(p.ring) and p is not first.proposal]

    def allows(self, ring: bool) -> bool:
        """Return whether the answer may be a ring, or else a line."""
        return self.shape in ("auto", "circle" if ring else "line")

    def outlined(self, proposal: Proposal) -> Candidate:
        """Return each item at the place of its node, which is enough to score a proposal."""
        places = inverse(proposal.order)[self.summary.nodes]
        return Candidate(proposal, Placement.at(np.argsort(places), self.n))

    def unfolded(self, proposal: Proposal) -> Candidate:
        """Return the items in a proposed order of their nodes, before any refinement."""
        placed = unfold(self.summary, proposal).balanced(1 / self.summariser.gains)
        return Candidate(proposal, placed)

    def as_candidate(self, placed: Placement, ring: bool) -> Candidate:
        """Return an order of the items that came from no proposal."""
        return Candidate(Proposal(self.summary.node_order(placed.rank, ring), ring), placed)
