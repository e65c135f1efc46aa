"""What a contest starts from: the judge's answer, and the proposals that lost to it."""

from dataclasses import dataclass, replace

import numpy as np

from ..assess import LOW_LINK, STABLE, Estimate
from ..data import MatrixData
from ..judge import Verdict, suits
from ..propose import propose
from ..refine import Placement, refine
from ..summarise import Summariser
from .field import Field


@dataclass(frozen=True)
class Opening:
    """`placed` is the refinement of the verdict's order, and `estimate` its assessment."""

    summariser: Summariser
    verdict: Verdict
    placed: Placement
    estimate: Estimate
    shape: str
    rng: np.random.Generator

    @property
    def is_firm(self) -> bool:
        """Whether the order is stable, and has no join to doubt."""
        # Under a broad trend the passes can move any piece, and a low link is only noise.
        linked = self.estimate.links.min() >= LOW_LINK or self.verdict.is_broad
        return self.estimate.stability >= STABLE and linked

    def enter_proposals(self, field: Field, data: MatrixData) -> None:
        """Enter the verdict's order, and the refinement of each other proposal."""
        verdict = self.verdict
        field.enter(self.placed, verdict.ring)
        for proposals in propose(verdict.summary, self.rng):
            for proposal in proposals:
                is_new = not np.array_equal(proposal.order, verdict.best.order)
                if is_new and suits(verdict.summary, proposal, self.shape):
                    chosen = replace(verdict, best=proposal, thin=False)
                    field.enter(refine(data.passes, chosen, self.summariser.gains), proposal.ring)
