"""The n searches for connected components that stage 2 needs. They run on the host, on bits.

A set of vertices is a row of 64-bit words, so one pass over a row follows all of a vertex's links.
"""

from typing import NamedTuple

import numpy as np

from .bits import as_words
from .blocks import map_blocks, spans
from .compiled import compiled
from .intrinsics import bit_count, lowest_bit

PIECE_SIZE = 48  # smaller pieces are too many to cross, and larger ones too often near the item
ITEMS_PER_TASK = 128
ONE = np.uint64(1)


class LinkGraph(NamedTuple):
    """A graph, cut into connected pieces that all the searches share.

    The searches differ only near their own items. Each crosses a piece that is wholly far from
    its item in one step, from the piece's `members` to all that they `reach` by one link.
    """

    links: np.ndarray
    piece_of: np.ndarray
    members: np.ndarray
    reach: np.ndarray

    @classmethod
    def of(cls, bits: np.ndarray) -> "LinkGraph":
        """Return the graph whose vertex v is linked to the vertices in row v of `bits`."""
        links = as_words(bits)
        return cls(links, *_pieces(links, PIECE_SIZE))

    def components(self) -> np.ndarray:
        """Return the number of each vertex's connected component."""
        return _pieces(self.links, len(self.links))[0]

    def largest_two(
        self, items: np.ndarray, far: np.ndarray, seeds: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the bits of the largest and the second largest component around each of `items`.

        The item is taken out of the graph. A link counts if either end is in the item's row of
        `far`, and a component counts if it has a vertex in its row of `seeds`. Of two components of
        one size, that with the lowest member comes first.
        """
        far, seeds = as_words(far), as_words(seeds)
        largest, second = np.zeros_like(far), np.zeros_like(far)
        # Neighbouring items visit the same vertices, whose links then stay in the cache.
        rows = np.argsort(self.piece_of[items], kind="stable")

        def search(task: slice) -> None:
            _largest_two(self, items, rows[task], far, seeds, largest, second)

        list(map_blocks(search, spans(len(items), ITEMS_PER_TASK), far))
        return largest.view(np.uint8), second.view(np.uint8)


@compiled
def _has(vertices: np.ndarray, vertex: int) -> bool:
    return (vertices[vertex >> 6] >> np.uint64(vertex & 63)) & ONE != 0


@compiled
def _add(vertices: np.ndarray, vertex: int) -> None:
    vertices[vertex >> 6] |= ONE << np.uint64(vertex & 63)


@compiled
def _add_row(vertices: np.ndarray, sets: np.ndarray, row: int) -> None:
    for word in range(len(vertices)):
        vertices[word] |= sets[row, word]


@compiled
def _pieces(links: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the fields of a `LinkGraph` for pieces that grow until they have `size` vertices."""
    n, words = links.shape
    piece_of, queue = np.full(n, -1, np.int64), np.empty(n, np.int64)
    taken, count = np.zeros(words, np.uint64), 0
    for seed in range(n):
        if piece_of[seed] >= 0:
            continue
        queue[0], piece_of[seed], head, tail = seed, count, 0, 1
        _add(taken, seed)
        while head < tail < size:
            for word in range(words):
                new = links[queue[head], word] & ~taken[word]
                taken[word] |= new
                while new:
                    queue[tail] = 64 * word + lowest_bit(new)
                    piece_of[queue[tail]] = count
                    tail += 1
                    new &= new - ONE
            head += 1
        count += 1
    members, reach = np.zeros((count, words), np.uint64), np.zeros((count, words), np.uint64)
    for vertex in range(n):
        _add(members[piece_of[vertex]], vertex)
        _add_row(reach[piece_of[vertex]], links, vertex)
    return piece_of, members, reach


@compiled
def _largest_two(
    graph: LinkGraph,
    items: np.ndarray,
    rows: np.ndarray,
    far: np.ndarray,
    seeds: np.ndarray,
    largest: np.ndarray,
    second: np.ndarray,
) -> None:
    """Fill some `rows` of `largest` and `second`."""
    n, words = graph.links.shape
    seen, component = np.empty(words, np.uint64), np.empty(words, np.uint64)
    is_whole = np.empty(len(graph.members), np.bool_)
    for row in rows:
        _mark_far_pieces(graph.piece_of, items[row], far[row], is_whole)
        seen.fill(0)
        _add(seen, items[row])
        ranks = [(0, 0), (0, 0)]  # of the two best: the size, and minus the lowest member
        for word in range(words):
            while seeds[row, word] & ~seen[word]:
                seed = 64 * word + lowest_bit(seeds[row, word] & ~seen[word])
                _flood(graph, seed, far[row], is_whole, seen, component)
                size, lowest = 0, n
                for at in range(words - 1, -1, -1):
                    size += bit_count(component[at])
                    if component[at]:
                        lowest = 64 * at + lowest_bit(component[at])
                if (size, -lowest) > ranks[0]:
                    ranks[1], ranks[0] = ranks[0], (size, -lowest)
                    for at in range(words):
                        second[row, at], largest[row, at] = largest[row, at], component[at]
                elif (size, -lowest) > ranks[1]:
                    ranks[1] = (size, -lowest)
                    for at in range(words):
                        second[row, at] = component[at]


@compiled
def _mark_far_pieces(piece_of: np.ndarray, item: int, far: np.ndarray, is_far: np.ndarray) -> None:
    """Mark the pieces that hold neither the item nor any vertex that is near it."""
    is_far.fill(True)
    is_far[piece_of[item]] = False
    for word in range(len(far)):
        near = ~far[word]
        while near:
            vertex = 64 * word + lowest_bit(near)
            if vertex < len(piece_of):  # the last word is padded
                is_far[piece_of[vertex]] = False
            near &= near - ONE


@compiled
def _flood(
    graph: LinkGraph,
    seed: int,
    far: np.ndarray,
    is_whole: np.ndarray,
    seen: np.ndarray,
    component: np.ndarray,
) -> None:
    """Write the component of `seed` to `component`, and add it to `seen`."""
    links, piece_of, members, reach = graph
    words = len(seen)
    # The vertices that a link leads to from a far vertex, and from a near one.
    from_far, from_near = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
    _add(from_far, seed)
    for word in range(words):
        component[word] = seen[word]
    growing = True
    while growing:
        growing = False
        for word in range(words):
            new = (from_far[word] | (from_near[word] & far[word])) & ~seen[word]
            while new:
                vertex, growing = 64 * word + lowest_bit(new), True
                if is_whole[piece_of[vertex]]:
                    _add_row(seen, members, piece_of[vertex])
                    _add_row(from_far, reach, piece_of[vertex])
                elif _has(far, vertex):
                    _add_row(from_far, links, vertex)
                else:
                    _add_row(from_near, links, vertex)
                _add(seen, vertex)
                new &= ~seen[word]
    for word in range(words):
        component[word] ^= seen[word]  # it held what had been seen before
