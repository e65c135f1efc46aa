"""Stage 2: split the other items into the two sides of each item, and collect the comparisons (H).

The distances are tested where they lie. The host gets only the bits of those tests, and sends back
the bits of the components that it finds.
"""

from collections.abc import Callable

import numpy as np

from .._backend import Array, like, map_blocks, namespace, row_blocks, to_host
from .._kernels.bits import packed, row_counts, taken_columns, unpacked
from .._kernels.components import LinkGraph
from .._matrix import ROWS_PER_BLOCK
from .._progress import stage
from .comparisons import Comparisons


@stage("bisections")
def aggregate_bisections(
    distances: Array, delta1: float, delta2: float, delta3: float
) -> Comparisons:
    """Return H, by the paper's Aggregate Bisections."""
    return all_bisections(link_graph(distances, delta1), distances, delta2, delta3).aggregated()


def link_graph(distances: Array, delta1: float) -> LinkGraph:
    """Return the graph that links every two items within `delta1` of each other."""
    return LinkGraph.of(to_host(_tested(distances, lambda rows: rows <= delta1)))


def all_bisections(graph: LinkGraph, distances: Array, delta2: float, delta3: float) -> Comparisons:
    """Return the oriented sides of every item: its own claims, which others may contradict."""
    n = distances.shape[0]
    sides = bisections(graph, np.arange(n), distances, delta2, delta3)
    return Comparisons(
        taken_columns(sides.left, n, graph.vertex_of),
        taken_columns(sides.right, n, graph.vertex_of),
    )


def bisections(
    graph: LinkGraph, items: np.ndarray, distances: Array, delta2: float, delta3: float
) -> Comparisons:
    """Return the oriented sides of some items, with a column for each vertex of the graph.

    `distances` has a row for each of these items.
    """
    tested = _tested(distances, lambda rows: rows >= delta2, lambda rows: rows >= delta3)
    far, seeds = np.split(to_host(taken_columns(tested, distances.shape[1], graph.order)), 2)
    found = like(distances, graph.largest_two(items, far, seeds))
    return _oriented(found[0, ...], found[1, ...], graph.vertex_of[items])


def _tested(distances: Array, *tests: Callable[[Array], Array]) -> Array:
    """Return the bits of each test of the distances, one below the other, from one pass."""

    def test_block(rows: slice) -> list[Array]:
        return [packed(test(distances[rows, :])) for test in tests]

    height, width = distances.shape
    rows = row_blocks(distances, height, width, at_least=ROWS_PER_BLOCK)
    blocks = list(map_blocks(test_block, rows, distances))
    return namespace(distances).concat([block[at] for at in range(len(tests)) for block in blocks])


def _oriented(larger: Array, smaller: Array, own_columns: np.ndarray) -> Comparisons:
    """Return the sides as left and right, by the paper's Orientation.

    The item whose smaller side is largest is the reference, and has its larger side on the left.
    """
    xp = namespace(larger)
    smaller_sizes = row_counts(smaller)
    reference = xp.reshape(xp.argmax(smaller_sizes), (1,))
    left, right = (xp.take(sides, reference, axis=0) for sides in (larger, smaller))
    crosswise = (xp.max(larger & left, axis=1) == 0) | (xp.max(smaller & right, axis=1) == 0)
    # An item with one side is near an end. At the left end, that side is its right.
    on_left = unpacked(left, int(own_columns.max()) + 1)[0, :]
    flipped = xp.where(smaller_sizes == 0, xp.take(on_left, like(left, own_columns)), crosswise)
    changes = (larger ^ smaller) * xp.astype(flipped, xp.uint8)[:, None]  # these swap the sides
    return Comparisons(larger ^ changes, smaller ^ changes)
