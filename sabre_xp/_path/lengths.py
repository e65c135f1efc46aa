"""From similarities to the lengths of steps, so that one huge entry does not erase the others."""

import numpy as np

from .._kernels import transposed

HUGE = 1000  # times the usual lead of neighbours over the least alike; such a pair counts as equal
LONGEST = 1e30  # usual steps; float32 holds the sum of a hundred million such


def ceiling(neighbours: np.ndarray, lowest: float) -> float:
    """Return the similarity beyond which one is huge, from those of some `neighbours`.

    Identical items often have a huge one, as in 1 / (d + 1e-9). They count once, however many.
    """
    distinct = np.unique(neighbours[neighbours > lowest]).astype(float)
    if not len(distinct):
        return np.inf
    return lowest + HUGE * (float(distinct[(len(distinct) - 1) // 2]) - lowest)


def to_lengths(similarities: np.ndarray, order: np.ndarray) -> tuple[float, float]:
    """Turn a square of similarities into symmetric lengths in place, and return `usual` and `unit`.

    A length is (usual - similarity) / unit, and may be negative. Counted from the usual step of an
    `order`, the steps that matter keep their digits. The diagonal, and a pair that is unknown both
    ways, are NaN.
    """
    np.fill_diagonal(similarities, np.nan)
    np.fmax(similarities, transposed(similarities), out=similarities)
    steps = similarities[order[:-1], order[1:]]
    steps = np.unique(steps[~np.isnan(steps)]).astype(float)
    usual = float(steps[(len(steps) - 1) // 2]) if len(steps) else 0.0
    # A power of two changes no digit.
    unit = 2.0 ** (np.frexp(np.median(abs(steps / 2 - usual / 2)) if len(steps) else 0)[1] - 1)
    with np.errstate(over="ignore"):
        lengths = np.subtract(usual, similarities, out=similarities)
        np.ldexp(lengths, -int(np.log2(unit)), out=lengths)
    np.clip(lengths, -LONGEST, LONGEST, out=lengths)
    return usual, float(unit)


def shortest_allowed(lengths: np.ndarray) -> float:
    """Return the length that stands for the `ceiling`. A shorter one would swamp any sum."""
    nearest = np.fmin.reduce(lengths, axis=1)
    return -min(ceiling(-nearest, -float(np.fmax.reduce(lengths, axis=None))), LONGEST)


def fill_unknown(lengths: np.ndarray, beyond: float) -> None:
    """Give each NaN the greatest length, plus `beyond` times the range of all."""
    low, high = (float(end.reduce(lengths, axis=None)) for end in (np.fmin, np.fmax))
    longest = 0.0 if np.isnan(high) else high + beyond * (high - low or 1)
    np.fmin(lengths, longest, out=lengths)
