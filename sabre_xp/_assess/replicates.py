"""Order the summary again with its parts weighed anew, and see what comes back."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._backend import map_blocks
from .._graph import Graph, search
from .._order import Arrangement, flows
from .._orders import distances, in_order, inverse, means_by_distance, ranks, signed_gap
from .._progress import stage
from .._refine import INDEPENDENT, Guide, Placement
from .estimate import Estimate

REPLICATES = 5  # their median ignores two searches that fail
# An edge weighs this many times more or less: little if it is a mean of independent entries, and
# much if not. No edge vanishes, as a narrow band needs each.
FACTORS = 1.5, 3.0
OPTIMISM = 1.1  # the posterior takes the model and the other places as known, though all are fitted
NEAR_SHARE = 1 / 16  # of the nodes: a pair that moves no farther apart has stayed together
FULL_FLOW = 0.5  # of the usual one; the flow of a sound order varies about this much


@stage("stability")
def assess(found: Arrangement, placed: Placement, rng: np.random.Generator) -> Estimate:
    """Stability is the median Kendall's tau between the replicates and the order, over the nodes.

    It is lower if a join has no support, as at the foot of a branch, however well that comes back.
    Where the noise is independent, the refinement's errors hold. Elsewhere an item's variance
    gains the mean square of its node's displacement in the replicates, bar the worst.
    """
    nodes, n = found.summary.nodes, len(placed.position)
    if found.noise:
        spread = np.full(n, n / math.sqrt(12))
        guides = (Guide(np.arange(n), placed.position, spread, found.ring, placed.model),)
        return replace(
            Estimate.unknown(n), position=placed.position, spread=spread, noise=1.0, guides=guides
        )
    order = _node_order(nodes, ranks(placed.position), found.ring)
    weights, sizes = in_order(found.weights, order), found.summary.sizes[order]
    dependent = np.clip(placed.dependence / (2 * INDEPENDENT), 0, 1)
    again = partial(_replicate, weights, np.interp(dependent, (0, 1), FACTORS), found.ring)
    replicates = list(map_blocks(again, rng.spawn(REPLICATES), order))

    joins = _joins(weights, replicates, found.ring)
    taus = [_tau(places, found.ring) for places in replicates]
    stability = min(float(np.median(taus)), _if_turned(joins))
    moves = np.array(replicates) - np.arange(len(order))
    by_node = np.mean(np.sort(moves**2, axis=0)[:-1], axis=0) * (n / len(order)) ** 2
    scatter = dependent * np.sqrt(by_node)[inverse(order)][nodes]
    spread = np.hypot(OPTIMISM * placed.spread, scatter)
    beyond = spread if placed.model is None else np.sqrt(spread**2 - placed.spread**2)
    guides = (Guide(np.arange(n), placed.position, beyond, found.ring, placed.model),)

    links = np.repeat(np.maximum(joins, np.roll(joins, -1)), sizes)
    links[np.cumsum(sizes) - sizes] = joins
    groups = np.zeros(n, np.int64)
    return Estimate(
        placed.position, spread, groups, np.array([found.ring]), links[1:], stability, guides=guides
    )


def _node_order(nodes: np.ndarray, rank: np.ndarray, ring: bool) -> np.ndarray:
    """By the mean place of their items."""
    if not ring:
        return np.argsort(np.bincount(nodes, rank) / np.bincount(nodes), kind="stable")
    angle = 2 * np.pi * (rank + 0.5) / len(rank)
    mean = np.arctan2(np.bincount(nodes, np.sin(angle)), np.bincount(nodes, np.cos(angle)))
    return np.argsort(mean % (2 * np.pi), kind="stable")


def _replicate(
    weights: np.ndarray, factor: float, ring: bool, rng: np.random.Generator
) -> np.ndarray:
    """Each node's place, turned and, in a ring, unwound to lie as near as can be to its number."""
    m = len(weights)
    raised = rng.integers(2, size=(m, m), dtype=bool)
    graph = Graph.of(weights * np.where(raised == raised.T, factor**2, 1))
    places, own = inverse(search(graph, ring, rng)), np.arange(m)
    options = []
    for moves in (places - own, m - 1 - places - own):
        turn = np.angle(np.exp(2j * np.pi * moves / m).sum()) * m / (2 * np.pi) if ring else 0
        options.append(signed_gap(moves - round(turn), m, ring))
    return own + min(options, key=lambda moves: np.abs(moves).sum())


def _tau(places: np.ndarray, ring: bool) -> float:
    """Counted from chance. Unwound, even a random ring has a tau of a half."""
    m = len(places)
    tau = abs(float(np.triu(np.sign(places - places[:, None])).sum())) / max(m * (m - 1) / 2, 1)
    return max(2 * tau - 1, 0.0) if ring else tau


def _if_turned(joins: np.ndarray) -> float:
    """The tau that is left if the shorter side of a join with no support is turned round."""
    before = np.flatnonzero(joins == 0) / len(joins)
    return float(1 - 2 * np.minimum(before, 1 - before).max(initial=0) ** 2)


def _joins(weights: np.ndarray, replicates: list[np.ndarray], ring: bool) -> np.ndarray:
    """For the join before each node: its flow, times the share of it that stays together."""
    m = len(weights)
    apart = distances(m, ring)
    allowed = apart + max(NEAR_SHARE * m, 2)
    together = np.mean([in_order(apart, places % m) <= allowed for places in replicates], axis=0)
    flow = flows(weights)
    kept = np.clip(flows(weights * together) / np.maximum(flow, 1e-9), 0, 1)
    # Fewer pairs span a join near the end of a line.
    usual = flows(means_by_distance(weights, ring)[apart])
    return kept * np.minimum(flow / np.maximum(FULL_FLOW * usual, 1e-9), 1)
