"""Isotonic regression, on the host."""

import numpy as np


def falling_pieces(sums: np.ndarray, mass: np.ndarray) -> list[int]:
    """Where the flat pieces of the best decreasing fit to `sums / mass` begin.

    SciPy has isotonic regression, but importing it would add a fifth to the start-up time.
    """
    pieces: list[tuple[int, float, float]] = []
    for first, (total, weight) in enumerate(zip(sums.tolist(), mass.tolist())):
        while pieces and pieces[-1][1] * weight <= total * pieces[-1][2]:
            first, last_total, last_weight = pieces.pop()
            total, weight = total + last_total, weight + last_weight
        pieces.append((first, total, weight))
    return [first for first, _, _ in pieces]
