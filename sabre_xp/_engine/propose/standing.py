"""The order as it stands, once it has been refined."""

import numpy as np

from ..summarise import Runs, Summary
from .proposal import Proposal


def standing(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """Runs are numbered along the order that they were cut from."""
    shapes = (False, True) if isinstance(summary, Runs) else ()
    return [Proposal(np.arange(summary.count), ring, searched=True) for ring in shapes]
