"""The paper's conditions on a signal matrix F, which is given in its true order."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _robinson
from .._backend import to_host
from .._errors import InputError
from .._input import as_numbers, require_square
from .._options import non_negative

TRIMMED = 1 / 32  # c0 in the paper


class BiLipschitz(NamedTuple):
    """The constants of the paper's bi-Lipschitz class."""

    alpha: float
    beta: float


class AverageLipschitz(NamedTuple):
    """The constants of the paper's average-Lipschitz class."""

    alpha: float
    beta: float
    r: float
    r_prime: float


def is_robinson(F: Any, *, strict: bool = False) -> bool:
    """Return whether F is symmetric and no row rises on its way from the diagonal.

    Parameters
    ----------
    F : (n, n) array
        The signal, in its true order.
    strict : bool
        Whether every step must fall, as in the paper's definition.

    Returns
    -------
    bool

    Examples
    --------
    >>> F = [[3, 1, 1], [1, 3, 2], [1, 2, 3]]
    >>> is_robinson(F), is_robinson(F, strict=True)
    (True, False)
    """
    F = _signal(F)
    peaks = np.array_equal(F, F.T) and (F.diagonal() == F.max(axis=1)).all()
    return bool(peaks and _robinson.is_robinson(F) and (not strict or np.diff(F, axis=1).all()))


def bi_lipschitz(F: Any) -> BiLipschitz:
    """Return the largest `alpha` and the smallest `beta` with F in BL(alpha, beta).

    These are n times the gentlest and the steepest step along a row. The class needs `alpha` > 0.

    Parameters
    ----------
    F : (n, n) array
        The signal, in its true order.

    Returns
    -------
    alpha, beta : float
        A named tuple.

    Examples
    --------
    >>> from sabre_xp.models import linear, signal
    >>> bi_lipschitz(signal(linear(0.5), 16))
    BiLipschitz(alpha=0.5, beta=0.5)
    """
    F = _signal(F, fewest=2)
    n = len(F)
    steps = np.diff(F, axis=0)
    falls = np.where(np.arange(n) <= np.arange(n - 1)[:, None], -steps, steps)
    return BiLipschitz(float(n * falls.min()) + 0.0, float(n * np.abs(steps).max()))


def average_lipschitz(F: Any, r: float = 0.25, *, truth: Any = None) -> AverageLipschitz:
    """Return the tightest `alpha`, `beta` and `r_prime` with F in AL(alpha, beta, r, r_prime).

    F is in the class if `alpha` and `r_prime` are above 0. The paper's inequality for `r_prime` is
    strict, so any smaller value does. It takes n^3 time.

    Parameters
    ----------
    F : (n, n) array
    r : float
        Pairs up to r n places apart are local.
    truth : n integers, optional
        An approximate permutation, relative to which the conditions are then taken.

    Returns
    -------
    alpha, beta, r, r_prime : float
        A named tuple.
    """
    F = _signal(F, fewest=2)
    n = len(F)
    counts = np.ones(n) if truth is None else np.bincount(_latent(truth, n), minlength=n)
    places = np.flatnonzero(counts)
    k = np.arange(n)
    alpha, beta, r_prime = math.inf, 0.0, math.inf
    for at, i in enumerate(places[:-1], start=1):
        j = places[at:]
        differences = F[i] - F[j]
        local = j - i <= non_negative("r", r) * n
        norms = np.linalg.norm(differences, axis=1)
        left = differences @ (counts * (k < i - TRIMMED * n))
        right = -(differences * (k > j[:, None] + TRIMMED * n)) @ counts
        alpha = np.min((np.maximum(left, right) / (j - i))[local], initial=alpha)
        beta = np.max((norms * math.sqrt(n) / (j - i))[local], initial=beta)
        r_prime = np.min(norms[~local] / math.sqrt(n), initial=r_prime)
    return AverageLipschitz(float(alpha), float(beta), r, float(r_prime))


def spacing(truth: Any) -> int:
    """Return zeta, which is how far a place can be from the nearest item: 0 for a permutation.

    Parameters
    ----------
    truth : n integers
        The latent place of each item, from 0 to n - 1.

    Returns
    -------
    int

    Examples
    --------
    >>> spacing([0, 0, 1, 5, 5, 5])
    2
    """
    places = np.unique(_latent(truth, len(to_host(as_numbers(truth)))))
    last = len(to_host(as_numbers(truth))) - 1
    return int(max(places[0], last - places[-1], np.diff(places).max(initial=0) // 2))


def error_bound(n: int, sigma: float, alpha: float) -> float:
    """Return the theorem's bound on L_max for F in AL(alpha, ...).

    It is 40 (sigma / alpha) sqrt(log n / n). L_max is always below 1, so a larger one says nothing.

    Parameters
    ----------
    n : int
        The number of items.
    sigma : float
        The noise's standard deviation.
    alpha : float
        As `average_lipschitz` gives it.

    Returns
    -------
    float

    Examples
    --------
    >>> round(error_bound(10_000, sigma=0.1, alpha=0.5), 3)
    0.243
    """
    if not (n >= 1 and alpha > 0):
        raise InputError(f"The bound needs n >= 1 and alpha > 0, not n={n} and alpha={alpha}.")
    return 40 * non_negative("sigma", sigma) / alpha * math.sqrt(math.log(n) / n)


def _signal(F: Any, fewest: int = 1) -> np.ndarray:
    """Return F as a finite square on the host with at least `fewest` rows, or raise."""
    F = to_host(as_numbers(F)).astype(float)
    require_square(F.shape)
    if len(F) < fewest or not np.isfinite(F).all():
        raise InputError(f"F must be finite, and have at least {fewest} rows.")
    return F


def _latent(truth: Any, n: int) -> np.ndarray:
    """Return the true places as n integers, or raise."""
    places = to_host(as_numbers(truth))
    if not n or places.shape != (n,) or not np.isin(places, np.arange(n)).all():
        raise InputError(f"truth must be {n} integers, each from 0 to {n - 1}.")
    return places.astype(np.int64)
