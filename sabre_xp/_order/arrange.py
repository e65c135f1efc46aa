"""The order of a summary's nodes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._backend import map_blocks
from .._graph import Graph, cost, excess, improved, search, unfolded
from .._orders import in_order, inverse, signed_gap
from .._progress import stage
from .._summarise import Summary
from .agreement import Option, beats_chance, fit
from .first import sabre_order
from .shape import breaks, flows, is_closed
from .views import Views

THIN = 0.09  # the excess of curves is seldom over 0.07; a lower bound would lose some of them
JUMP = 6  # nodes; the refinement moves items that far by itself
SEARCHES = 2  # from fresh merges; most searches end in the same order


@dataclass(frozen=True)
class Arrangement:
    """The nodes of `summary` in `order`, and the `groups` of the nodes, numbered along it.

    `weights` are those of the neighbours to judge the order by. If the order came from single
    entries, `excess` says how far apart it leaves their neighbours. `unfold` gives the order of
    the items, if those inside a node have one. If `noise`, there is no more order than by chance.
    """

    summary: Summary
    order: np.ndarray
    ring: bool
    groups: np.ndarray
    weights: np.ndarray
    excess: float | None
    unfold: Callable[[], np.ndarray] | None = None
    noise: bool = False

    @property
    def thin(self) -> bool:
        return self.excess is not None and self.excess < THIN

    @property
    def noisy_neighbours(self) -> bool:
        return self.excess is not None and not self.thin

    @property
    def moves_no_piece(self) -> bool:
        """Whether the nodes follow each other by their numbers, bar small jumps."""
        steps = signed_gap(np.diff(self.order), len(self.order), self.ring)
        return bool(np.abs(steps).max() <= JUMP)

    def of_items(self) -> np.ndarray:
        if self.unfold:
            return self.unfold()
        return np.argsort(inverse(self.order)[self.summary.nodes], kind="stable")


@stage("order")
def arrange(summary: Summary, shape: str, rng: np.random.Generator) -> Arrangement:
    """Search from SABRE's order, and decide whether there is any order at all."""
    views, merged = Views(summary), summary.levels is not None
    first = Option(sabre_order(views), shape == "circle")
    found = _best(views, views.sharp if merged else None, first, shape, rng)
    ordered = (
        found.thin or any(summary.closure) or beats_chance(views, Option(found.order, found.ring))
    )
    unfold = partial(unfolded, summary.levels or [], found.order, found.ring)
    return replace(found, unfold=None if found.excess is None else unfold, noise=not ordered)


@stage("order")
def rearrange(runs: Summary, rank: np.ndarray, shape: str, rng: np.random.Generator) -> Arrangement:
    """Move and turn the `runs` of an order, in which the items had this `rank`."""
    views = Views(runs)
    first = Option(
        np.arange(len(runs.between)), _closes(views.values, flows(views.by_means), shape)
    )
    found = _best(views, views.by_means, first, shape, rng)
    # A run keeps the direction in which its old neighbours now follow it.
    place, turns = inverse(found.order)[runs.nodes], 1 / np.diff(found.order)
    direction = np.where(np.append(turns, 0) + np.append(0, turns) < 0, -1, 1)
    return replace(found, unfold=partial(np.lexsort, (direction[place] * rank, place)))


def _best(
    views: Views, near: np.ndarray | None, first: Option, shape: str, rng: np.random.Generator
) -> Arrangement:
    """Search with the `near` neighbours, if there are any to go by.

    If that leaves many of them far apart, they are noisy or have a second dimension. The search
    then runs with neighbours by whole rows too, and the entries choose among the three orders.
    The runs of a refined order, too, give way only to an order that the entries prefer.
    """
    sharp, left_over, weights = None, None, near
    if near is not None:
        sharp = searched = best = _searched(near, views, first.order, shape, rng)
        left_over = excess(near, *sharp)
    thin = left_over is not None and left_over < THIN
    if not thin:
        smooth = _searched(views.smooth, views, first.order, shape, rng)
        searched = max(sharp or smooth, smooth, key=partial(fit, views))
    if not thin or views.summary.levels is None:
        best = max(searched, first, key=partial(fit, views))
    if weights is None or not (searched is sharp or views.summary.closure.local):
        weights = views.smooth

    ordered = in_order(views.values, best.order), in_order(weights, best.order)
    groups = np.searchsorted([] if best.ring else breaks(*ordered), inverse(best.order), "right")
    return Arrangement(views.summary, *best, groups, weights, left_over if best is sharp else None)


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
    if _closes(in_order(views.values, order), flow, shape):
        return Option(order, True)
    return Option(best(order, False), False)


def _closes(values: np.ndarray, flow: np.ndarray, shape: str) -> bool:
    return shape == "circle" or (shape == "auto" and is_closed(values, flow))
