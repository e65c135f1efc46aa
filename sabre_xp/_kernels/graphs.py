"""Searches of small graphs that no library has. They always run on the host."""

import numpy as np

from .._backend.blocks import map_blocks, spans
from .._backend.compiled import compiled

ITEMS_PER_TASK = 64


def spanning_tree(distances: np.ndarray) -> np.ndarray:
    """Return the parent of each vertex in a minimum spanning tree. Vertex 0 is its own.

    SciPy's routine would sort all n^2 edges, and drop those of length zero.
    """
    n = len(distances)
    parent = np.zeros(n, dtype=np.int64)
    _grow_tree(np.ascontiguousarray(distances), parent, np.full(n, np.inf), np.zeros(n, dtype=bool))
    return parent


@compiled
def _grow_tree(
    distances: np.ndarray, parent: np.ndarray, reach: np.ndarray, joined: np.ndarray
) -> None:
    """Fill in `parent` by Prim's algorithm. `reach` is each vertex's distance to the tree."""
    newest = 0
    for _ in range(len(parent) - 1):
        joined[newest] = True
        closest = -1
        for k in range(len(parent)):
            if not joined[k]:
                if distances[newest, k] < reach[k]:
                    reach[k] = distances[newest, k]
                    parent[k] = newest
                if closest < 0 or reach[k] < reach[closest]:
                    closest = k
        newest = closest


def merge_sides(
    by_distance: np.ndarray, starts: np.ndarray, neighbours: np.ndarray, near: int
) -> np.ndarray:
    """Return for each item a row with 1 and -1 on the two components that it stands between.

    Vertices join the graph (in CSR form) from the farthest to the nearest, following the item's
    row of `by_distance`. Of the merges that the last `near` cause, the one whose smaller side is
    largest is taken. An item with no such merge is at an end: all but those vertices get 1.
    """
    n = len(by_distance)
    sides = np.zeros((n, n), dtype=np.int8)

    def search(task: slice) -> None:
        _merge(by_distance, starts, neighbours, near, task.start, task.stop, sides)

    list(map_blocks(search, spans(n, ITEMS_PER_TASK), sides))
    return sides


@compiled
def _merge(
    by_distance: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    near: int,
    start: int,
    stop: int,
    sides: np.ndarray,
) -> None:
    """Fill the rows of `sides` from `start` to `stop`, by one union-find for each item."""
    n = len(by_distance)
    # Members form a list that starts at the root, so a past component is a prefix of that list.
    root, size = np.empty(n, np.int64), np.empty(n, np.int64)
    following, last = np.empty(n, np.int64), np.empty(n, np.int64)
    for item in range(start, stop):
        for vertex in range(n):
            root[vertex], size[vertex], last[vertex] = -1, 1, vertex  # -1: it has not joined yet
        small = large = (0, 1)  # the root and size of the two sides of the best merge so far
        for place in range(n - 1, -1, -1):
            vertex = by_distance[item, place]
            if vertex == item:
                continue
            root[vertex] = vertex
            for edge in range(starts[vertex], starts[vertex + 1]):
                a, b = root[neighbours[edge]], root[vertex]
                if a < 0 or a == b:
                    continue
                if size[a] < size[b]:
                    a, b = b, a
                if place < near and size[b] > small[1]:
                    small, large = (b, size[b]), (a, size[a])
                # Append the smaller list to the larger, and point its members at the new root.
                following[last[a]] = b
                last[a] = last[b]
                size[a] += size[b]
                for _ in range(size[b]):
                    root[b] = a
                    b = following[b]
        if small[1] == 1:  # the item is at an end, and all far vertices are on its one side
            for place in range(near, n):
                sides[item, by_distance[item, place]] = by_distance[item, place] != item
            continue
        for (vertex, count), side in ((large, 1), (small, -1)):
            for _ in range(count):
                sides[item, vertex] = side
                vertex = following[vertex]
