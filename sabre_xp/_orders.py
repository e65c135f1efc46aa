"""Small operations on orders, on the host."""

from functools import lru_cache
from typing import Any

import numpy as np


def inverse(order: np.ndarray) -> np.ndarray:
    """Return the place of each item from the item in each place, or the other way round."""
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order))
    return places


def ranks(values: np.ndarray) -> np.ndarray:
    """Return the place of each value in sorted order. Of equal values, the first comes first."""
    return inverse(np.argsort(values, kind="stable"))


def evenly_spaced(n: int, count: int) -> np.ndarray:
    """Return at most `count` distinct indices below `n`, from the first to the last."""
    return np.linspace(0, n - 1, min(n, count)).round().astype(np.int64)


def members(groups: np.ndarray, count: int = 0) -> list[np.ndarray]:
    """Return the items of each of at least `count` groups, in increasing order."""
    stops = np.cumsum(np.bincount(groups, minlength=count))
    return np.split(np.argsort(groups, kind="stable"), stops[:-1])


def signed_gap(difference: Any, n: int, ring: bool) -> Any:
    """Return a difference of places, taken the short way round if the n places form a ring.

    It works on arrays of any library.
    """
    return (difference + n // 2) % n - n // 2 if ring else difference


def wrapped(position: np.ndarray, n: int, ring: bool) -> np.ndarray:
    """Return positions on a ring in the range from -0.5 to n - 0.5. A line leaves them alone."""
    return (position + 0.5) % n - 0.5 if ring else position


def in_order(square: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return a square array with its rows and its columns in this order."""
    return square.take(order, axis=0).take(order, axis=1)


def means_by_distance(square: np.ndarray, ring: bool) -> np.ndarray:
    """Return the mean entry of an ordered matrix at each distance from its diagonal."""
    apart = distances(len(square), ring).ravel()
    return np.bincount(apart, square.ravel()) / np.bincount(apart)


@lru_cache(maxsize=4)
def distances(m: int, ring: bool) -> np.ndarray:
    """Return how many places apart each two of m places are, in an array that is shared."""
    return np.abs(signed_gap(np.arange(m)[:, None] - np.arange(m), m, ring))


def quantiles(ordered: np.ndarray, shares: Any) -> Any:
    """Return quantiles of sorted values. Sorting first is several times as fast as NumPy's way."""
    at = np.multiply(shares, len(ordered) - 1)
    below, above = ordered[np.floor(at).astype(int)], ordered[np.ceil(at).astype(int)]
    return below + (above - below) * (at % 1)
