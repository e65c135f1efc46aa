"""The thresholds that the paper takes as given, chosen from the distances and the noise."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._backend import Array, namespace, row_blocks, to_device, to_host
from .._kernels import take
from .._kernels.bits import row_counts
from .._kernels.links import LinkGraph
from .._matrix import components
from .._options import Deltas
from .._orders import evenly_spaced
from .._progress import stage
from .bisections import all_bisections, bisections, link_graph
from .comparisons import Comparisons

TRIAL_ITEMS = 64  # a setting is tried on this many evenly spaced items before it is run on all
SUSPECTS = 64  # the trial also takes this many items that are likely to fail first
LINK_SHARES = (0.005, 0.04)  # quantiles of D between which the spanning tree's delta1 is trusted
LONGER = 1.01  # delta1 over the spanning tree's longest edge, so that rounding cannot cut it
FEWEST_NEAR = 4  # items within the lowest delta2 that is tried
NEAR_RATIO = 1.15  # from one trial to the next; finer steps take longer, and gain next to nothing
FARTHER = 1.15  # delta3 over delta2: just enough to drop the fragments at the rim of the gap
# The proof needs delta4 to keep the witnesses independent of the pair. In practice it drops those
# that tell most: from half of delta2 up, the errors only grow.
DELTA4 = 0.0
CONTRADICTION_COST = 2  # in open pairs: an item that has one wrong claim has others that go unseen
# A sum decides a pair at this many standard deviations. With fewer, a left sum that is mostly
# noise overrules a clear right one. With more, pairs stay open that could be decided.
DEVIATIONS = 1.5


class _Setting(NamedTuple):
    """A pair of thresholds with its cost in a trial. The best setting sorts first."""

    cost: float
    delta1: float
    delta2: float


class _Trial(NamedTuple):
    """Some `items` and their `rows` of distances. The first are evenly spaced, and so typical.

    The rows are on the host, as they are so few that a device would only add waits.
    """

    items: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, distances: Array, items: np.ndarray) -> "_Trial":
        """Return the trial of these items."""
        return cls(items, to_host(take(distances, items, axis=0)))

    def with_suspects(self, distances: Array, badness: np.ndarray) -> "_Trial":
        """Return the trial with the worst items added."""
        worst = np.argsort(-badness, kind="stable")[:SUSPECTS]
        suspects = self.of(distances, np.setdiff1d(worst, self.items))
        return _Trial(*map(np.concatenate, zip(self, suspects)))


def calibrated_kappa(n: int, split: str = "thirds") -> float:
    """Return the kappa for sums over a third of n items, or over all if that is the `split`.

    A sum over w witnesses has a standard deviation of at most `sigma * sqrt(2 * w)`.
    """
    witnesses = n / 3 if split == "thirds" else n
    return DEVIATIONS * math.sqrt(2 * witnesses / (n * math.log(max(n, 2))))


@stage("calibration")
def calibrate(distances: Array) -> tuple[Deltas, Comparisons]:
    """Return the lowest deltas at which no two bisections contradict each other, and their H.

    Too small a delta2 lets the two sides of an item touch, and a larger one leaves more pairs open.
    A single item that fails spoils the largest error, so the trials include the likeliest ones.
    """
    n = distances.shape[0]
    typical = _Trial.of(distances, evenly_spaced(n, TRIAL_ITEMS))
    sample = np.sort(typical.rows, axis=None)
    if sample[-1] <= 0:  # all rows are alike, so any thresholds will do
        return _deltas(0.0, 1.0), _run(distances, link_graph(distances, 0.0), 1.0)[0]
    graphs = _link_graphs(distances, *np.quantile(sample[sample > 0], LINK_SHARES).tolist())
    radii = _radii(sample, n)
    # Noise has raised all distances from the items with the fewest links, so little is near them.
    trial = typical.with_suspects(distances, -graphs[min(graphs)].degrees)
    _, delta1, delta2 = min(_best_setting(trial, graphs[each], each, radii) for each in graphs)
    graph = graphs[delta1]
    comparisons, contradictions = _run(distances, graph, delta2)
    while contradictions.any():
        # The trial missed an item that fails. With the worst of those, it may choose otherwise.
        trial = typical.with_suspects(distances, contradictions)
        larger = [radius for radius in radii if radius >= delta2]
        revised = _best_setting(trial, graph, delta1, larger).delta2
        if revised == delta2:
            break
        delta2 = revised
        comparisons, contradictions = _run(distances, graph, delta2)
    return _deltas(delta1, delta2), comparisons


def _deltas(delta1: float, delta2: float) -> Deltas:
    """Return all four deltas, of which the last two follow from the first two."""
    return delta1, delta2, FARTHER * delta2, DELTA4


def _run(distances: Array, graph: LinkGraph, delta2: float) -> tuple[Comparisons, np.ndarray]:
    """Return H, and for each item the number of its claims that others contradict."""
    claims = all_bisections(graph, distances, delta2, FARTHER * delta2)
    comparisons = claims.aggregated()
    cancelled = (claims.left & ~comparisons.left) | (claims.right & ~comparisons.right)
    return comparisons, to_host(row_counts(cancelled))


def _radii(sample: np.ndarray, n: int) -> list[float]:
    """Return the values to try for delta2, from the lowest, given a sorted sample of distances.

    Each has `NEAR_RATIO` times as many distances below it as the last. The lowest leaves a few
    items near each, at any n. The highest is the median of the distances above zero: beyond it,
    the items in the middle have no sides left.
    """
    highest = len(sample) - (np.count_nonzero(sample > 0) + 1) // 2
    count = max(1, math.ceil(math.log(n / 2 / FEWEST_NEAR, NEAR_RATIO)))
    radii = sample[(highest / NEAR_RATIO ** np.arange(count)).astype(int)]
    return np.unique(radii).tolist()


def _link_graphs(distances: Array, least: float, most: float) -> dict[float, LinkGraph]:
    """Return the one or two values of delta1 that are worth a trial, each with its graph.

    From the spanning tree's longest edge on, the graph is connected. But clamping can make that
    edge zero, and a gap between blocks or one far item can make it huge.
    """
    graph = link_graph(distances, least)
    labels = graph.components
    if not labels.any():
        return {least: graph}
    longest = LONGER * longest_edge(distances, labels)
    return {delta1: link_graph(distances, delta1) for delta1 in {min(longest, most), longest}}


def _best_setting(trial: _Trial, graph: LinkGraph, delta1: float, radii: list[float]) -> _Setting:
    """Return the lowest of the `radii` for delta2 with no contradiction, or else the best of them.

    Even a few contradictions rule a radius out. Near an end, an item whose sides touch has only a
    few, beside wrong claims that nothing contradicts. Stage 3 mends none of those, while it closes
    the pairs that a larger radius opens.
    """
    items, rows = trial
    n = rows.shape[1]
    settings = []
    # With delta2 no larger than delta1, links would cross the gap around every item.
    for delta2 in [radius for radius in radii if radius > delta1] or radii[-1:]:
        claims = bisections(graph, items, rows, delta2, FARTHER * delta2)
        among = claims.take(n, None, graph.vertex_of[items]).matrix(len(items))
        is_contradicted = among * among.T > 0
        is_open = (among == 0) & (among.T == 0)
        faults = (is_open + CONTRADICTION_COST * is_contradicted)[:, :TRIAL_ITEMS].mean(axis=1)
        # The worst item sets the largest error. The mean decides if some item fails at any radius.
        settings.append(_Setting(faults.max() + faults.mean(), delta1, delta2))
        if not is_contradicted.any():
            return settings[-1]
    return min(settings)


def longest_edge(distances: Array, labels: np.ndarray) -> float:
    """Return the longest edge of the shortest tree that joins the labelled components.

    In each round of Boruvka's method, each component joins the nearest other. The largest need not
    look, which spares most rows.
    """
    longest = 0.0
    while labels.any():
        items = np.flatnonzero(labels != np.argmax(np.bincount(labels)))
        lengths, partners = _nearest_outside(distances, labels, items)
        by_length = np.argsort(lengths, kind="stable")
        joining, firsts = np.unique(labels[items[by_length]], return_index=True)
        shortest = by_length[firsts]
        longest = max(longest, float(lengths[shortest].max()))
        ends = (joining, labels[partners[shortest]])
        count = labels.max() + 1
        labels = components(sparse.coo_array((np.ones(len(joining)), ends), (count, count)))[labels]
    return longest


def _nearest_outside(
    distances: Array, labels: np.ndarray, items: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each of `items` the distance to the nearest with another label, and that item."""
    xp = namespace(distances)
    column_labels = to_device(distances, labels)
    lengths, partners = [], []
    for block in row_blocks(distances, len(items), len(labels)):
        is_outside = to_device(distances, labels[items[block]])[:, None] != column_labels
        rows = xp.where(is_outside, take(distances, items[block], axis=0), math.inf)
        lengths.append(xp.min(rows, axis=1))
        partners.append(xp.argmin(rows, axis=1))
    return to_host(xp.concat(lengths)), to_host(xp.concat(partners))
