"""Graph searches that no library has. They always run on the host."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._orders import inverse
from .blocks import map_blocks, spans
from .compiled import compiled

ITEMS_PER_TASK = 64
# The 64 powers of two leave distinct remainders modulo 67, which finds a word's lowest bit.
_BIT_OF_REMAINDER = np.zeros(67, dtype=np.int64)
_BIT_OF_REMAINDER[[2**bit % 67 for bit in range(64)]] = range(64)


def spanning_tree(distances: np.ndarray) -> np.ndarray:
    """The parent of each vertex in a minimum spanning tree. Vertex 0 is its own parent.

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
    newest = 0
    for _ in range(len(parent) - 1):
        joined[newest] = True
        closest = -1
        for k in range(len(parent)):
            if not joined[k]:
                if distances[newest, k] < reach[k]:
                    reach[k], parent[k] = distances[newest, k], newest
                if closest < 0 or reach[k] < reach[closest]:
                    closest = k
        newest = closest


def bit_rows(mask: np.ndarray) -> np.ndarray:
    """Each row of a boolean matrix as 64-bit words."""
    packed = np.packbits(mask, axis=1, bitorder="little")
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view("<u8")


class Links(NamedTuple):
    """A graph as rows of bits, with its vertices renumbered so that each row is a short run.

    Vertex `order[v]` has the number v, and its bits lie in the words `runs[v, 0]:runs[v, 1]`.
    """

    bits: np.ndarray
    runs: np.ndarray
    order: np.ndarray

    @classmethod
    def within(cls, distances: np.ndarray, radius: float) -> "Links":
        from scipy.sparse.csgraph import reverse_cuthill_mckee  # slow to import

        def linked(rows: slice) -> np.ndarray:
            return np.flatnonzero(distances[rows] <= radius) + rows.start * n

        n = len(distances)
        edges = np.concatenate(list(map_blocks(linked, spans(n, ITEMS_PER_TASK), distances)))
        starts = np.searchsorted(edges, np.arange(n + 1) * n)
        graph = sparse.csr_array((np.ones(len(edges), bool), edges % n, starts), shape=(n, n))
        order = reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.int64)
        bits = bit_rows(graph[order][:, order].toarray())
        first, last = np.argmax(bits != 0, axis=1), np.argmax(bits[:, ::-1] != 0, axis=1)
        return cls(bits, np.column_stack([first, bits.shape[1] - last]).astype(np.uint32), order)


def threshold_sides(
    distances: np.ndarray, links: Links, items: np.ndarray, far: float, farther: float
) -> np.ndarray:
    """For each of `items`, 1 on its largest component and -1 on the second largest.

    An edge of `links` counts if either end is `far` from the item, and a component counts if it has
    a vertex that is `farther`. Equal sizes go by the lowest member.
    """
    sides, numbers = np.zeros((len(items), len(distances)), np.int8), inverse(links.order)

    def search(task: slice) -> None:
        rows = distances[items[task]].take(links.order, axis=1)
        _flood(*links, numbers[items[task]], bit_rows(rows >= far), rows >= farther, sides[task])

    list(map_blocks(search, spans(len(items), ITEMS_PER_TASK), distances))
    return sides


@compiled
def _flood(
    links: np.ndarray,
    runs: np.ndarray,
    order: np.ndarray,
    items: np.ndarray,
    far: np.ndarray,
    seeds: np.ndarray,
    sides: np.ndarray,
) -> None:
    n, words = links.shape
    zero, one = np.uint64(0), np.uint64(1)
    queue = np.empty(n, np.uint32)  # unsigned indices spare Numba its check for negative ones
    unseen = np.empty(words, np.uint64)
    reached = np.zeros((2, words), np.uint64)  # from near vertices, from far ones
    for row in range(len(items)):
        for w in range(words):
            unseen[w] = ~zero
        unseen[items[row] >> 6] ^= one << np.uint64(items[row] & 63)
        head = tail = 0
        first = second = (0, 0, 0)  # size, minus the lowest member, start in the queue
        for seed in range(n):
            bit = one << np.uint64(seed & 63)
            if not (seeds[row, seed] and unseen[seed >> 6] & bit):
                continue
            unseen[seed >> 6] ^= bit
            start, lowest, queue[tail] = tail, n, seed
            tail += 1
            while head < tail:
                for at in range(head, tail):
                    vertex = queue[at]
                    lowest = min(lowest, order[vertex])
                    kind = (far[row, vertex >> 6] >> np.uint64(vertex & 63)) & one
                    for word in range(np.uint64(runs[vertex, 0]), np.uint64(runs[vertex, 1])):
                        reached[kind, word] |= links[vertex, word]
                head = tail
                for w in range(words):
                    new = (reached[1, w] | (reached[0, w] & far[row, w])) & unseen[w]
                    unseen[w] ^= new
                    reached[0, w] = reached[1, w] = zero
                    while new:
                        low = new & (~new + one)
                        queue[tail] = 64 * w + _BIT_OF_REMAINDER[low % np.uint64(67)]
                        tail += 1
                        new ^= low
            component = (tail - start, -lowest, start)
            if component > first:
                first, second = component, first
            elif component > second:
                second = component
        for at in range(first[0]):
            sides[row, order[queue[first[2] + at]]] = 1
        for at in range(second[0]):
            sides[row, order[queue[second[2] + at]]] = -1


def merge_sides(
    by_distance: np.ndarray, starts: np.ndarray, neighbours: np.ndarray, near: int
) -> np.ndarray:
    """For each item, 1 and -1 on the two components whose union it stands in the way of.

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
    n = len(by_distance)
    # Members form a list that starts at the root, so a past component is a prefix of that list.
    root, size = np.empty(n, np.int64), np.empty(n, np.int64)
    following, last = np.empty(n, np.int64), np.empty(n, np.int64)
    for item in range(start, stop):
        for vertex in range(n):
            root[vertex], size[vertex], last[vertex] = -1, 1, vertex
        small = large = (0, 1)  # root and size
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
                following[last[a]], last[a] = b, last[b]
                size[a] += size[b]
                for _ in range(size[b]):
                    root[b], b = a, following[b]
        if small[1] == 1:
            for place in range(near, n):
                sides[item, by_distance[item, place]] = by_distance[item, place] != item
            continue
        for (vertex, count), side in ((large, 1), (small, -1)):
            for _ in range(count):
                sides[item, vertex], vertex = side, following[vertex]
