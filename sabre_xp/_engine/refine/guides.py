"""Place new items against the model that placed the old ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._orders import ranks, signed_gap
from .strays import are_scattered


@dataclass(frozen=True)
class Guide:
    """The `model` put some `items` at `position`. Their errors are `scatter` beyond its own.

    With no model, an item belongs between the two that it is most like.
    """

    items: np.ndarray
    position: np.ndarray
    scatter: np.ndarray
    ring: bool
    model: Any = None

    def among(self, items: np.ndarray) -> "Guide":
        return replace(self, items=items[self.items])

    def place(
        self, rows: np.ndarray, sense: int, nearest: np.ndarray, wary: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """From similarities to the items, and for each row an item that it seems to be near."""
        if self.model is not None:
            return self.model(rows, ranks(self.position)[nearest], wary)
        n, rows = len(self.items), np.where(np.isnan(rows), -np.inf, sense * rows)
        second = np.partition(rows, max(n - 2, 0), axis=1)[:, [max(n - 2, 0)]]
        chosen, best = rows >= second, self.position[np.argmax(rows, axis=1)]
        gaps = signed_gap(self.position - best[:, None], n, self.ring)
        shift, spread = np.mean(gaps, axis=1, where=chosen), np.std(gaps, axis=1, where=chosen)
        return best + shift, np.where(wary and are_scattered(rows, gaps), np.inf, spread)

    def in_places(
        self, position: np.ndarray, spread: np.ndarray, rank: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the model's scale to that of `rank`, which may be longer, shifted or reversed."""
        order, n = np.argsort(self.position, kind="stable"), len(self.items)
        own, places = self.position[order], np.sort(rank[self.items]).astype(float)
        # Items beyond the outermost ones keep their order, within half a place of them.
        knots = np.r_[own[0] - n / 8 - 1, own, own[-1] + n / 8 + 1]
        places = np.r_[places[0] - 0.49, places, places[-1] + 0.49]
        if (rank[self.items[order]] - places.mean()) @ (np.arange(n) - (n - 1) / 2) < 0:
            places = places[::-1]
        spread = np.hypot(spread, np.interp(position, own, self.scatter[order]))
        return np.interp(position, knots, places), spread * np.ptp(places) / n


def by_similarity(
    guides: Sequence[Guide], rank: np.ndarray, rows: np.ndarray, sense: int, wary: bool
) -> np.ndarray:
    """The place and error of each new item, from its similarities to all old ones.

    If `wary`, the error of one that fits nowhere is infinite.
    """
    found = np.full((2, len(rows)), [[(len(rank) - 1) / 2], [np.inf]])
    if not guides:
        return found
    items = np.concatenate([guide.items for guide in guides])
    order = np.argsort(rank[items])
    start, nearest = 0, _densest(sense * rows[:, items[order]], order)
    for guide in guides:
        own = (start <= nearest) & (nearest < start + len(guide.items))
        if own.any():
            placed = guide.place(rows[np.ix_(own, guide.items)], sense, nearest[own] - start, wary)
            found[:, own] = guide.in_places(*placed, rank)
        start += len(guide.items)
    return found


def _densest(rows: np.ndarray, items: np.ndarray) -> np.ndarray:
    """For each row, the item amid the run of w entries whose sum over w + w0 is largest.

    Entries count from the row's mean. w0 is 2 log n times the share of their variance that is
    noise, so a clean row goes by its largest entry. A row that says nothing gets -1.
    """
    known, n = ~np.isnan(rows), rows.shape[1]
    means = np.nansum(rows, axis=1, keepdims=True) / np.maximum(known.sum(axis=1)[:, None], 1)
    varies = np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)
    rows = np.where(known, rows - means, 0)
    rows /= np.abs(rows).max(axis=1, keepdims=True) + 1e-30
    prior = math.log(n) * (np.diff(rows) ** 2).sum(axis=1) / ((rows**2).sum(axis=1) + 1e-30)
    running = np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1)
    best, place = np.full(len(rows), -np.inf), np.zeros(len(rows), np.int64)
    for width in 3 ** np.arange(1 + int(math.log(n, 3))):
        sums = running[:, width:] - running[:, :-width]
        score = sums.max(axis=1) / (width + prior)
        place = np.where(score > best, sums.argmax(axis=1) + width // 2, place)
        best = np.maximum(best, score)
    return np.where(varies, items[place], -1)
