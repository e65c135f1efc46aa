"""Measures of how good an order is, none of which needs a model."""

from collections.abc import Callable

import numpy as np

from .._backend import Array, diagonal_sums, namespace, off_diagonal, submatrix, to_host
from .._progress import stage
from .isotonic import falling_pieces

NEAR_TIE = 1e-4
CHANCE_AGREEMENT = 2.1  # times sqrt(n). The best order found in noise of many kinds stays below 2
CLEAR_CORRELATION = 0.8  # enough in any case, as ten items or so cannot reach that agreement
CLOSED = 0.5  # ends that are linked this much as well as other neighbours close a circle
CLOSED_ERRORS = 3.0  # if that is this many standard errors
FEWEST_IN_A_CIRCLE = 8


def preferred(
    orders: list[np.ndarray], score: Callable[[np.ndarray], float], values: Array, leeway: float
) -> np.ndarray:
    """The rule of choice: the order of highest `score`, and the first on a near tie.

    An order is out if `values` are more than `leeway` times rougher in it than in another.
    """
    rough = [roughness(values, order) for order in orders]
    smooth = [order for order, size in zip(orders, rough) if size <= leeway * min(rough)]
    scores = np.array([score(order) for order in smooth])
    return smooth[np.argmax(scores >= scores.max() - NEAR_TIE * abs(scores.max()))]


@stage("criteria")
def agreement(values: Array, order: np.ndarray) -> float:
    """How well entries fall with the root of the distance, taken round the circle if there is one.

    For entries of unit variance it is a z-score: their correlation times the root of the number of
    pairs. The root lets neither a sharp diagonal nor a broad trend decide alone.
    """
    n = len(order)
    sums, apart = _sums_by_distance(values, order), np.arange(1, n)
    distance = np.minimum(apart, n - apart) if _closes(values, sums) else apart
    closeness = np.average(np.sqrt(distance), weights=n - apart) - np.sqrt(distance)
    return float(sums @ closeness / (np.sqrt(closeness**2 @ (n - apart)) + 1e-6))


@stage("criteria")
def best_agreement(values: Array, order: np.ndarray) -> float:
    """The same for any falling function of the distance, such as a band of a few places."""
    sums, pairs = _sums_by_distance(values, order), np.arange(len(order) - 1, 0, -1)
    sums -= pairs * sums.sum() / pairs.sum()
    firsts = falling_pieces(sums, pairs)
    explained = np.sum(np.add.reduceat(sums, firsts) ** 2 / np.add.reduceat(pairs, firsts))
    return max(float(np.sqrt(explained)), agreement(values, order))


def is_chance(forms: list[Array], order: np.ndarray) -> bool:
    """Whether noise could agree as well with its best order, in each of these forms of a matrix."""
    n = len(order)
    needed = min(CHANCE_AGREEMENT * np.sqrt(n), CLEAR_CORRELATION * np.sqrt(n * (n - 1) / 2))
    return all(agreement(standardised(form), order) < needed for form in forms)


def is_circle(values: Array, order: np.ndarray) -> bool:
    """Whether the two ends of the order are neighbours."""
    return _closes(values, _sums_by_distance(values, order))


@stage("criteria")
def roughness(values: Array, order: np.ndarray) -> float:
    """The total size of the differences between consecutive rows, off the diagonal."""
    xp, ordered = namespace(values), submatrix(values, order, order)
    steps = xp.abs(ordered[1:, :] - ordered[:-1, :])
    counted = off_diagonal(steps) & off_diagonal(steps, first_row=1)
    return float(to_host(xp.sum(xp.where(counted, steps, 0.0))))


def standardised(values: Array) -> Array:
    xp = namespace(values)
    return (values - xp.mean(values)) / (xp.std(values) + 1e-30)


def _sums_by_distance(values: Array, order: np.ndarray) -> np.ndarray:
    return diagonal_sums(submatrix(values, order, order))[len(order) :]


def _closes(values: Array, sums: np.ndarray) -> bool:
    """Regress the pairs that straddle the ends on what such close pairs have elsewhere."""
    n = len(sums) + 1
    if n < FEWEST_IN_A_CIRCLE:
        return False
    means, pairs = sums / np.arange(n - 1, 0, -1), np.arange(1, n // 4 + 1)
    means = means - means[3 * n // 8 : 5 * n // 8].mean()
    close, straddling = np.maximum(means[: len(pairs)], 0), means[::-1][: len(pairs)]
    signal = pairs @ close**2
    noise = float(to_host(namespace(values).std(values))) * np.sqrt(signal)
    return bool(pairs @ (close * straddling) > max(CLOSED * signal, CLOSED_ERRORS * noise))
