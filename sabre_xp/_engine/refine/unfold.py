"""Unfold an order of a summary's nodes to one of the items, from which a refinement starts."""

import numpy as np

from ..._orders import inverse
from ..graph import by_pull, opened, unfolded
from ..propose import Proposal
from ..summarise import Runs, Summary
from .placement import Placement


def unfold(summary: Summary, proposal: Proposal) -> Placement:
    """Return the items in this order of their nodes. A ring begins at its weakest join.

    A search goes on through the levels. Any other order would only be made to wind by it.
    """
    ring = proposal.ring
    nodes = opened(summary.weights, proposal.order) if ring else proposal.order
    if proposal.searched and summary.levels is not None:
        return Placement.at(unfolded(summary.levels, nodes, ring), 1)
    order = by_pull(summary.graph, summary.nodes, nodes, ring)
    return Placement.at(order, len(order))


def unfold_runs(runs: Runs, order: np.ndarray) -> Placement:
    """Return the items in this order of their runs.

    A run keeps the direction in which its old neighbours now follow it.
    """
    # A run that was just before its next neighbour gives 1, and one just after it gives -1.
    place = inverse(order)[runs.nodes]
    turns = 1 / np.diff(order)
    direction = np.where(np.append(turns, 0) + np.append(0, turns) < 0, -1, 1)
    return Placement.at(np.lexsort((direction[place] * runs.rank, place)), 1)
