"""Stage 2: split the other items into the two sides of each item, and collect the comparisons (H).

The distances are tested where they lie. The host gets only the bits of those tests, and sends back
the bits of the components that it finds.
"""

from collections.abc import Callable

import numpy as np

from .._backend import Array, like, map_blocks, namespace, row_blocks, to_host
from .._backend.bits import packed, row_counts, unpacked
from .._backend.components import LinkGraph
from .._progress import stage
from .comparisons import Comparisons


@stage("bisections")
def aggregate_bisections(
    distances: Array, delta1: float, delta2: float, delta3: float
) -> Comparisons:
    """Return H, by the paper's Aggregate Bisections."""
    everyone = np.arange(distances.shape[0])
    claims = bisections(link_graph(distances, delta1), everyone, distances, delta2, delta3)
    return claims.aggregated()


def link_graph(distances: Array, delta1: float) -> LinkGraph:
    """Return the graph that links every two items within `delta1` of each other."""
    (links,) = _tested(distances, lambda rows: rows <= delta1)
    return LinkGraph.of(links)


def bisections(
    graph: LinkGraph, items: np.ndarray, distances: Array, delta2: float, delta3: float
) -> Comparisons:
    """Return the oriented sides of some items. `distances` has a row for each of them."""
    far, seeds = _tested(distances, lambda rows: rows >= delta2, lambda rows: rows >= delta3)
    larger, smaller = (like(distances, bits) for bits in graph.largest_two(items, far, seeds))
    return _oriented(larger, smaller, items)


def _tested(distances: Array, *tests: Callable[[Array], Array]) -> np.ndarray:
    """Return the bits of each test on the host, from one pass over the distances."""

    xp = namespace(distances)

    def test_block(rows: slice) -> Array:
        return xp.stack([packed(test(distances[rows, :])) for test in tests])

    blocks = map_blocks(test_block, row_blocks(distances, *distances.shape), distances)
    return to_host(xp.concat(list(blocks), axis=1))


def _oriented(larger: Array, smaller: Array, items: np.ndarray) -> Comparisons:
    """Return the sides as left and right, by the paper's Orientation.

    The item whose smaller side is largest is the reference, and has its larger side on the left.
    """
    xp, smaller_sizes = namespace(larger), row_counts(smaller)
    reference = xp.reshape(xp.argmax(smaller_sizes), (1,))
    left, right = (xp.take(sides, reference, axis=0) for sides in (larger, smaller))
    crosswise = ~(xp.any(larger & left, axis=1) & xp.any(smaller & right, axis=1))
    # An item with one side is near an end. At the left end, that side is its right.
    is_on_left = xp.take(unpacked(left, int(items.max()) + 1)[0, :], like(left, items))
    flipped = xp.where(smaller_sizes == 0, is_on_left, crosswise)[:, None]
    return Comparisons(xp.where(flipped, smaller, larger), xp.where(flipped, larger, smaller))
