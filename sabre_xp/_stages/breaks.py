"""Whether an ordered matrix falls into unlinked pieces. Runs on the host."""

import numpy as np

LINKED = 4.5  # standard errors that the best of many selected corners does not reach by chance
COHERENT = 12.0  # standard errors by which both sides of a break must stand out from it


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


def find_breaks(ordered: np.ndarray, skipped: int = 0) -> np.ndarray:
    """The places where unlinked pieces begin.

    Across a break, the items next to it are no more alike than any others on opposite sides.
    If the rows are bins of items, one must be `skipped` at each cut, as it may hold both pieces.
    """
    blocks = _Blocks(ordered)
    cut = np.arange(2, blocks.n - 2)
    across, variance, _ = blocks.describe(0, cut, cut + skipped, blocks.n)
    link, sides = np.full(len(cut), -np.inf), np.full((2, len(cut)), -np.inf)
    for reach in blocks.reaches:
        before, after = (cut - reach, cut), (cut + skipped, cut + skipped + reach)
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
        at = np.arange(run[0], run[-1] + 1 + skipped)
        reach = max(4, blocks.n // 32)
        places.append(at[np.argmin(blocks.describe(at - reach, at, at, at + reach)[0])])
    return np.array(places)
