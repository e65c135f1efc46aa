"""Small operations on orders, on the host."""

import numpy as np


def inverse(order: np.ndarray) -> np.ndarray:
    """The place of each item from the item in each place, or the other way round."""
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order))
    return places


def ranks(values: np.ndarray) -> np.ndarray:
    """The place of each value, ties going to the lowest index."""
    return inverse(np.argsort(values, kind="stable"))


def evenly_spaced(n: int, count: int) -> np.ndarray:
    """At most `count` distinct indices below `n`, from the first to the last."""
    return np.linspace(0, n - 1, min(n, count)).round().astype(np.int64)
