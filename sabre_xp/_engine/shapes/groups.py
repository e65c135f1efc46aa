"""Weak joins of a line that nothing bridges part it into groups."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..._orders import distances, in_order, inverse, ranks
from ..constants import BRIDGED, SIGNIFICANT, SOUND_JOIN
from ..graph import cut_weights
from ..summarise import Summary
from .parts import Parts

TIED = 0.15  # of a node's usual weight; the foot of a branch has more across


class _Background(NamedTuple):
    """The `median` and `spread` of the entries across pieces.

    A search joins unrelated pieces at the ends that are most alike, which gains them this `luck`.
    """

    median: float
    spread: float
    luck: float

    @classmethod
    def of(cls, values: np.ndarray, edges: list[int]) -> "_Background":
        """Return the background of a line whose pieces lie between these `edges`."""
        piece = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        across = piece[:, None] < piece
        entries, apart = values[across], distances(len(values), False)[across]
        median = float(np.median(entries))
        trend = np.bincount(apart, entries) / np.maximum(np.bincount(apart), 1)
        # For normal noise, 1.48 median deviations are one standard deviation.
        spread = 1.48 * np.median(abs(entries - median))
        noise = 1.48 * np.median(abs(entries - trend[apart]))
        largest_of_all_ends = noise * np.sqrt(2 * np.log(2 * len(edges)))
        return cls(median, float(spread), float(largest_of_all_ends))


def find_groups(summary: Summary, searched: np.ndarray, best: np.ndarray) -> Parts | None:
    """Return the groups between the breaks of the `searched` line, or None if it has none.

    A search keeps each group together. But it also jumps where it winds through a body, so the
    `best` line must have a break too.
    """

    def cuts_of(line: np.ndarray) -> list[int]:
        return _breaks(in_order(summary.values, line), in_order(summary.weights, line))

    cuts = cuts_of(searched)
    if not cuts or not (best is searched or cuts_of(best)):
        return None
    groups = np.searchsorted(cuts, inverse(searched), "right")
    place = inverse(best)
    by_place = ranks(np.bincount(groups, place) / np.bincount(groups))
    return Parts(by_place[groups][summary.nodes], place[summary.nodes])


def _breaks(values: np.ndarray, weights: np.ndarray) -> list[int]:
    """Return the places where groups begin, from the entries and the weights of a line.

    Of the weak joins, the best bridged one is dropped until none is bridged.
    """
    m = len(weights)
    across = cut_weights(weights)
    loads = weights / (np.median(weights.sum(axis=1)) or 1)
    # The candidates are the cuts that are lighter than those beside them, away from the ends.
    lowest = (across <= np.roll(across, 1)) & (across < np.roll(across, -1)) & (across < SOUND_JOIN)
    edges = [0, *(cut for cut in np.flatnonzero(lowest).tolist() if 2 <= cut <= m - 2), m]
    sums = np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    while len(edges) > 2:
        bridge = cache(partial(_bridge, sums, loads, _Background.of(values, edges)))
        count = len(edges)
        while len(edges) > 2:
            bridges = [bridge(*three) for three in zip(edges, edges[1:], edges[2:])]
            if max(bridges) < BRIDGED:
                break
            del edges[1 + int(np.argmax(bridges))]
        if len(edges) == count:  # the background is that between the groups that are left
            break
    return edges[1:-1]


def _bridge(
    sums: np.ndarray, loads: np.ndarray, background: _Background, start: int, cut: int, stop: int
) -> float:
    """Return how well the entries bridge a cut: near 0 for a break, and near 1 for a sound join.

    That is the mean entry between the r nodes on either side, over its median inside the two
    pieces. Both count from the background. The first three r of 1, 2, 4, ... at which the inside
    stands out from the noise are tried, and their ratios averaged.

    `sums` are the entries' running sums, and `loads` the weights over a node's usual total. Pieces
    that are tied, or too noisy to tell, count as fully bridged, and the more so the more they are
    tied.
    """
    tie = max(loads[start:cut, cut:stop].sum(axis=axis).max() for axis in (0, 1))
    if tie > TIED:
        return 1 + tie
    ratios: list[float] = []
    r = 1
    while len(ratios) < 3 and 2 * r <= min(cut - start, stop - cut):
        at = np.arange(start + r, stop - r + 1)
        # The sum of the r x r square across each place, from the running sums at its corners.
        corner = sums[at, at + r] - sums[at - r, at + r] - sums[at, at] + sums[at - r, at]
        corner = corner / r**2 - background.median
        inside = min(np.median(corner[at <= cut - r]), np.median(corner[at >= cut + r]))
        if inside > SIGNIFICANT * background.spread / r:
            ratios.append((corner[cut - at[0]] - background.luck / r) / inside)
        r *= 2
    return float(np.mean(ratios)) if ratios else 1 + tie
