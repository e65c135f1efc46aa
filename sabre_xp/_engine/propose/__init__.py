"""Step 2: independent ways to order a summary's nodes. Each is one file, with one signature."""

from collections.abc import Iterator

import numpy as np

from ..summarise import Summary
from .axis import axis
from .proposal import Proposal
from .sabre import sabre
from .standing import standing
from .thread import thread

__all__ = ["Proposal", "propose"]

PROPOSERS = thread, sabre, axis, standing


def propose(summary: Summary, rng: np.random.Generator) -> Iterator[list[Proposal]]:
    """One way after another, so that the judge can stop at any."""
    return (proposer(summary, rng) for proposer in PROPOSERS)
