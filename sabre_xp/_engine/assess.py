"""Step 5: find how far to trust an order, by ordering its nodes again with other weights."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._backend import map_blocks
from .._estimate import Estimate, GroupModel
from .._orders import distances, in_order, inverse, means_by_distance, ranks, signed_gap
from .._progress import stage
from .constants import NO_FLOW, SOUND_FLOW
from .graph import Graph, flows, search
from .judge import Verdict
from .refine import INDEPENDENT, SHARED, Placement
from .summarise import Summary

OPTIMISM = 1.1  # the posterior takes the model and the other places as known, though all are fitted
BEYOND_MOVES = 1.4  # replicates share the biases of the data, so true errors exceed their moves
NEAR_SHARE = 1 / 16  # of the nodes: a pair that moves no farther apart has stayed together
REPLICATES = 5  # their median ignores two searches that fail
# An edge weighs this many times more or less: little if it is a mean of independent entries, and
# much if not. No edge vanishes, as a narrow band needs each.
FACTORS = 1.5, 3.0


@stage("stability")
def assess(verdict: Verdict, placed: Placement) -> Estimate:
    """Return the estimate for a refined order, with its errors, its links and its stability.

    The stability is the median of Kendall's tau between the order and some replicates. Under a
    broad trend with independent noise, the good proposals stand in for those. It is lower if a side
    of an unsupported join could as well be turned, however often that join comes back.
    """
    summary, ring = verdict.summary, verdict.ring
    if verdict.noise:
        return assess_noise(placed, ring)
    order = summary.node_order(ranks(placed.position), ring)
    weights = in_order(summary.weights, order)
    if placed.autocorrelation < INDEPENDENT and verdict.is_broad:  # a search would follow the noise
        others = [aligned(inverse(each.order)[order], ring) for each in verdict.rivals]
    else:
        others = _replicates(weights, _shared_noise(placed), ring)
    usual = float(np.median([agreement(places, ring) for places in others]))
    joins = _joins(weights, others, ring)
    stability = min(usual, _if_turned(verdict, order, joins))
    # Where the noise is independent, the refinement's errors hold, and a search only adds its own.
    moves = _shared_noise(placed) * _moves(others)
    return _estimate(summary, placed, ring, order, moves, joins, stability)


@stage("stability")
def assess_by_rivals(
    summary: Summary, placed: Placement, ring: bool, rivals: list[Placement]
) -> Estimate:
    """Return the estimate whose stability is the least Kendall's tau with any of the rivals."""
    order = summary.node_order(ranks(placed.position), ring)
    orders = [summary.node_order(ranks(rival.position), ring) for rival in rivals]
    others = [aligned(inverse(other)[order], ring) for other in orders]
    joins = _joins(in_order(summary.weights, order), others, ring)
    stability = min(agreement(places, ring) for places in others)
    return _estimate(summary, placed, ring, order, _moves(others), joins, stability)


def _shared_noise(placed: Placement) -> float:
    """Return 0 for independent noise, rising to 1 for noise that is shared along rows."""
    return float(np.clip(placed.autocorrelation / SHARED, 0, 1))


def _estimate(
    summary: Summary,
    placed: Placement,
    ring: bool,
    order: np.ndarray,
    moves: np.ndarray,
    joins: np.ndarray,
    stability: float,
) -> Estimate:
    """Return the estimate, given the nodes' `order` and their `moves` in other good orders.

    `moves` and `joins` go by the nodes' places.
    """
    n = len(placed.position)
    if placed.autocorrelation < INDEPENDENT:
        stability = min(stability, _expected_tau(placed.spread))

    moves = moves[inverse(order)][summary.nodes] * n / summary.count
    # Moves within two standard errors are already part of the refinement's own error.
    unexplained = np.sqrt(np.maximum(moves**2 - (2 * placed.spread) ** 2, 0))
    spread = np.hypot(OPTIMISM * placed.spread, BEYOND_MOVES * unexplained)
    extra_error = spread if placed.model is None else np.sqrt(spread**2 - placed.spread**2)
    return Estimate(
        position=placed.position,
        spread=spread,
        groups=np.zeros(n, np.int64),
        rings=np.array([ring]),
        links=_links(joins, summary.sizes[order]),
        stability=stability,
        seam=float(joins[0]) if ring else 1.0,
        group_models=(GroupModel(np.arange(n), placed.position, extra_error, ring, placed.model),),
    )


def assess_noise(placed: Placement, ring: bool) -> Estimate:
    """Return the estimate for an order of noise, in which any item could be anywhere."""
    n = len(placed.position)
    spread = np.full(n, n / math.sqrt(12))
    group_models = (GroupModel(np.arange(n), placed.position, spread, ring, placed.model),)
    unknown = Estimate.unknown(n)
    return replace(
        unknown, position=placed.position, spread=spread, noise=1.0, group_models=group_models
    )


def _moves(replicates: list[np.ndarray]) -> np.ndarray:
    """Return each node's root mean square move in the replicates, leaving out its largest.

    So few moves are noisy, so each mean square is averaged with that of all nodes.
    """
    squares = (np.array(replicates) - np.arange(len(replicates[0]))) ** 2
    own = np.sort(squares, axis=0)[: max(len(squares) - 1, 1)].mean(axis=0)
    return np.sqrt((own + own.mean()) / 2)


def _links(joins: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the links between items, from the `joins` between nodes of these `sizes`.

    Inside a node, a link is as strong as the better of the node's two joins.
    """
    links = np.repeat(np.maximum(joins, np.roll(joins, -1)), sizes)
    links[np.cumsum(sizes) - sizes] = joins
    return links[1:]


def _expected_tau(spread: np.ndarray) -> float:
    """Return the Kendall's tau with the truth that normal errors of this size imply."""
    return max(1 - 4 / math.sqrt(math.pi) * float(spread.mean()) / len(spread), 0.0)


def _if_turned(verdict: Verdict, order: np.ndarray, joins: np.ndarray) -> float:
    """Return the tau that is left if one side of an unsupported join is turned round.

    It is 1 if there is no such join, or if turning either side scores clearly worse.
    """
    m = len(order)
    sides = np.minimum(np.arange(m), m - np.arange(m)) * (joins < NO_FLOW)
    at = int(np.argmax(sides))
    rivals = np.r_[order[:at][::-1], order[at:]], np.r_[order[:at], order[at:][::-1]]
    if at and any(verdict.tolerates(rival, order) for rival in rivals):
        return float(1 - 2 * (sides[at] / m) ** 2)
    return 1.0


def _joins(weights: np.ndarray, replicates: list[np.ndarray], ring: bool) -> np.ndarray:
    """Return the support for the join before each node, from 0 to 1.

    That is its flow, times the share of the flow whose pairs stay together in the replicates.
    """
    m = len(weights)
    apart = distances(m, ring)
    allowed = apart + max(NEAR_SHARE * m, 2)
    together = np.mean([in_order(apart, places % m) <= allowed for places in replicates], axis=0)
    flow = flows(weights)
    kept = np.clip(flows(weights * together) / np.maximum(flow, 1e-9), 0, 1)
    # Fewer pairs span a join near the end of a line.
    usual = flows(means_by_distance(weights, ring)[apart])
    return kept * np.minimum(flow / np.maximum(SOUND_FLOW * usual, 1e-9), 1)


def _replicates(weights: np.ndarray, shared_noise: float, ring: bool) -> list[np.ndarray]:
    """Return the nodes' places in some new searches, each with the weights changed at random.

    `weights` is in the present order. The draws depend on neither the seed nor the order's
    direction, so one order always gets one verdict.
    """
    m = len(weights)
    factor = np.interp(shared_noise, (0, 1), FACTORS)
    # The weights themselves fix a direction: the heavier edges go to the far end.
    backwards = weights.max(axis=1) @ (np.arange(m) - (m - 1) / 2) < 0
    search_again = partial(_replicate, weights[::-1, ::-1] if backwards else weights, factor, ring)
    found = map_blocks(search_again, np.random.default_rng(0).spawn(REPLICATES), weights)
    return [m - 1 - places[::-1] if backwards else places for places in found]


def _replicate(
    weights: np.ndarray, factor: float, ring: bool, rng: np.random.Generator
) -> np.ndarray:
    """Return the nodes' places in one search, with half the weights raised by `factor` squared."""
    raised = rng.integers(2, size=weights.shape, dtype=bool)
    # Comparing the coins with their transpose makes the draw symmetric.
    graph = Graph.of(weights * np.where(raised == raised.T, factor**2, 1))
    return aligned(inverse(search(graph, ring, rng)), ring)


def aligned(places: np.ndarray, ring: bool) -> np.ndarray:
    """Return the nodes' places, changed to lie as near as can be to the nodes' own numbers.

    The order may be reversed. A ring is also rotated, and unwound at its seam.
    """
    m = len(places)
    own = np.arange(len(places))
    options = []
    for moves in (places - own, m - 1 - places - own):
        turn = np.angle(np.exp(2j * np.pi * moves / m).sum()) * m / (2 * np.pi) if ring else 0
        options.append(signed_gap(moves - round(turn), m, ring))
    return own + min(options, key=lambda moves: np.abs(moves).sum())


def agreement(places: np.ndarray, ring: bool) -> float:
    """Return Kendall's tau between these places and the nodes' numbers, counted from chance.

    Once it is unwound, even a random ring has a tau of a half.
    """
    m = len(places)
    tau = abs(float(np.triu(np.sign(places - places[:, None])).sum())) / max(m * (m - 1) / 2, 1)
    return max(2 * tau - 1, 0.0) if ring else tau
