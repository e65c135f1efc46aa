"""Isotonic regression, on the host."""

import numpy as np

from .._backend.compiled import compiled


def falling_pieces(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return where the flat pieces of the best decreasing fit to `sums / weights` begin.

    SciPy's `isotonic_regression` takes twice as long, and importing it would add a fifth to the
    start-up time.
    """
    firsts = np.empty(len(sums), np.int64)
    return firsts[: pool_violators(sums.astype(float), weights.astype(float), firsts)]


@compiled
def pool_violators(sums: np.ndarray, weights: np.ndarray, firsts: np.ndarray) -> int:
    """Pool adjacent values that rise, and return the number of pieces that are left.

    The fronts of the three arrays serve as a stack of those pieces.
    """
    count = 0
    for at in range(len(sums)):
        first, total, weight = at, sums[at], weights[at]
        # The means of the two pieces are compared with no division.
        while count and sums[count - 1] * weight <= total * weights[count - 1]:
            count -= 1
            first = firsts[count]
            total += sums[count]
            weight += weights[count]
        firsts[count], sums[count], weights[count] = first, total, weight
        count += 1
    return count
