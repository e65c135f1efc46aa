"""From the order of a summary's nodes to a first order of its items."""

import numpy as np

from ..._orders import inverse
from ..graph import by_pull, unfolded
from ..propose import Proposal
from ..summarise import Runs, Summary
from .placement import Placement


def unfold(summary: Summary, best: Proposal) -> Placement:
    """Return the items in this order of their nodes.

    A search goes on through the levels. Any other order would only be made to wind by it.
    """
    if best.searched and summary.levels is not None:
        return Placement.at(unfolded(summary.levels, best.order, best.ring), 1)
    order = by_pull(summary.graph, summary.nodes, best.order, best.ring)
    return Placement.at(order, len(order))


def unfold_runs(runs: Runs, order: np.ndarray) -> Placement:
    """Return the items in this order of their runs.

    A run keeps the direction in which its old neighbours now follow it.
    """
    place, turns = inverse(order)[runs.nodes], 1 / np.diff(order)
    direction = np.where(np.append(turns, 0) + np.append(0, turns) < 0, -1, 1)
    return Placement.at(np.lexsort((direction[place] * runs.rank, place)), 1)
