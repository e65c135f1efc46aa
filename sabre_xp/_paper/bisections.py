"""Stage 2: split the other items into the two sides of each item, and collect the comparisons (H).

The distances are tested where they lie. The host gets only the bits of those tests, and sends back
the bits of the components that it finds.
"""

import numpy as np

from .._backend import Array, namespace, spans, to_device, to_host
from .._kernels.bits import row_counts, taken_bits, tested, unpacked
from .._kernels.components import Batch, largest_two
from .._kernels.links import LinkGraph
from .._progress import stage
from .comparisons import Comparisons

# The host searches around one batch of items while the device tests the next. Each costs a wait.
BATCH_ITEMS = 2048


@stage("bisections")
def aggregate_bisections(
    distances: Array, delta1: float, delta2: float, delta3: float
) -> Comparisons:
    """Return H, by the paper's Aggregate Bisections."""
    return all_bisections(link_graph(distances, delta1), distances, delta2, delta3).aggregated()


def link_graph(distances: Array, delta1: float) -> LinkGraph:
    """Return the graph that links every two items within `delta1` of each other."""
    return LinkGraph.of(to_host(tested(distances, "<=", delta1)))


def all_bisections(graph: LinkGraph, distances: Array, delta2: float, delta3: float) -> Comparisons:
    """Return the oriented sides of every item: its own claims, which others may contradict."""
    n = distances.shape[0]
    sides = bisections(graph, np.arange(n), distances, delta2, delta3)
    return sides.take(n, None, graph.vertex_of)


def bisections(
    graph: LinkGraph, items: np.ndarray, distances: Array, delta2: float, delta3: float
) -> Comparisons:
    """Return the oriented sides of some items, with a column for each vertex of the graph.

    `distances` has a row for each of these items.
    """
    xp, n = namespace(distances), distances.shape[1]

    def batch(rows: slice) -> Batch:
        tests = xp.concat([tested(distances[rows, :], ">=", delta) for delta in (delta2, delta3)])
        far, seeds = np.split(to_host(taken_bits(tests, n, None, graph.order)), 2)
        return Batch(items[rows], far, seeds)

    found = largest_two(graph, map(batch, spans(len(items), BATCH_ITEMS)))
    sides = xp.concat([to_device(distances, each) for each in found], axis=1)
    return _oriented(sides[0, ...], sides[1, ...], graph.vertex_of[items])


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
    is_on_left = xp.take(on_left, to_device(left, own_columns))
    flipped = xp.where(smaller_sizes == 0, is_on_left, crosswise)
    changes = (larger ^ smaller) * xp.astype(flipped, xp.uint8)[:, None]  # these swap the sides
    return Comparisons(larger ^ changes, smaller ^ changes)
