"""Step 2: independent ways to order a summary's nodes. Each is one file, with one signature."""

from collections.abc import Iterator

import numpy as np

from ..summarise import Summary
from .axis import axis
from .proposal import Proposal
from .sabre import sabre
from .spectral import spectral
from .thread import thread

__all__ = ["Proposal", "propose", "spectral"]

SEARCHES, OTHERS = (thread,), (sabre, spectral, axis)


def propose(summary: Summary, rng: np.random.Generator) -> Iterator[list[Proposal]]:
    """In two lots, of which the first is often enough for the judge."""
    for proposers in (OTHERS, SEARCHES) if summary.by_rows else (SEARCHES, OTHERS):
        yield [proposal for proposer in proposers for proposal in proposer(summary, rng)]
