"""Weighted graphs of neighbours, and the search for their best order, all on the host.

`graph` has the sparse graph, and `merging` shrinks it level by level. `search` unfolds an order
through those levels, with the moves of `local_search` at each. `dense` is for small graphs.
"""

from .dense import adjacency, cut_weights, nearest_first, opened, spanning_tree
from .graph import NEIGHBOURS, NODES, Graph
from .merging import Level, levels_down_to
from .search import by_pull, cost, improved, search, unfolded

__all__ = [
    "NEIGHBOURS",
    "NODES",
    "Graph",
    "Level",
    "adjacency",
    "by_pull",
    "cost",
    "cut_weights",
    "improved",
    "levels_down_to",
    "nearest_first",
    "opened",
    "search",
    "spanning_tree",
    "unfolded",
]
