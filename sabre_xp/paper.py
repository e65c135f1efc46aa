"""The stages of SABRE one by one, as the paper's pseudocode has them, for any Array API library.

Examples
--------
>>> from sabre_xp import models, sabre
>>> A = models.plant(models.linear(), 60, sigma=0.02).matrix
>>> A = A - A.mean()
>>> D = estimate_distance(A)
>>> delta1, delta2, delta3, delta4 = calibrate(D)
>>> H = aggregate_bisections(D, delta1, delta2, delta3)
>>> sigma = estimate_sigma(A, positions(H).argsort(kind="stable"))
>>> H_hat = reevaluate_comparisons(H, D, A, sigma, delta4, kappa=calibrate_kappa(60))
>>> int((H == 0).sum()) > int((H_hat == 0).sum())
True
>>> bool((positions(H_hat) == sabre(A, method="paper").position).all())
True
"""

from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from ._backend import Array, Backend, as_float, namespace, to_device, to_host
from ._errors import InputError
from ._input import as_numbers, require_square
from ._kernels import submatrix, transposed
from ._matrix import DenseMatrix
from ._options import SPLITS, checked_seed, non_negative, require_choice
from ._paper import bisections as _bisections
from ._paper import calibration as _calibration
from ._paper import noise_level as _noise_level
from ._paper.algorithm import theorem_deltas
from ._paper.comparisons import PAPER_KAPPA, Comparisons, places, threshold_of
from ._paper.distances import row_distances
from ._paper.leave_out import decide_by_leaving_out
from ._paper.thirds import Thirds, decide_by_thirds, tripartition

__all__ = [
    "aggregate_bisections",
    "calibrate",
    "calibrate_kappa",
    "estimate_distance",
    "estimate_sigma",
    "positions",
    "reevaluate_comparisons",
    "theorem_deltas",
]

_ROUNDING = 1e-3  # of the largest entry: by so much, one may be negative or unlike its mirror


def estimate_distance(A: Array, subset: Any = None) -> Array:
    """Run stage 1: estimate D*, which is sqrt(n) times the distance between rows of the signal.

    With G the Gram matrix of A on the subset S, and m(i) the j that minimises the max over k of
    |G[k, i] - G[k, j]|, D[i, j]^2 = (n^2 / |S|) (G[i, m(i)] + G[j, m(j)] - 2 G[i, j]), or 0 if that
    is negative.

    Parameters
    ----------
    A : (n, n) array
    subset : array of int or of bool, optional
        The items of S, or a mask of them. All items by default.

    Returns
    -------
    (n, n) array
        Zero on the diagonal and outside the subset.
    """
    A = _square("A", A)
    n = A.shape[0]
    with Backend.of(A).active():
        if subset is None:
            return row_distances(A, n)
        xp = namespace(A)
        items = _items(subset, n)
        if not len(items):
            return xp.zeros_like(A)
        within = row_distances(submatrix(A, items, items), n * n / len(items))
        inside = to_device(A, np.isin(np.arange(n), items))
        nearest = np.minimum(items.searchsorted(np.arange(n)), len(items) - 1)
        return xp.where(inside[:, None] & inside, submatrix(within, nearest, nearest), 0.0)


def calibrate(D: Array) -> tuple[float, float, float, float]:
    """Return the four thresholds that `sabre` would choose for these distances.

    They are the smallest at which no two bisections contradict each other, or else those with the
    fewest faults. `sabre` takes its distances from `A - A.mean()`. The paper has no such step: its
    own thresholds are `theorem_deltas`.

    Parameters
    ----------
    D : (n, n) array
        The result of stage 1.

    Returns
    -------
    delta1, delta2, delta3, delta4 : float
        The last is 0, which lets stage 3 use all the items that stage 2 put on a side.
    """
    D = _distances(D)
    with Backend.of(D).active():
        return _calibration.calibrate(D)[0]


def aggregate_bisections(D: Array, delta1: float, delta2: float, delta3: float) -> Array:
    """Run stage 2: return the comparisons that the distances settle.

    For each item i, link k and l if D[k, l] <= delta1 and either is delta2 or more from i. The two
    largest components that reach delta3 from i are its sides.

    Parameters
    ----------
    D : (n, n) array
        The result of stage 1.
    delta1, delta2, delta3 : float
        The thresholds, as from `calibrate` or `theorem_deltas`.

    Returns
    -------
    (n, n) array of int8
        H[i, j] is -1 if i comes before j, 1 if after, and 0 if that is undecided.
    """
    D = _distances(D)
    deltas = [non_negative("each delta", delta) for delta in (delta1, delta2, delta3)]
    with Backend.of(D).active():
        return _bisections.aggregate_bisections(D, *deltas).matrix(D.shape[0])


def estimate_sigma(A: Array, order: Any) -> float:
    """Return the standard deviation of the noise, as `sabre` estimates it between stages 2 and 3.

    It comes from 2 x 2 squares of neighbours, whose alternating sum cancels a smooth signal.

    Parameters
    ----------
    A : (n, n) array
    order : array of int
        The item in each place of a rough order. `sabre` takes the stable sort of stage 2's
        `positions`.

    Returns
    -------
    float
    """
    A = _square("A", A)
    order = to_host(as_numbers(order))
    if order.ndim != 1 or not np.array_equal(np.sort(order), np.arange(A.shape[0])):
        raise InputError(
            f"order must list each item from 0 to {A.shape[0] - 1} once. Pass the `argsort` of "
            "positions."
        )
    backend = Backend.of(A)
    with backend.active():
        return _noise_level.estimate_sigma(DenseMatrix(A, backend), order.astype(np.int64))


def calibrate_kappa(n: int, *, split: str = "thirds") -> float:
    """Return the constant of stage 3 that `sabre` would choose for n items.

    Parameters
    ----------
    n : int
        Number of items.
    split : {"thirds", "leave-out"}
        As for `reevaluate_comparisons`. It sets how many items a sum can have.

    Returns
    -------
    float
    """
    require_choice("split", split, SPLITS)
    if not isinstance(n, Integral) or n < 1:
        raise InputError(f"n must be a number of items, of at least 1, not {n!r}.")
    return _calibration.calibrated_kappa(n, split)


def reevaluate_comparisons(
    H: Array,
    D: Array,
    A: Array,
    sigma: float,
    delta4: float,
    *,
    split: str = "thirds",
    parts: Any = None,
    seed: int = 0,
    kappa: float = PAPER_KAPPA,
) -> Array:
    """Run stage 3: decide open pairs whose rows differ by kappa sigma sqrt(n log n) on a side.

    Parameters
    ----------
    H, D, A : (n, n) arrays
        The results of stages 2 and 1, and the matrix.
    sigma : float
        Bound on the noise's standard deviation.
    delta4 : float
        Items closer than this to the pair give no evidence.
    split : {"thirds", "leave-out"}
        Draw the evidence from a third of the items, or from all but the pair. The latter suits
        approximate permutations. If delta4 is above 0, it repeats stage 1 for each open pair, and
        refuses more such work than 200 items can need.
    parts : n integers in {0, 1, 2}, optional
        The tripartition.
    seed : int
        It draws the tripartition if that is not given.
    kappa : float
        The paper's 5 comes from its proof, and decides next to nothing at any practical n. `sabre`
        takes `calibrate_kappa`, which is about 0.5.

    Returns
    -------
    (n, n) array of int8
        H-hat.
    """
    require_choice("split", split, SPLITS)
    sigma, delta4 = non_negative("sigma", sigma), non_negative("delta4", delta4)
    H, D, A = _square("H", H), _distances(D), _square("A", A)
    n = A.shape[0]
    if not H.shape == D.shape == A.shape:
        raise InputError(f"H, D and A must have one shape, not {H.shape}, {D.shape} and {A.shape}.")
    threshold = threshold_of(non_negative("kappa", kappa), sigma, n)
    if split == "leave-out" and parts is not None:
        raise InputError('split="leave-out" would ignore `parts`. Leave it out.')
    parts = _parts(parts, n, checked_seed(seed))
    backend = Backend.of(A)
    with backend.active():
        xp = backend.xp
        D, H = backend.put(D), backend.put(_comparisons(H))
        if to_host(xp.any(xp.round(H) != H)):
            raise InputError("Stage 3 takes only -1, 0 and 1 in H. Round it, or take its signs.")
        H = xp.astype(H, xp.int8)
        known = Comparisons.of(H)
        if split == "thirds":
            thirds = Thirds.of(parts, D, delta4)
            added = decide_by_thirds(known, thirds, partial(_by_witness, A), threshold)
        else:
            added = decide_by_leaving_out(known, D, A, threshold, delta4)
        return xp.where(H == 0, added.matrix(n), H)


def positions(H: Array) -> Array:
    """Return the places (row sums of H + n - 1) / 2, which is pi-hat minus 1.

    Parameters
    ----------
    H : (n, n) array
        Comparisons from -1 to 1, with H[j, i] = -H[i, j].

    Returns
    -------
    array of float

    Examples
    --------
    >>> positions(np.array([[0, -1, -1], [1, 0, 0], [1, 0, 0]]))
    array([0. , 1.5, 1.5])
    """
    H = _comparisons(H)
    backend = Backend.of(H)
    with backend.active():
        row_sums = to_host(backend.xp.sum(H, axis=1))
        return backend.put(places(row_sums).astype(backend.widest_float))


def _by_witness(A: Array, witnesses: np.ndarray, items: np.ndarray) -> Array:
    """Return the entries `A[item, witness]`, with a row for each witness."""
    return transposed(submatrix(A, items, witnesses))


def _square(name: str, data: Any) -> Array:
    """Return the argument `name` as a square array of finite floats, or raise."""
    array = as_numbers(data)
    require_square(array.shape)
    with Backend.of(array).active():
        xp = namespace(array)
        array = as_float(array)
        if not to_host(xp.all(xp.isfinite(array))):
            raise InputError(f"{name} has NaN or infinite entries. Replace them by numbers.")
    return array


def _distances(data: Any) -> Array:
    """Return D as an array, or raise unless it could hold distances."""
    D = _square("D", data)
    with Backend.of(D).active():
        xp = namespace(D)
        low, high, gap = to_host(xp.stack([xp.min(D), xp.max(D), xp.max(D - D.T)]))
    if low < -_ROUNDING * high:
        raise InputError(
            f"D must hold distances, but has {low:.3g}. Pass the result of `estimate_distance`."
        )
    if gap > _ROUNDING * high:
        raise InputError("D must be symmetric. Fill both its triangles with the same distances.")
    return D


def _comparisons(data: Any) -> Array:
    """Return H as an array, or raise unless each pair has one comparison from -1 to 1."""
    H = _square("H", data)
    with Backend.of(H).active():
        xp = namespace(H)
        size, gap = to_host(xp.stack([xp.max(xp.abs(H)), xp.max(xp.abs(H + H.T))]))
    if size > 1 or gap > _ROUNDING:
        raise InputError(
            "H must lie from -1 to 1, with H[j, i] = -H[i, j]. If only one triangle is filled, or "
            "H holds the probabilities that i comes after j, pass H - H.T."
        )
    return H


def _items(subset: Any, n: int) -> np.ndarray:
    """Return the items of a subset in increasing order, from a list of them or a mask."""
    items = to_host(as_numbers(sorted(subset) if isinstance(subset, set | frozenset) else subset))
    if items.dtype == bool and items.shape == (n,):
        return np.flatnonzero(items)
    if items.ndim != 1 or items.dtype == bool or not np.isin(items, np.arange(n)).all():
        raise InputError(f"subset must list items from 0 to {n - 1}, or be a mask of length {n}.")
    return np.unique(items).astype(np.int64)


def _parts(parts: Any, n: int, seed: int) -> np.ndarray:
    """Return the caller's tripartition after checking it, or else a random one."""
    if parts is None:
        return tripartition(n, seed)
    parts = to_host(as_numbers(parts))
    if parts.shape != (n,) or not np.isin(parts, [0, 1, 2]).all():
        raise InputError(f"parts must be {n} integers, each 0, 1 or 2.")
    return parts.astype(np.int64)
