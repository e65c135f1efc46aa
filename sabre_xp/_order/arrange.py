"""The order of a summary's nodes."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._backend import map_blocks
from .._graph import Graph, cost, excess, improved, search, unfolded
from .._isotonic import falling_pieces
from .._orders import distances, in_order, inverse, signed_gap
from .._progress import stage
from .._summarise import Summary
from .first import sabre_order
from .shape import breaks, flows, is_closed
from .views import Views

THIN = 0.09  # the excess of curves is seldom over 0.07, and that of clouds seldom under 0.1
JUMP = 6  # nodes; the refinement moves items that far by itself
SEARCHES = 2  # from fresh merges; most searches end in the same order


@dataclass(frozen=True)
class Arrangement:
    """The nodes of `summary` in `order`, and the `groups` of the nodes, numbered along it.

    `weights` are those of the neighbours to judge the order by. If the order is `sharp`, it came
    from single entries, and `excess` says how far apart it leaves their neighbours.
    If `noise`, neither the neighbours nor the rows show more than chance would.
    """

    summary: Summary
    order: np.ndarray
    ring: bool
    groups: np.ndarray
    weights: np.ndarray
    sharp: bool
    excess: float
    noise: bool

    @property
    def thin(self) -> bool:
        return self.excess < THIN

    @property
    def noisy_neighbours(self) -> bool:
        return self.sharp and not self.thin

    @property
    def orders_items(self) -> bool:
        """Whether the items inside a node have an order too."""
        return self.sharp or self.summary.cut_from is not None

    @property
    def moves_no_piece(self) -> bool:
        """Whether the nodes follow each other by their numbers, bar small jumps."""
        steps = signed_gap(np.diff(self.order), len(self.order), self.ring)
        return bool(np.abs(steps).max() <= JUMP)

    def of_items(self) -> np.ndarray:
        """The order of the items. Those of a node stay in any order, unless neighbours tell."""
        summary, place = self.summary, inverse(self.order)[self.summary.nodes]
        if summary.cut_from is not None:
            # A run keeps the direction in which its old neighbours now follow it.
            turns = 1 / np.diff(self.order)
            direction = np.where(np.append(turns, 0) + np.append(0, turns) < 0, -1, 1)
            return np.lexsort((direction[place] * inverse(summary.cut_from), place))
        if self.sharp:
            return unfolded(summary.levels or [], self.order, self.ring)
        return np.argsort(place, kind="stable")


class Option(NamedTuple):
    order: np.ndarray
    ring: bool


@stage("order")
def arrange(summary: Summary, shape: str, rng: np.random.Generator) -> Arrangement:
    """Search with neighbours by single entries, from SABRE's order or else the last round's.

    If that leaves many of them far apart, they are noisy or have a second dimension. The search
    then runs with neighbours by whole rows too, and the entries choose among the three orders.
    """
    views, sharp, left_over = Views(summary), None, 1.0
    again = summary.cut_from is not None
    first = np.arange(len(summary.between)) if again else sabre_order(views)
    if again or summary.levels is not None:
        sharp = _searched(views.sharp, views, first, shape, rng)
        left_over = excess(views.sharp, *sharp)
    if sharp and left_over < THIN:
        searched = best = sharp
    else:
        fit = partial(_fit, views)
        smooth = _searched(views.smooth, views, first, shape, rng)
        searched = max(sharp or smooth, smooth, key=fit)
        best = max(searched, Option(first, shape == "circle"), key=fit)

    weights = views.sharp if searched is sharp or summary.closure.local else views.smooth
    cuts = (
        []
        if best.ring
        else breaks(in_order(views.values, best.order), in_order(weights, best.order))
    )
    groups = np.searchsorted(cuts, inverse(best.order), side="right")
    noise = not (left_over < THIN or any(summary.closure) or _beats_chance(views, best))
    left_over = left_over if best is sharp else 1.0
    return Arrangement(summary, *best, groups, weights, best is sharp, left_over, noise)


def _searched(
    weights: np.ndarray, views: Views, first: np.ndarray, shape: str, rng: np.random.Generator
) -> Option:
    """The best ring, opened at its weakest link. If it is no circle, the best line from there."""
    graph = Graph.of(weights)

    def best(start: np.ndarray, ring: bool) -> np.ndarray:
        def run(own: np.random.Generator | None) -> np.ndarray:
            return search(graph, ring, own) if own else improved(graph, start, ring)

        orders = map_blocks(run, [*rng.spawn(SEARCHES), None], start)
        return min(orders, key=lambda order: cost(weights, order, ring))

    order = best(first, True)
    flow = flows(in_order(weights, order))
    order = np.roll(order, -np.argmin(flow))
    if shape == "circle" or (shape == "auto" and is_closed(in_order(views.values, order), flow)):
        return Option(order, True)
    return Option(best(order, False), False)


def _fit(views: Views, option: Option) -> float:
    return _agreement(views, option).sum()


def _beats_chance(views: Views, option: Option) -> bool:
    """The best of the m! orders of noise has a z-score of at most sqrt(2 log m!)."""
    return bool(_agreement(views, option)[1].max() ** 2 > 2 * math.lgamma(len(option.order) + 1))


def _agreement(views: Views, option: Option) -> np.ndarray:
    """How well the entries, and their ranks, fall with the distance d in this order.

    Each has two z-scores: that of its correlation with -sqrt(d), which speaks for a broad trend,
    and that for the best falling function of d, which speaks for a sharp diagonal too.
    """
    upper = np.triu_indices(len(option.order), 1)
    apart = in_order(distances(len(option.order), option.ring), inverse(option.order))[upper] - 1
    pairs, scores = np.bincount(apart), []
    closeness = -np.sqrt(np.arange(1, len(pairs) + 1))
    closeness -= np.average(closeness, weights=pairs)
    for form in (views.values[upper], views.ranked[upper]):
        sums = np.bincount(apart, (form - form.mean()) / (form.std() + 1e-30))
        firsts = falling_pieces(sums, pairs)
        explained = np.sum(np.add.reduceat(sums, firsts) ** 2 / np.add.reduceat(pairs, firsts))
        scores.append(
            [np.sqrt(explained), sums @ closeness / np.sqrt(pairs @ closeness**2 + 1e-30)]
        )
    return np.array(scores)
