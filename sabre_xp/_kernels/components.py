"""The n searches for connected components that stage 2 needs. They run on the host, on bits.

A set of vertices is a row of 64-bit words, so one pass over a row follows all of a vertex's links.
"""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .._backend.blocks import spans, thread_pool
from .._backend.compiled import bit_count, compiled, compiled_without_allocation, lowest_bit
from .._progress import steps
from .bits import as_words
from .links import ONE, LinkGraph, Sets

TASK_VERTICES = 2**21  # summed over a task's searches; with fewer, a thread does not pay


class Batch(NamedTuple):
    """Some `items` to search around, each of which is taken out of the graph for its own search.

    A link counts if either end is in the item's row of `far`, and a component counts if it has a
    vertex in its row of `seeds`. The bits of both stand for vertices.
    """

    items: np.ndarray
    far: np.ndarray
    seeds: np.ndarray


def largest_two(graph: LinkGraph, batches: Iterable[Batch]) -> Iterator[np.ndarray]:
    """Yield for each batch the bits of the largest and the second largest component of each item.

    Of two components of one size, that with the lowest item comes first. Threads search each batch
    while the caller makes the later ones, and while it takes the earlier results.
    """
    with thread_pool() as pool:
        started = [_started(graph, batch, pool) for batch in batches]
        for found, searches in steps(started, len(started)):
            list(searches)
            yield found.view(np.uint8)


def _started(graph: LinkGraph, batch: Batch, pool: Executor) -> tuple[np.ndarray, Iterator[None]]:
    """Return the array for a batch's components, and the searches that now fill it."""
    centres = graph.vertex_of[batch.items]
    far, seeds = as_words(batch.far), as_words(batch.seeds)
    found = np.zeros((2, *far.shape), np.uint64)
    # Neighbouring items visit the same vertices, whose links then stay in the cache.
    rows = np.argsort(centres)

    def search(task: slice) -> None:
        _search(graph, centres, rows[task], far, seeds, *found)

    return found, pool.map(search, spans(len(rows), math.ceil(TASK_VERTICES / len(graph.order))))


@compiled
def _search(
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
        seen = np.zeros(words, np.uint64)
        seen[centres[row] >> 6] = ONE << np.uint64(centres[row] & 63)
        for word in range(words):
            while seeds[row, word] & ~seen[word]:
                reached = np.zeros(words, np.uint64)
                reached[word] = ONE << np.uint64(lowest_bit(seeds[row, word] & ~seen[word]))
                component = seen.copy()
                _flood(graph, far[row], seen, reached)
                for at in range(words):
                    component[at] ^= seen[at]  # what is new in it
                for kept in (largest[row], second[row]):
                    if _comes_before(component, kept, graph.order):
                        for at in range(words):  # the one that loses its place tries the next
                            component[at], kept[at] = kept[at], component[at]


@compiled_without_allocation
def _flood(graph: LinkGraph, far: np.ndarray, seen: np.ndarray, reached: np.ndarray) -> None:
    """Add to `seen` the component of the seed in `reached`, which gathers where links lead."""
    is_growing = True
    while is_growing:
        is_growing = False
        for word in range(len(seen)):
            while reached[word] & ~seen[word]:
                new = reached[word] & ~seen[word]
                is_growing = True
                piece = graph.pieces[word]
                if new & piece and not piece & (seen[word] | ~far[word]):  # it is wholly far
                    seen[word] |= piece
                    _add_set(reached, graph.reach, word)
                    continue
                seen[word] |= new
                # A near vertex counts only by its links to far ones, which are mostly known by now.
                near = new & ~far[word]
                if near & piece and not _has_new(graph.reach, word, far, reached):
                    near &= ~piece
                _add_links(reached, graph.links, word, new & far[word])
                _add_links_to(far, reached, graph.links, word, near)


@compiled_without_allocation
def _add_set(vertices: np.ndarray, sets: Sets, which: int) -> None:
    """Add the vertices of one of the `sets` to a set."""
    for word in range(sets.runs[which, 0], sets.runs[which, 1]):
        vertices[word] |= sets.words[which, word]


@compiled_without_allocation
def _has_new(sets: Sets, which: int, wanted: np.ndarray, known: np.ndarray) -> bool:
    """Return whether one of the `sets` has a `wanted` vertex that is not `known`."""
    new = np.uint64(0)
    for word in range(sets.runs[which, 0], sets.runs[which, 1]):
        new |= sets.words[which, word] & wanted[word] & ~known[word]
    return bool(new)


@compiled_without_allocation
def _add_links(vertices: np.ndarray, links: Sets, word: int, sources: np.uint64) -> None:
    """Add the links of the `sources`, which are some of the vertices in one word."""
    while sources:
        _add_set(vertices, links, 64 * word + lowest_bit(sources))
        sources &= sources - ONE


@compiled_without_allocation
def _add_links_to(
    wanted: np.ndarray, vertices: np.ndarray, links: Sets, word: int, sources: np.uint64
) -> None:
    """Add those links of the `sources` that lead to `wanted` vertices."""
    while sources:
        source = 64 * word + lowest_bit(sources)
        for at in range(links.runs[source, 0], links.runs[source, 1]):
            vertices[at] |= links.words[source, at] & wanted[at]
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
