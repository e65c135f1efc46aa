"""From a verdict and its refinement to an estimate."""

import math
from dataclasses import replace

import numpy as np

from ..._orders import distances, in_order, inverse, means_by_distance, ranks
from ..._progress import stage
from ..constants import NO_FLOW, SOUND_FLOW
from ..graph import flows
from ..judge import Verdict
from ..refine import INDEPENDENT, SHARED, Guide, Placement
from ..summarise import Summary
from .estimate import Estimate
from .replicates import agreement, aligned, replicates

OPTIMISM = 1.1  # the posterior takes the model and the other places as known, though all are fitted
BEYOND_MOVES = 1.4  # replicates share the biases of the data, so true errors exceed their moves
NEAR_SHARE = 1 / 16  # of the nodes: a pair that moves no farther apart has stayed together


@stage("stability")
def assess(verdict: Verdict, placed: Placement) -> Estimate:
    """Return the estimate whose stability is the median Kendall's tau with some replicates.

    Under a broad trend with independent noise, the good proposals stand in for the replicates.
    Stability is lower if a side of an unsupported join could as well be turned, however often that
    join comes back.
    """
    summary, ring = verdict.summary, verdict.ring
    if verdict.noise:
        return anywhere(placed, ring)
    order = summary.node_order(ranks(placed.position), ring)
    weights = in_order(summary.weights, order)
    if placed.autocorrelation < INDEPENDENT and verdict.is_broad:  # a search would follow the noise
        again = [aligned(inverse(each.order)[order], ring) for each in verdict.rivals]
    else:
        again = replicates(weights, _shared_noise(placed), ring)
    usual = float(np.median([agreement(places, ring) for places in again]))
    joins = _joins(weights, again, ring)
    stability = min(usual, _if_turned(verdict, order, joins))
    # Where the noise is independent, the refinement's errors hold, and a search only adds its own.
    moves = _shared_noise(placed) * _moves(again)
    return _estimate(summary, placed, ring, moves, joins, stability)


@stage("stability")
def assess_by_rivals(
    summary: Summary, placed: Placement, ring: bool, rivals: list[Placement]
) -> Estimate:
    """Return the estimate whose stability is the least Kendall's tau with any of the rivals."""
    order, *others = (summary.node_order(ranks(each.position), ring) for each in (placed, *rivals))
    again = [aligned(inverse(other)[order], ring) for other in others]
    joins = _joins(in_order(summary.weights, order), again, ring)
    stability = min(agreement(places, ring) for places in again)
    return _estimate(summary, placed, ring, _moves(again), joins, stability)


def _shared_noise(placed: Placement) -> float:
    """Return 0 for independent noise, rising to 1 for noise that is shared along rows."""
    return float(np.clip(placed.autocorrelation / SHARED, 0, 1))


def _estimate(
    summary: Summary,
    placed: Placement,
    ring: bool,
    moves: np.ndarray,
    joins: np.ndarray,
    stability: float,
) -> Estimate:
    """Return the estimate, given how far each node `moves` in other orders that are as good."""
    n, order = len(placed.position), summary.node_order(ranks(placed.position), ring)
    if placed.autocorrelation < INDEPENDENT:
        stability = min(stability, _expected_tau(placed.spread))

    moves = moves[inverse(order)][summary.nodes] * n / summary.count
    unexplained = np.sqrt(np.maximum(moves**2 - (2 * placed.spread) ** 2, 0))
    scatter = BEYOND_MOVES * unexplained
    spread = np.hypot(OPTIMISM * placed.spread, scatter)
    beyond = spread if placed.model is None else np.sqrt(spread**2 - placed.spread**2)
    return Estimate(
        position=placed.position,
        spread=spread,
        groups=np.zeros(n, np.int64),
        rings=np.array([ring]),
        links=_links(joins, summary.sizes[order]),
        stability=stability,
        seam=float(joins[0]) if ring else 1.0,
        guides=(Guide(np.arange(n), placed.position, beyond, ring, placed.model),),
    )


def anywhere(placed: Placement, ring: bool) -> Estimate:
    """Return the estimate for an order of noise, in which any item could be anywhere."""
    n = len(placed.position)
    spread = np.full(n, n / math.sqrt(12))
    guides = (Guide(np.arange(n), placed.position, spread, ring, placed.model),)
    unknown = Estimate.unknown(n)
    return replace(unknown, position=placed.position, spread=spread, noise=1.0, guides=guides)


def _moves(replicates: list[np.ndarray]) -> np.ndarray:
    """Each node's root mean square move, bar its worst. So few moves need half from all nodes'."""
    squares = (np.array(replicates) - np.arange(len(replicates[0]))) ** 2
    own = np.sort(squares, axis=0)[: max(len(squares) - 1, 1)].mean(axis=0)
    return np.sqrt((own + own.mean()) / 2)


def _links(joins: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For the joins between items. Inside a node, they are as strong as its better join."""
    links = np.repeat(np.maximum(joins, np.roll(joins, -1)), sizes)
    links[np.cumsum(sizes) - sizes] = joins
    return links[1:]


def _expected_tau(spread: np.ndarray) -> float:
    """For normal errors of this size."""
    return max(1 - 4 / math.sqrt(math.pi) * float(spread.mean()) / len(spread), 0.0)


def _if_turned(verdict: Verdict, order: np.ndarray, joins: np.ndarray) -> float:
    """The tau that is left if a side of an unsupported join could as well be turned round."""
    m = len(order)
    sides = np.minimum(np.arange(m), m - np.arange(m)) * (joins < NO_FLOW)
    at = int(np.argmax(sides))
    rivals = np.r_[order[:at][::-1], order[at:]], np.r_[order[:at], order[at:][::-1]]
    if at and any(verdict.tolerates(rival, order) for rival in rivals):
        return float(1 - 2 * (sides[at] / m) ** 2)
    return 1.0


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
    return kept * np.minimum(flow / np.maximum(SOUND_FLOW * usual, 1e-9), 1)
