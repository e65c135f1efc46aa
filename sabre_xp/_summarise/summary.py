"""A problem of any size, shrunk to one that the host can search."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._graph import Graph, Level

CLUSTERED = 1.2  # times chance; noise stays under 1, even if some items are noisier than others


class Closure(NamedTuple):
    """Let t be the share of an item's neighbours that a mutual neighbour has too, and c that share
    by chance. They are `clustered` if t > 1.2 c, and `local`, fit to go by alone, if t^2 > c."""

    clustered: bool
    local: bool

    @classmethod
    def of(cls, triangles: int, neighbours: float, n: int) -> "Closure":
        """A few triangles can be luck, however rare they are."""
        pairs, chance = max(n * neighbours**2, 1), neighbours / n
        return cls(
            (triangles - n / 10) / pairs > CLUSTERED * chance, (triangles / pairs) ** 2 > chance
        )


@dataclass(frozen=True)
class Summary:
    """Item i is part of node `nodes[i]`. `between` has the mean similarity of each two nodes.

    `graph` has the items' neighbours. If the nodes were merged from it, `levels` says how.
    """

    nodes: np.ndarray
    between: np.ndarray
    graph: Graph
    closure: Closure
    levels: list[Level] | None = None

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.nodes)
