"""Weighted graphs of neighbours, and the search for their best order. All on the host."""

from .graph import NEIGHBOURS, NODES, Graph, rank_weights
from .merging import Level, levels_down_to
from .search import cost, excess, improved, search, unfolded

__all__ = [
    "NEIGHBOURS",
    "NODES",
    "Graph",
    "Level",
    "cost",
    "excess",
    "improved",
    "levels_down_to",
    "rank_weights",
    "search",
    "unfolded",
]
