"""How good an order is: the paper's losses against a known truth, and criteria that need none.

A loss takes `rank` and `truth`, each the 0-based place of every item. Places may be fractional and
tied, and each loss is the smaller of those against the truth and against its reverse.

A criterion takes a matrix and an `order`, as `sabre` returns it. Lower is better, and the values
are those of `criterion` in R's `seriation` package.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.stats import kendalltau

from ._backend import require_memory, spans, to_host
from ._backend.compiled import compiled
from ._errors import InputError
from ._input import as_numbers, unwrap
from ._options import KINDS, require_choice

__all__ = [
    "anti_robinson_events",
    "frobenius",
    "kendall",
    "l1",
    "max_error",
    "path_length",
    "two_sum",
]

_BYTES_PER_PAIR = 12  # at least: a criterion holds the entries in their own type, and in float64
_ROWS_PER_BLOCK = 256


def max_error(rank: Any, truth: Any) -> float:
    """Return L_max, which is the largest displacement of an item, over n.

    Parameters
    ----------
    rank, truth : n numbers
        The estimated and the true place of each item, from 0 to n - 1.

    Returns
    -------
    float
        From 0 to under 1.

    Examples
    --------
    >>> max_error([3, 2, 0, 1], [0, 1, 2, 3])
    0.25
    """
    rank, truths = _on_one_scale(rank, truth)
    return float(np.abs(rank - truths).max(axis=1).min() / len(rank))


def l1(rank: Any, truth: Any) -> float:
    """Return L_1, which is the mean displacement in places.

    Parameters
    ----------
    rank, truth : n numbers
        The estimated and the true place of each item, from 0 to n - 1.

    Returns
    -------
    float

    Examples
    --------
    >>> l1([3, 2, 0, 1], [0, 1, 2, 3])
    0.5
    """
    rank, truths = _on_one_scale(rank, truth)
    return float(np.abs(rank - truths).mean(axis=1).min())


def kendall(rank: Any, truth: Any) -> float:
    """Return L_K, which is the number of inverted pairs over n (not over the number of pairs).

    A pair that is tied in either order is not inverted. It takes n log n time.

    Parameters
    ----------
    rank, truth : n numbers
        The estimated and the true place of each item. Only their order counts.

    Returns
    -------
    float

    Examples
    --------
    >>> kendall([3, 2, 0, 1], [0, 1, 2, 3])
    0.25
    """
    rank, (truth, _) = _places(rank, truth)
    pairs = len(rank) * (len(rank) - 1) // 2
    by_rank, by_truth = pairs - _tied_pairs(rank), pairs - _tied_pairs(truth)
    if not by_rank or not by_truth:
        return 0.0
    # Complex numbers are equal only if both parts are, which counts the pairs tied in both.
    untied = by_rank + by_truth - pairs + _tied_pairs(rank + 1j * truth)
    lead = abs(kendalltau(rank, truth).statistic) * float(by_rank * by_truth) ** 0.5
    return round((untied - lead) / 2) / len(rank)


def frobenius(rank: Any, truth: Any, F: Any) -> float:
    """Return L_F, the Frobenius distance between the signal as `rank` and `truth` arrange it.

    Parameters
    ----------
    rank, truth : n numbers
        The estimated and the true place of each item, from 0 to n - 1.
    F : (n, n) array
        The signal in its true order. At a fractional place it is interpolated linearly.

    Returns
    -------
    float

    Examples
    --------
    >>> frobenius([1, 0, 2], [0, 1, 2], [[2, 1, 0], [1, 2, 1], [0, 1, 2]])
    2.0
    """
    rank, truths = _on_one_scale(rank, truth)
    signal = to_host(as_numbers(F))
    n = len(rank)
    if signal.shape != (n, n) or min(rank.min(), truths.min()) < 0 or rank.max() > n - 1:
        raise InputError(f"F must be {n} x {n}, and all places must be from 0 to {n - 1}.")
    ours, *others = (_interpolation(places) for places in (rank, *truths))
    squares = np.zeros(2)
    for rows in spans(n, _ROWS_PER_BLOCK):
        found = ours[rows] @ signal @ ours.T
        squares += [np.sum((found - other[rows] @ signal @ other.T) ** 2) for other in others]
    return float(np.sqrt(squares.min()))


def two_sum(A: Any, order: Any = None, *, kind: str = "similarity") -> float:
    """Return the sum over all i and j of their similarity times their squared distance in places.

    A distance d counts as the similarity 1 / (1 + d).

    Parameters
    ----------
    A : any matrix that `sabre` takes
        It must be finite off the diagonal.
    order : n integers, optional
        The item in each place. By default the items stay as they are.
    kind : {"similarity", "distance"}
        Whether large or small entries mean that two items are close.

    Returns
    -------
    float

    Examples
    --------
    >>> two_sum([[0, 2, 1], [2, 0, 3], [1, 3, 0]], [0, 1, 2])
    18.0
    """
    values = _ordered(A, order, kind)
    similarity = values if kind == "similarity" else 1 / (1 + values)
    places = np.arange(len(values))
    return float(np.sum(similarity * (places[:, None] - places) ** 2))


def path_length(A: Any, order: Any = None, *, kind: str = "similarity") -> float:
    """Return the sum of the distances between consecutive items.

    A similarity s counts as the distance max - s, with the maximum taken off the diagonal.

    Parameters
    ----------
    A : any matrix that `sabre` takes
        It must be finite off the diagonal.
    order : n integers, optional
        The item in each place. By default the items stay as they are.
    kind : {"similarity", "distance"}
        Whether large or small entries mean that two items are close.

    Returns
    -------
    float

    Examples
    --------
    >>> path_length([[0, 2, 1], [2, 0, 3], [1, 3, 0]], [1, 0, 2], kind="distance")
    3.0
    """
    values = _ordered(A, order, kind)
    steps = np.diagonal(values, 1)
    if kind == "similarity" and len(steps):
        steps = values[~np.eye(len(values), dtype=bool)].max() - steps
    return float(steps.sum())


def anti_robinson_events(A: Any, order: Any = None, *, kind: str = "similarity") -> int:
    """Return how often, in a row, an item is more alike than a nearer one on the same side.

    It is zero exactly for a Robinson order, and takes n^2 log n time.

    Parameters
    ----------
    A : any matrix that `sabre` takes
        It must be finite off the diagonal.
    order : n integers, optional
        The item in each place. By default the items stay as they are.
    kind : {"similarity", "distance"}
        Whether large or small entries mean that two items are close.

    Returns
    -------
    int

    Examples
    --------
    >>> anti_robinson_events([[0, 2, 1], [2, 0, 3], [1, 3, 0]], [0, 2, 1])
    1
    """
    values = _ordered(A, order, kind) * (1 if kind == "similarity" else -1)
    events = 0
    for item, row in enumerate(values):
        levels = np.unique(row, return_inverse=True)[1]
        events += _rises(levels[item + 1 :].copy(), len(row))
        events += _rises(levels[:item][::-1].copy(), len(row))
    return events


@compiled
def _rises(levels: np.ndarray, count: int) -> int:
    """Return the number of pairs in which the later level is higher, by a Fenwick tree."""
    seen = np.zeros(count + 1, np.int64)
    rises = 0
    for level in levels:
        at = int(level)
        while at > 0:
            rises += seen[at]
            at -= at & -at
        at = level + 1
        while at <= count:
            seen[at] += 1
            at += at & -at
    return rises


def _places(rank: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the ranks, and an array with the truth above its reverse, after checking them."""
    rank, truth = (to_host(as_numbers(places)).astype(float) for places in (rank, truth))
    if rank.ndim != 1 or rank.shape != truth.shape or not len(rank):
        raise InputError(
            f"rank and truth must each give one place for every item, but their shapes are "
            f"{rank.shape} and {truth.shape}."
        )
    if not np.isfinite([rank, truth]).all():
        raise InputError("rank and truth must be finite. Leave out the items with no place.")
    return rank, np.array([truth, len(truth) - 1 - truth])


def _on_one_scale(rank: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return `_places`, or raise unless the truth is in places. Both may count from 1."""
    rank, (truth, _) = _places(rank, truth)
    last = len(rank) - 1
    if all(each.min() >= 1 and each.max() == last + 1 for each in (rank, truth)):
        rank, truth = rank - 1, truth - 1
    are_crowded_fractions = (truth % 1).any() and 2 * np.ptp(truth) < last
    if truth.min() < -0.5 or truth.max() > last + 0.5 or are_crowded_fractions:
        raise InputError(
            f"truth must be in places from 0 to {last}, but runs from {truth.min():.3g} to "
            f"{truth.max():.3g}. Pass its ranks, which are `truth.argsort().argsort()`."
        )
    return _places(rank, truth)


def _tied_pairs(values: np.ndarray) -> int:
    """Return the number of pairs of equal values."""
    counts = np.unique(values, return_counts=True)[1]
    return int(counts @ (counts - 1)) // 2


def _interpolation(places: np.ndarray) -> sparse.csr_array:
    """Return the matrix that interpolates the rows of a signal at these fractional places."""
    n = len(places)
    below = np.floor(places).astype(int)
    weights = np.r_[1 - (places - below), places - below]
    entries = np.tile(np.arange(n), 2), np.r_[below, np.minimum(below + 1, n - 1)]
    return sparse.csr_array((weights, entries), shape=(n, n))


def _ordered(A: Any, order: Any, kind: str) -> np.ndarray:
    """Return the matrix in this order, dense on the host and with a diagonal of zeros."""
    require_choice("kind", kind, KINDS)
    matrix = unwrap(A, "similarity", "numpy").matrix.uploaded()
    items = np.arange(matrix.n) if order is None else to_host(as_numbers(order))
    if items.shape != (matrix.n,) or not np.array_equal(np.sort(items), np.arange(matrix.n)):
        raise InputError(f"order must list each of the items 0 to {matrix.n - 1} once.")
    job = f"A criterion of {matrix.n:,} items"
    require_memory(_BYTES_PER_PAIR * matrix.n**2, job, "Take it on a sample of the items.")
    values = matrix.among(items.astype(np.int64)).astype(float)
    np.fill_diagonal(values, 0)
    if not np.isfinite(values).all():
        raise InputError("The matrix has NaN or infinite entries. Replace them by numbers.")
    return values
