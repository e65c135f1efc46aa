"""Place new items against the model that placed the old ones, and tell those that fit nowhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._orders import ranks, signed_gap

# Log-likelihood ratios that chance gives a few times in a thousand: at one place, and at the best.
CLEAR, CLEAR_AT_BEST = 4.0, 7.0
UNUSUAL = 2.0  # times the old items' variance
CLOSEST, FAR = 9, 0.1  # the old items that a new one is most like, and a share of the order


@dataclass(frozen=True)
class GroupModel:
    """What placed the `items` of one group at their `position`, and so can place new ones.

    `extra_error` is each item's error beyond that which the `model` reports. With no model, a new
    item belongs between the two old ones that it is most like, or else beyond an end.
    `end_rows` then has the entries of the first and the last item, which older results lack.
    If the model saw the entries without the items' `levels`, each row had a median of zero.
    """

    items: np.ndarray
    position: np.ndarray
    extra_error: np.ndarray
    ring: bool
    model: Any = None
    end_rows: np.ndarray | None = None
    levels: np.ndarray | None = None

    @property
    def ends(self) -> np.ndarray:
        """Return which of the group's items stand first and last."""
        return np.array([self.position.argmin(), self.position.argmax()])

    def among(self, items: np.ndarray) -> "GroupModel":
        """Return the model for a larger set of items, in which the present ones are `items`."""
        return replace(self, items=items[self.items])

    def place(
        self, rows: np.ndarray, sense: int, nearest: np.ndarray, flags_outliers: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the position and error of new items, from their `rows` of entries with the group.

        `nearest` has for each row an old item that it seems to be near.
        """
        if self.model is not None:
            if self.levels is not None:
                rows = rows - self.levels - row_medians(rows - self.levels)[:, None]
            return self.model(rows, ranks(self.position)[nearest], flags_outliers)
        n = len(self.items)
        rows = np.where(np.isnan(rows), -np.inf, sense * rows)
        second_largest = np.partition(rows, max(n - 2, 0), axis=1)[:, [max(n - 2, 0)]]
        is_close = rows >= second_largest  # two items, or more if they tie
        best = self.position[np.argmax(rows, axis=1)]
        gaps = signed_gap(self.position - best[:, None], n, self.ring)
        shift = np.mean(gaps, axis=1, where=is_close)
        spread = np.std(gaps, axis=1, where=is_close)
        position = best + shift
        if self.end_rows is not None:
            for end, end_row, outwards in zip(self.ends, sense * self.end_rows, (-1, 1)):
                beyond = _beyond(rows, end, end_row)
                position = np.where(beyond >= 0, self.position[end] + outwards * beyond, position)
                spread = np.where(beyond >= 0, 0, spread)
        if flags_outliers:
            spread = np.where(_are_scattered(rows, gaps), np.inf, spread)
        return position, spread

    def in_places(
        self, position: np.ndarray, spread: np.ndarray, rank: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return positions and errors on the scale of the final `rank`.

        That scale may be longer than the model's own, shifted or reversed.
        """
        order = np.argsort(self.position, kind="stable")
        n = len(self.items)
        own = self.position[order]
        places = np.sort(rank[self.items]).astype(float)
        # Items beyond the outermost ones keep their order, within half a place of them.
        knots = np.r_[own[0] - n / 8 - 1, own, own[-1] + n / 8 + 1]
        places = np.r_[places[0] - 0.49, places, places[-1] + 0.49]
        # The final order may run against the model's.
        if (rank[self.items[order]] - places.mean()) @ (np.arange(n) - (n - 1) / 2) < 0:
            places = places[::-1]
        spread = np.hypot(spread, np.interp(position, own, self.extra_error[order]))
        return np.interp(position, knots, places), spread * np.ptp(places) / n


def row_medians(rows: np.ndarray) -> np.ndarray:
    """Return the median of each row's known entries, or 0 if it has none."""
    is_blank = np.isnan(rows).all(axis=1, keepdims=True)
    return np.nanmedian(np.where(is_blank, 0, rows), axis=1)


def by_similarity(
    models: Sequence[GroupModel],
    rank: np.ndarray,
    rows: np.ndarray,
    sense: int,
    flags_outliers: bool,
) -> np.ndarray:
    """Return the position and the error of each new item, from its entries with all old ones.

    If `flags_outliers`, the error of an item that fits nowhere is infinite.
    """
    found = np.full((2, len(rows)), [[(len(rank) - 1) / 2], [np.inf]])
    if not models:
        return found
    items = np.concatenate([model.items for model in models])
    order = np.argsort(rank[items])
    nearest = _densest(sense * rows[:, items[order]], order)
    start = 0
    for model in models:
        is_own = (start <= nearest) & (nearest < start + len(model.items))
        if is_own.any():
            own_rows = rows[np.ix_(is_own, model.items)]
            placed = model.place(own_rows, sense, nearest[is_own] - start, flags_outliers)
            found[:, is_own] = model.in_places(*placed, rank)
        start += len(model.items)
    return found


def _densest(rows: np.ndarray, items: np.ndarray) -> np.ndarray:
    """Return for each row the item in the middle of its highest run of entries.

    A run of w entries scores its sum over w + w0, where entries count from the row's mean. w0 is 2
    log n times the share of their variance that is noise, so a clean row goes by its largest entry.
    A row that says nothing gets -1.
    """
    known = ~np.isnan(rows)
    n = rows.shape[1]
    means = np.nansum(rows, axis=1, keepdims=True) / np.maximum(known.sum(axis=1)[:, None], 1)
    varies = np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)
    rows = np.where(known, rows - means, 0)
    rows /= np.abs(rows).max(axis=1, keepdims=True) + 1e-30
    prior = math.log(n) * (np.diff(rows) ** 2).sum(axis=1) / ((rows**2).sum(axis=1) + 1e-30)
    running = np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1)
    best = np.full(len(rows), -np.inf)
    place = np.zeros(len(rows), np.int64)
    for width in 3 ** np.arange(1 + int(math.log(n, 3))):
        sums = running[:, width:] - running[:, :-width]
        score = sums.max(axis=1) / (width + prior)
        place = np.where(score > best, sums.argmax(axis=1) + width // 2, place)
        best = np.maximum(best, score)
    return np.where(varies, items[place], -1)


def is_outlier(log_ratio: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """Return which new rows fit nowhere. Any row has a best place, so that alone proves nothing.

    `log_ratio` is the log-likelihood at that place, less that of a row with no trend. The row
    varies `scatter` times as much as the old ones. A usual row is an outlier if no trend is clearly
    better, and an unusual one unless its place is clearly better.
    """
    needed = np.where(scatter > UNUSUAL, CLEAR_AT_BEST, -CLEAR)
    return log_ratio / np.maximum(scatter, 1) < needed


def _beyond(rows: np.ndarray, end: int, end_row: np.ndarray) -> np.ndarray:
    """Return how far each new item lies beyond an `end`, from 0 to 1, or a value under 0 if not.

    It lies beyond if no item is more like it than the end, and it is less like the others than the
    end is. Unknown entries of `rows` are minus infinity, and those of `end_row` NaN.
    """
    known = np.isfinite(rows) & np.isfinite(end_row)
    loss = np.where(known, end_row - rows, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    unit = np.ptp(end_row[np.isfinite(end_row)]) if known.any() else 0
    is_nearest = known.any(axis=1) & (rows[:, end] >= rows.max(axis=1))
    return np.where(is_nearest, loss / (abs(loss) + (unit or 1)), -1)


def _are_scattered(similarities: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return whether most of each row's closest items are far from its place, by `gaps`.

    This is the test for an outlier where there is no model.
    """
    closest = np.argsort(-similarities, axis=1)[:, :CLOSEST]
    values, apart = (np.take_along_axis(each, closest, axis=1) for each in (similarities, gaps))
    counted = values > np.median(similarities, axis=1, keepdims=True)  # not those tied at a floor
    far = counted & (abs(apart) > max(FAR * gaps.shape[1], CLOSEST / 2))
    return 2 * far.sum(axis=1) > counted.sum(axis=1)
