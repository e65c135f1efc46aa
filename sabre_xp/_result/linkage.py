"""A tree over an order: average linkage that merges only neighbours."""

import heapq
from collections.abc import Callable

import numpy as np

from .._backend import spans

BAND_ENTRIES = 2**22  # all pairs of 2,048 items. Of more items, only pairs near in the order count
NARROWEST = 16  # places

Similarities = Callable[[np.ndarray], np.ndarray]
"""From some items to the square of their similarities, on the host."""


def linkage(similarities: Similarities, order: np.ndarray) -> np.ndarray:
    """A height is the largest similarity less the mean one between two runs, or else the last."""
    n, band = len(order), _Band(similarities, order)
    stops, begins = list(range(1, n + 1)), list(range(-1, n))  # of the run from, and up to, a place
    cluster, merges = list(range(n)), []
    queue = [band.join(first, first + 1, first + 2) for first in range(n - 1)]
    heapq.heapify(queue)
    while queue:
        height, size, first, middle = heapq.heappop(queue)
        stop = first + size
        if stops[first] != middle or stops[middle] != stop:  # one of the two has since grown
            continue
        merges.append((cluster[first], cluster[middle], height, size))
        stops[first], stops[middle], begins[stop] = stop, -1, first
        cluster[first] = n + len(merges) - 1
        if first > 0:
            heapq.heappush(queue, band.join(begins[first], first, stop))
        if stop < n:
            heapq.heappush(queue, band.join(first, stop, stops[stop]))

    tree = np.array(merges, float).reshape(-1, 4)
    leaves = tree[:, :2] < n
    tree[:, :2][leaves] = order[tree[:, :2][leaves].astype(int)]
    tree[:, 2] = np.maximum.accumulate(tree[:, 2])
    return tree


class _Band:
    """For each place, the running sum and count of its known entries with the places after it."""

    def __init__(self, similarities: Similarities, order: np.ndarray) -> None:
        n = len(order)
        self.width = width = min(max(BAND_ENTRIES // n, NARROWEST), n - 1)
        entries, top = np.full((n, width + 1), np.nan), -np.inf
        for rows in spans(n, max(width + 1, 32 * NARROWEST)):
            square = similarities(order[rows.start : rows.stop + width])
            square = np.where(np.isfinite(square), square, np.nan)
            square = np.where(np.isnan(square), square.T, square)
            top = np.fmax(top, np.fmax.reduce(square, axis=None))
            for at in range(rows.stop - rows.start):
                after = square[at, at + 1 : at + 1 + width]
                entries[rows.start + at, 1 : 1 + len(after)] = after
        distances = top - entries
        self.farthest = float(np.nanmax(distances, initial=0))
        self.sums, self.counts = np.nancumsum(distances, axis=1), np.cumsum(distances >= 0, axis=1)

    def join(self, first: int, middle: int, stop: int) -> tuple[float, int, int, int]:
        """Of two runs that meet at `middle`. If heights tie, the shorter runs come first."""
        rows = np.arange(max(first, middle - self.width), middle)
        near, far = middle - 1 - rows, np.minimum(stop - 1 - rows, self.width)
        total, count = ((by[rows, far] - by[rows, near]).sum() for by in (self.sums, self.counts))
        return total / count if count else self.farthest, stop - first, first, middle
