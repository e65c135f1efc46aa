"""The graph of stage 2 on the host, laid out for the searches of `components`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._backend.blocks import map_blocks, spans
from .._backend.compiled import compiled, lowest_bit
from .._orders import inverse
from .bits import WORD, as_words, taken_bits

TASK_ROWS = 1024  # enough for a thread to pay
ONE = np.uint64(1)


class Sets(NamedTuple):
    """Sets of vertices. The bits of set s lie in `words[s, runs[s, 0] : runs[s, 1]]`."""

    words: np.ndarray
    runs: np.ndarray

    @classmethod
    def of(cls, words: np.ndarray) -> "Sets":
        """Return the sets whose bits are the rows of `words`."""
        # Unsigned, which spares each access the test for a negative index.
        runs = np.empty((len(words), 2), np.uint64)

        def measure(rows: slice) -> None:
            is_used = words[rows] != 0
            runs[rows, 0] = is_used.argmax(axis=1)
            runs[rows, 1] = words.shape[1] - is_used[:, ::-1].argmax(axis=1)

        _on_threads(measure, len(words))
        return cls(words, runs)


class LinkGraph(NamedTuple):
    """A graph of items, prepared for searches that differ only near one item each.

    Vertex v is item `order[v]`, and item i is vertex `vertex_of[i]`. Linked items are close in this
    order, so each vertex's `links` lie in a short run of words. Each word's 64 vertices have a
    connected piece, which is mostly all of them. A search crosses one of these `pieces` in one
    step, to all that its members `reach` by one link.

    `components` has the number of each item's connected component, and `degrees` its links.
    """

    order: np.ndarray
    vertex_of: np.ndarray
    links: Sets
    pieces: np.ndarray
    reach: Sets
    components: np.ndarray
    degrees: np.ndarray

    @classmethod
    def of(cls, bits: np.ndarray) -> "LinkGraph":
        """Return the graph in which item i is linked to the items in row i of `bits`."""
        n, words = len(bits), as_words(bits)
        # A first search ends at an end of the graph, from which the second has only one front.
        order = _breadth_first(words, np.arange(n))[0]
        order, components = _breadth_first(words, order[::-1].copy())
        # That order is as coarse as a link is long. The mean place of an item's links is finer.
        places = inverse(order)
        totals, degrees = np.zeros((2, n), np.int64)
        _on_threads(lambda rows: _sum_links(words[rows], places, totals[rows], degrees[rows]), n)
        order = np.argsort((totals + places) / (degrees + 1), kind="stable")

        links = as_words(taken_bits(bits, n, order, order))
        pieces = np.zeros(links.shape[1], np.uint64)
        reach = np.zeros((len(pieces), len(pieces)), np.uint64)
        _on_threads(lambda rows: _find_pieces(links, rows.start, rows.stop, pieces, reach), n)
        sets = Sets.of(links), pieces, Sets.of(reach)
        return cls(order, inverse(order), *sets, components, degrees)


def _on_threads(work: Callable[[slice], None], rows: int) -> None:
    """Do some work on all of so many rows, in runs that begin at whole words."""
    list(map_blocks(work, spans(rows, TASK_ROWS), np.empty(0)))


@compiled
def _breadth_first(links: np.ndarray, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices in the order found, and the number of each one's component.

    Each of `seeds` that is in no component yet starts one.
    """
    n, words = links.shape
    queue = np.empty(n, np.int64)
    component_of = np.full(n, -1, np.int64)
    seen = np.zeros(words, np.uint64)
    count = head = tail = 0
    for seed in seeds:
        if component_of[seed] >= 0:
            continue
        queue[tail], component_of[seed] = seed, count
        tail += 1
        seen[seed >> 6] |= ONE << np.uint64(seed & 63)
        while head < tail < n:
            row = links[queue[head]]
            head += 1
            for word in range(words):
                new = row[word] & ~seen[word]
                seen[word] |= new
                while new:
                    vertex = WORD * word + lowest_bit(new)
                    queue[tail], component_of[vertex] = vertex, count
                    tail += 1
                    new &= new - ONE
        count += 1
    return queue, component_of


@compiled
def _sum_links(
    links: np.ndarray, values: np.ndarray, totals: np.ndarray, degrees: np.ndarray
) -> None:
    """Fill in for each row the total of the `values` at its links, and their number."""
    for row in range(len(links)):
        total = degree = 0
        for word in range(links.shape[1]):
            rest = links[row, word]
            while rest:
                total += values[WORD * word + lowest_bit(rest)]
                degree += 1
                rest &= rest - ONE
        totals[row], degrees[row] = total, degree


@compiled
def _find_pieces(
    links: np.ndarray, start: int, stop: int, pieces: np.ndarray, reach: np.ndarray
) -> None:
    """Fill in the largest connected piece, and its reach, for the words of a run of vertices."""
    for first in range(start, stop, WORD):
        word, members = first // WORD, links[first : first + WORD]
        # Among themselves, the vertices of a word are a graph with rows of one word.
        among = members[:, word : word + 1].copy()
        piece_of = _breadth_first(among, np.arange(len(members)))[1]
        largest = np.argmax(np.bincount(piece_of))
        for member in range(len(members)):
            if piece_of[member] == largest:
                pieces[word] |= ONE << np.uint64(member)
                for at in range(links.shape[1]):
                    reach[word, at] |= members[member, at]
