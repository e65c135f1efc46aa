"""The n searches for connected components that stage 2 needs. They run on the host, on bits.

A set of vertices is a row of 64-bit words, so one pass over a row follows all of a vertex's links.
"""

import math
from typing import NamedTuple

import numpy as np

from .._backend.blocks import map_blocks, spans
from .._backend.compiled import bit_count, compiled, compiled_without_allocation, lowest_bit
from .._orders import inverse
from .bits import as_words, taken_columns

PIECE_SIZE = 48  # smaller pieces are too many to cross, and larger ones too often near the item
TASK_VERTICES = 2**19  # summed over a task's searches; with fewer, a thread does not pay
ONE = np.uint64(1)


class _Sets(NamedTuple):
    """Sets of vertices. The bits of set s lie in `words[s, runs[s, 0] : runs[s, 1]]`."""

    words: np.ndarray
    runs: np.ndarray

    @classmethod
    def of(cls, words: np.ndarray) -> "_Sets":
        """Return the sets whose bits are the rows of `words`."""
        is_used = words != 0
        first = is_used.argmax(axis=1)
        after_last = words.shape[1] - is_used[:, ::-1].argmax(axis=1)
        # Unsigned, which spares each access the test for a negative index.
        return cls(words, np.column_stack([first, after_last]).astype(np.uint64))


class LinkGraph(NamedTuple):
    """A graph of items, prepared for searches that differ only near one item each.

    Vertex v is item `order[v]`, and item i is vertex `vertex_of[i]`. The order is breadth-first,
    so that each vertex's `links` lie in a short run of words. The vertices are also cut into
    connected pieces. A search crosses a piece that is wholly far from its item in one step, from
    the piece's `members` to all that they `reach` by one link.
    """

    order: np.ndarray
    vertex_of: np.ndarray
    links: _Sets
    piece_of: np.ndarray
    members: _Sets
    reach: _Sets

    @classmethod
    def of(cls, bits: np.ndarray) -> "LinkGraph":
        """Return the graph in which item i is linked to the items in row i of `bits`."""
        n = len(bits)
        everyone = np.arange(len(bits))
        # A first search ends at an end of the graph, from which the second has only one front.
        order = _breadth_first(as_words(bits), everyone, n)[0]
        order = _breadth_first(as_words(bits), order[::-1].copy(), n)[0]
        links = as_words(taken_columns(bits[order], n, order))
        piece_of = _breadth_first(links, everyone, PIECE_SIZE)[1]
        members, reach = np.zeros((2, piece_of.max() + 1, links.shape[1]), np.uint64)
        _join_pieces(links, piece_of, members, reach)
        sets = _Sets.of(links), piece_of, _Sets.of(members), _Sets.of(reach)
        return cls(order, inverse(order), *sets)

    def components(self) -> np.ndarray:
        """Return the number of each item's connected component."""
        n = len(self.order)
        return _breadth_first(self.links.words, np.arange(n), n)[1][self.vertex_of]

    def degrees(self) -> np.ndarray:
        """Return the number of each item's links."""
        return np.bitwise_count(self.links.words).sum(axis=1)[self.vertex_of]

    def largest_two(self, items: np.ndarray, far: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """Return the bits of the largest and the second largest component around each of `items`.

        The item is taken out of the graph. A link counts if either end is in the item's row of
        `far`, and a component counts if it has a vertex in its row of `seeds`. Of two components of
        one size, that with the lowest item comes first. All these bits stand for vertices.
        """
        centres = self.vertex_of[items]
        far = as_words(far)
        seeds = as_words(seeds)
        found = np.zeros((2, *far.shape), np.uint64)
        # Neighbouring items visit the same vertices, whose links then stay in the cache.
        rows = np.argsort(centres)

        def search(task: slice) -> None:
            _largest_two(self, centres, rows[task], far, seeds, *found)

        tasks = spans(len(items), math.ceil(TASK_VERTICES / len(self.order)))
        list(map_blocks(search, tasks, far))
        return found.view(np.uint8)


@compiled_without_allocation
def _add(vertices: np.ndarray, vertex: int) -> None:
    """Add one vertex to a set."""
    vertices[vertex >> 6] |= ONE << np.uint64(vertex & 63)


@compiled_without_allocation
def _add_set(vertices: np.ndarray, sets: _Sets, which: int) -> None:
    """Add the vertices of one of the `sets` to a set."""
    for word in range(sets.runs[which, 0], sets.runs[which, 1]):
        vertices[word] |= sets.words[which, word]


@compiled
def _breadth_first(
    links: np.ndarray, seeds: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices in the order found, and the number of each one's piece.

    Each of `seeds` that is in no piece yet starts one, which stops growing at `size` vertices.
    """
    n, words = links.shape
    queue = np.empty(n, np.int64)
    piece_of = np.full(n, -1, np.int64)
    seen = np.zeros(words, np.uint64)
    pieces = tail = 0
    for seed in seeds:
        if piece_of[seed] >= 0:
            continue
        start = head = tail
        queue[tail], piece_of[seed] = seed, pieces
        tail += 1
        _add(seen, seed)
        while head < tail < start + size:
            for word in range(words):
                new = links[queue[head], word] & ~seen[word]
                seen[word] |= new
                while new:
                    vertex = 64 * word + lowest_bit(new)
                    queue[tail], piece_of[vertex] = vertex, pieces
                    tail += 1
                    new &= new - ONE
            head += 1
        pieces += 1
    return queue, piece_of


@compiled
def _join_pieces(
    links: np.ndarray, piece_of: np.ndarray, members: np.ndarray, reach: np.ndarray
) -> None:
    """Fill `members` with the vertices of each piece, and `reach` with those linked to them."""
    for vertex in range(len(links)):
        piece = piece_of[vertex]
        _add(members[piece], vertex)
        for word in range(links.shape[1]):
            reach[piece, word] |= links[vertex, word]


@compiled
def _largest_two(
    graph: LinkGraph,
    centres: np.ndarray,
    rows: np.ndarray,
    far: np.ndarray,
    seeds: np.ndarray,
    largest: np.ndarray,
    second: np.ndarray,
) -> None:
    """Fill some `rows` of `largest` and `second`, which begin empty."""
    words = far.shape[1]
    for row in rows:
        in_far_pieces = _in_far_pieces(graph, centres[row], far[row])
        seen = np.zeros(words, np.uint64)
        _add(seen, centres[row])
        for word in range(words):
            while seeds[row, word] & ~seen[word]:
                seed = 64 * word + lowest_bit(seeds[row, word] & ~seen[word])
                component = seen.copy()
                from_far, from_near = np.zeros(words, np.uint64), np.zeros(words, np.uint64)
                _add(from_far, seed)
                _flood(graph, far[row], in_far_pieces, seen, from_far, from_near)
                for at in range(words):
                    component[at] ^= seen[at]  # what is new in it
                for kept in (largest[row], second[row]):
                    if _comes_before(component, kept, graph.order):
                        for at in range(words):  # the one that loses its place tries the next
                            component[at], kept[at] = kept[at], component[at]


@compiled
def _in_far_pieces(graph: LinkGraph, centre: int, far: np.ndarray) -> np.ndarray:
    """Return the vertices of the pieces that are wholly far, bar the piece of the `centre`."""
    members, runs = graph.members
    vertices = np.zeros(len(far), np.uint64)
    for piece in range(len(members)):
        near = np.uint64(0)
        for word in range(runs[piece, 0], runs[piece, 1]):
            near |= members[piece, word] & ~far[word]
        if not near and piece != graph.piece_of[centre]:
            _add_set(vertices, graph.members, piece)
    return vertices


@compiled_without_allocation
def _flood(
    graph: LinkGraph,
    far: np.ndarray,
    in_far_pieces: np.ndarray,
    seen: np.ndarray,
    from_far: np.ndarray,
    from_near: np.ndarray,
) -> None:
    """Add to `seen` the component of the seed that `from_far` begins with.

    `from_far` and `from_near` gather the vertices that a link leads to, from a far or a near one.
    """
    is_growing = True
    while is_growing:
        is_growing = False
        for word in range(len(seen)):
            new = (from_far[word] | (from_near[word] & far[word])) & ~seen[word]
            if not new:
                continue
            is_growing = True
            while new & in_far_pieces[word]:
                piece = graph.piece_of[64 * word + lowest_bit(new & in_far_pieces[word])]
                _add_set(seen, graph.members, piece)
                _add_set(from_far, graph.reach, piece)
                new &= ~seen[word]
            seen[word] |= new
            _add_links(from_far, graph.links, word, new & far[word])
            _add_links(from_near, graph.links, word, new & ~far[word])


@compiled_without_allocation
def _add_links(vertices: np.ndarray, links: _Sets, word: int, sources: np.uint64) -> None:
    """Add the links of the `sources`, which are some of the vertices in one word."""
    while sources:
        _add_set(vertices, links, 64 * word + lowest_bit(sources))
        sources &= sources - ONE


@compiled
def _comes_before(one: np.ndarray, other: np.ndarray, order: np.ndarray) -> bool:
    """Return whether one set of vertices is the larger, or as large and has the lower item."""
    excess = 0
    for word in range(len(one)):
        excess += bit_count(one[word]) - bit_count(other[word])
    if excess:
        return excess > 0
    return _lowest_item(one, order) < _lowest_item(other, order)


@compiled
def _lowest_item(vertices: np.ndarray, order: np.ndarray) -> int:
    """Return the lowest item among a set of vertices."""
    lowest = len(order)
    for word in range(len(vertices)):
        rest = vertices[word]
        while rest:
            lowest = min(lowest, order[64 * word + lowest_bit(rest)])
            rest &= rest - ONE
    return lowest
