"""How well the entries of a summary agree with an order of its nodes."""

import math
from typing import NamedTuple

import numpy as np

from .._isotonic import falling_pieces
from .._orders import distances, in_order, inverse
from .views import Views


class Option(NamedTuple):
    order: np.ndarray
    ring: bool


def fit(views: Views, option: Option) -> float:
    return _agreement(views, option).sum()


def beats_chance(views: Views, option: Option) -> bool:
    """The best of the m! orders of noise has a z-score of at most sqrt(2 log m!)."""
    return bool(_agreement(views, option)[1].max() ** 2 > 2 * math.lgamma(len(option.order) + 1))


def _agreement(views: Views, option: Option) -> np.ndarray:
    """How well the entries, and their ranks, fall with the distance d in this order.

    Each has two z-scores: that of its correlation with -sqrt(d), which speaks for a broad trend,
    and that for the best falling function of d, which speaks for a sharp diagonal too.
    """
    upper = np.triu_indices(len(option.order), 1)
    apart = in_order(distances(len(option.order), option.ring), inverse(option.order))[upper] - 1
    pairs, scores = np.bincount(apart), []
    closeness = -np.sqrt(np.arange(1, len(pairs) + 1))
    closeness -= np.average(closeness, weights=pairs)
    for form in (views.values[upper], views.ranked[upper]):
        sums = np.bincount(apart, (form - form.mean()) / (form.std() + 1e-30))
        firsts = falling_pieces(sums, pairs)
        explained = np.sum(np.add.reduceat(sums, firsts) ** 2 / np.add.reduceat(pairs, firsts))
        scores.append(
            [np.sqrt(explained), sums @ closeness / np.sqrt(pairs @ closeness**2 + 1e-30)]
        )
    return np.array(scores)
