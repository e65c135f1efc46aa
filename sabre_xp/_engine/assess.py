"""How far to trust an order, by how it differs from its rivals."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._backend import map_blocks
from .._estimate import Estimate, GroupModel
from .._orders import distances, in_order, inverse, means_by_distance, signed_gap
from .._progress import stage
from .constants import NEARLY_ALL, SOUND_JOIN
from .graph import Graph, cut_weights, search
from .refine import INDEPENDENT, Placement
from .summarise import Summary

OPTIMISM = 1.1  # the posterior takes the model and the other places as known, though all are fitted
BEYOND_MOVES = 1.4  # replicates share the biases of the data, so true errors exceed their moves
NEAR_SHARE = 1 / 16  # of the nodes: a pair that moves no farther apart has stayed together
REPLICATES = 5  # their median ignores two searches that fail
# An edge weighs this many times more or less: little if it is a mean of independent entries, and
# much if not. No edge vanishes, as a narrow band needs each.
FACTORS = 1.5, 3.0
SAME_PLACE = 3  # standard errors; within more, an order that is clearly poorer passes for alike


class Rivals(NamedTuple):
    """Other orders of the nodes of a `summary`.

    `replicates` come from new searches, of which a few may fail. `ties` suit the data as well as
    the winner does.
    """

    summary: Summary
    replicates: list[np.ndarray]
    ties: list[np.ndarray]


@stage("stability")
def assess(placed: Placement, ring: bool, rivals: Rivals | None) -> Estimate:
    """Return the estimate for an order. With no `rivals`, it is no better than any other.

    The stability is the least of the median Kendall's tau with a replicate, the tau with each tie,
    and under independent noise the tau that the items' own errors imply.
    """
    if rivals is None:
        return _of_noise(placed, ring)
    summary, n = rivals.summary, len(placed.position)
    order = summary.node_order(placed.rank, ring)
    replicates = [aligned(inverse(each)[order], ring) for each in rivals.replicates]
    ties = [aligned(inverse(each)[order], ring) for each in rivals.ties]
    taus = [np.median([agreement(places, ring) for places in replicates])]
    taus += [agreement(places, ring) for places in ties]
    taus += [_expected_tau(placed.spread)] if placed.autocorrelation < INDEPENDENT else []
    joins = _joins(in_order(summary.weights, order), replicates, ring)

    # Where the noise is independent, the refinement's errors hold, and a search only adds its own.
    moves = np.maximum(placed.shared_noise * _moves(replicates), _moves(ties) if ties else 0)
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
        stability=float(min(taus)),
        seam=float(joins[0]) if ring else 1.0,
        group_models=(GroupModel(np.arange(n), placed.position, extra_error, ring, placed.model),),
    )


def _of_noise(placed: Placement, ring: bool) -> Estimate:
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


def _joins(weights: np.ndarray, replicates: list[np.ndarray], ring: bool) -> np.ndarray:
    """Return the link at the join before each node, from 0 to 1.

    That is its `support`, times the share of its weight that stays together in the replicates.
    """
    m = len(weights)
    apart = distances(m, ring)
    allowed = apart + max(NEAR_SHARE * m, 2)
    together = np.mean([in_order(apart, places % m) <= allowed for places in replicates], axis=0)
    kept = np.clip(cut_weights(weights * together) / np.maximum(cut_weights(weights), 1e-9), 0, 1)
    return kept * support(weights, ring)


def support(weights: np.ndarray, ring: bool) -> np.ndarray:
    """Return the weight of the cut before each node, over that of a sound one, up to 1."""
    # Fewer pairs span a join near the end of a line.
    usual = cut_weights(means_by_distance(weights, ring)[distances(len(weights), ring)])
    return np.minimum(cut_weights(weights) / np.maximum(SOUND_JOIN * usual, 1e-9), 1)


def rejoined(order: np.ndarray, cut: int) -> list[np.ndarray]:
    """Return the three other ways to join the two sides of a cut. The last turns both."""
    left, right = np.split(order, [cut])
    return [np.r_[left[::-1], right], np.r_[left, right[::-1]], np.r_[right, left]]


def searched_again(weights: np.ndarray, doubt: float, ring: bool) -> list[np.ndarray]:
    """Return the orders that some new searches find, each with the weights changed at random.

    `weights` is in the present order, and changes more as the `doubt` in it goes from 0 to 1. The
    draws depend on neither the seed nor the order's direction, so an order has one stability.
    """
    m = len(weights)
    factor = np.interp(doubt, (0, 1), FACTORS)
    # The weights themselves fix a direction: the heavier edges go to the far end.
    backwards = weights.max(axis=1) @ (np.arange(m) - (m - 1) / 2) < 0
    search_again = partial(_replicate, weights[::-1, ::-1] if backwards else weights, factor, ring)
    found = map_blocks(search_again, np.random.default_rng(0).spawn(REPLICATES), weights)
    return [m - 1 - order if backwards else order for order in found]


def _replicate(
    weights: np.ndarray, factor: float, ring: bool, rng: np.random.Generator
) -> np.ndarray:
    """Return the order that one search finds, with half the weights raised by `factor` squared."""
    raised = rng.integers(2, size=weights.shape, dtype=bool)
    # Comparing the coins with their transpose makes the draw symmetric.
    graph = Graph.of(weights * np.where(raised == raised.T, factor**2, 1))
    return search(graph, ring, rng)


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


def are_alike(placed: Placement, other: Placement, ring: bool) -> bool:
    """Return whether all but a few items have the same place in both orders, within its errors."""
    order = placed.order
    moves = np.abs(aligned(other.rank[order], ring) - np.arange(len(order)))
    errors = np.hypot(placed.spread, other.spread)[order]
    allowed = 1 + SAME_PLACE * np.maximum(errors, np.median(errors))
    return bool(np.mean(moves <= allowed) > NEARLY_ALL)
