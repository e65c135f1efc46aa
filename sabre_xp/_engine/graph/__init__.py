"""Weighted graphs of neighbours, and the search for their best order. All on the host."""

from .flow import flows, opened
from .graph import NEIGHBOURS, NODES, Graph
from .merging import Level, levels_down_to
from .nearest import adjacency, nearest_first, spanning_tree
from .search import by_pull, cost, improved, search, unfolded

__all__ = [
    "NEIGHBOURS",
    "NODES",
    "Graph",
    "Level",
    "adjacency",
    "by_pull",
    "cost",
    "flows",
    "improved",
    "levels_down_to",
    "nearest_first",
    "opened",
    "search",
    "spanning_tree",
    "unfolded",
]
