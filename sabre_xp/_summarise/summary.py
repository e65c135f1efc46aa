"""A problem of any size, shrunk to one that the host can search."""

from dataclasses import dataclass

import numpy as np

from .._graph import Graph, Level

NODES = 256  # ordering that many costs about as much as one pass at n = 4,000


@dataclass(frozen=True)
class Summary:
    """Item i is part of node `nodes[i]`. `between` has the mean similarity of each two nodes.

    `graph` has the items' neighbours, and if `local` they are more than chance. The nodes were
    merged from it through `levels`, or if that is None they were sorted by whole rows.
    """

    nodes: np.ndarray
    between: np.ndarray
    graph: Graph
    local: bool
    levels: list[Level] | None

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.nodes)
