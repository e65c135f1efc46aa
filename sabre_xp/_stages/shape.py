"""Whether an ordered matrix shows one line, several unlinked pieces, or a circle. On the host."""

import numpy as np

LINKED = 4.5  # standard errors that the best of many selected corners does not reach by chance
COHERENT = (
    12.0  # standard errors by which both sides of a break must stand out from what is between
)
CLOSED = 0.5  # ends that are linked this much as well as typical neighbours close a circle


class _Blocks:
    """Means and variances of rectangles off the diagonal, from running sums."""

    def __init__(self, ordered: np.ndarray) -> None:
        self.n = n = len(ordered)
        values = ordered - ordered.mean(dtype=float)
        np.fill_diagonal(values, 0)
        self.least_variance = 1e-8 * values.var() + 1e-300
        self._sums, self._squares = np.zeros((2, n + 1, n + 1))
        for running, source in ((self._sums, values), (self._squares, values**2)):
            np.cumsum(np.cumsum(source, axis=0), axis=1, out=running[1:, 1:])

    def describe(self, *edges: np.ndarray | int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Mean, variance and number of pairs in rows `top:bottom` and columns `left:right`."""
        top, bottom, left, right = (np.clip(edge, 0, self.n) for edge in edges)
        square = (top == left) & (bottom == right)
        count = np.maximum((bottom - top) * (right - left - square), 1)
        mean, squares = (
            (table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left])
            / count
            for table in (self._sums, self._squares)
        )
        return mean, np.maximum(squares - mean**2, self.least_variance), count / (1 + square)

    @property
    def reaches(self) -> list[int]:
        return [2**k for k in range(1, self.n.bit_length() - 1)]


def find_shape(ordered: np.ndarray) -> tuple[np.ndarray, bool]:
    """The places where unlinked pieces begin, and whether the two ends are neighbours."""
    if len(ordered) < 8:
        return np.empty(0, dtype=np.int64), False
    blocks = _Blocks(ordered)
    breaks = _breaks(blocks)
    return breaks, not len(breaks) and _closes(blocks)


def _breaks(blocks: _Blocks) -> np.ndarray:
    """Across a break, the items next to it are no more alike than any others on opposite sides."""
    # The row at the cut is left out: if rows are bins, it may hold items of both pieces.
    cut = np.arange(2, blocks.n - 2)
    across, variance, _ = blocks.describe(0, cut, cut + 1, blocks.n)
    link, sides = np.full(len(cut), -np.inf), np.full((2, len(cut)), -np.inf)
    for reach in blocks.reaches:
        before, after = (cut - reach, cut), (cut + 1, cut + 1 + reach)
        corner, _, count = blocks.describe(*before, *after)
        link = np.maximum(link, (corner - across) * np.sqrt(count / variance))
        for side, span in zip(sides, (before, after)):
            inside, scatter, count = blocks.describe(*span, *span)
            stands_out = (inside - across) * np.sqrt(count / np.maximum(variance, scatter))
            np.maximum(side, np.where(count > 3, stands_out, -np.inf), out=side)
    cuts = cut[(link < LINKED) & (sides.min(axis=0) > COHERENT)]
    if not len(cuts):
        return cuts
    # Several cuts in a row pass for one break. It lies where the least similarity crosses.
    places = []
    for run in np.split(cuts, np.flatnonzero(np.diff(cuts) > 4) + 1):
        at = np.arange(run[0], run[-1] + 2)
        reach = max(4, blocks.n // 32)
        places.append(at[np.argmin(blocks.describe(at - reach, at, at, at + reach)[0])])
    return np.array(places)


def _closes(blocks: _Blocks) -> bool:
    n = blocks.n
    for reach in [reach for reach in blocks.reaches if 4 <= reach <= n // 6]:
        start = np.arange(n // 2 - reach + 1)
        opposite = start + n // 2
        far, variance, _ = blocks.describe(start, start + reach, opposite, opposite + reach)
        cut = np.arange(reach, n - reach + 1)
        near = np.median(blocks.describe(cut - reach, cut, cut, cut + reach)[0]) - far.mean()
        ends = blocks.describe(0, reach, n - reach, n)[0] - far.mean()
        if near > 0 and ends > max(CLOSED * near, 2 * LINKED * np.sqrt(variance.mean()) / reach):
            return True
    return False
