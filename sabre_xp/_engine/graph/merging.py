"""Merge the nodes of a graph in pairs, level after level."""

from typing import NamedTuple

import numpy as np

from ..._backend.compiled import compiled
from .graph import NEIGHBOURS, Graph

STRONG = 0.5  # of the best edge at both ends; a weaker one waits for a level with more evidence
UNDERSIZED = 0.5  # of the mean size


class Level(NamedTuple):
    """A graph, and for each of its nodes the node of the next level that it is part of."""

    graph: Graph
    parents: np.ndarray


def levels_down_to(count: int, graph: Graph, rng: np.random.Generator) -> tuple[list[Level], Graph]:
    """Merge a graph down to `count` nodes. Return the levels, finest first, and that graph."""
    levels: list[Level] = []
    sizes: np.ndarray = np.ones(graph.n)
    while graph.n > count:
        partners = np.arange(graph.n)
        # Small nodes choose first, which keeps the sizes even.
        turns = np.argsort(sizes + rng.random(graph.n))
        _pair(*graph, sizes, turns, graph.n - count, np.zeros(graph.n), partners)
        # A node that is its own partner leads a new node, and those are numbered in turn.
        parents = (np.cumsum(partners == np.arange(graph.n)) - 1)[partners]
        levels.append(Level(graph, parents))
        graph = graph.merged(parents)
        sizes = np.bincount(parents, sizes)
    return levels, graph


@compiled
def _pair(
    starts: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    turns: np.ndarray,
    wanted: int,
    best: np.ndarray,
    partners: np.ndarray,
) -> None:
    """Set the `partners` of up to `wanted` nodes to the node that each of them joins.

    Nodes choose in the sequence `turns`. An edge's strength is its weight over the sizes of its
    two ends, and `best` is room for the strongest at each node.
    """
    n = len(sizes)
    for i in range(n):
        for edge in range(starts[i], min(starts[i] + NEIGHBOURS, starts[i + 1])):
            best[i] = max(best[i], weights[edge] / (sizes[i] * sizes[ends[edge]]))

    # Each free node takes its strongest free neighbour, if that edge is strong at both ends.
    taken = np.zeros(n, np.bool_)
    made = 0
    for i in turns:
        if taken[i]:
            continue
        chosen, strongest = -1, 0.0
        for edge in range(starts[i], min(starts[i] + NEIGHBOURS, starts[i + 1])):
            j = ends[edge]
            strength = weights[edge] / (sizes[i] * sizes[j])
            if not taken[j] and strength > max(strongest, STRONG * max(best[i], best[j])):
                chosen, strongest = j, strength
        if chosen >= 0 and made < wanted:
            partners[i] = chosen
            taken[i] = taken[chosen] = True
            made += 1

    # A node that no other wants would take a whole place for its few items, and stars make few
    # pairs. So the smallest that are left join their first neighbour, or else each other.
    lone = -1
    small = UNDERSIZED * sizes.sum() / n
    for i in turns:
        if made >= wanted or (made > n // 8 and sizes[i] > small):
            break
        if taken[i]:
            continue
        j = ends[starts[i]] if starts[i] < starts[i + 1] else lone
        if j < 0:  # it has no edge, and waits for the next such node
            lone = i
            continue
        if j == lone:
            lone = -1
        partners[i] = partners[j]
        taken[i] = taken[j] = True
        made += 1
