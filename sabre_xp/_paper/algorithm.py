"""The paper's algorithm, step for step."""

import math
from dataclasses import dataclass

import numpy as np

from .._backend import Array, indices, like, namespace, off_diagonal, to_host
from .._errors import InputError
from .._input import Survey
from .._matrix import Matrix
from .._options import Deltas
from .bisections import threshold_comparisons
from .calibration import calibrate
from .comparisons import decide_by_leaving_out, decide_by_thirds, positions
from .distances import row_distances
from .noise_level import estimate_sigma

LARGEST_LEAVE_OUT = 200  # its cost grows as n^5, and is up to half a minute on a small CPU
LARGEST_EXPONENT = 30  # entries beyond 2^30 or below 2^-30 are rescaled for single precision


@dataclass(frozen=True)
class PaperRun:
    position: np.ndarray
    sigma: float
    deltas: Deltas


def paper(
    matrix: Matrix,
    survey: Survey,
    sense: int,
    sigma: float | None,
    deltas: Deltas | None,
    split: str,
    seed: int,
) -> PaperRun:
    n, (values, unit) = matrix.n, _similarities(matrix, survey, sense)

    distances = row_distances(values, n)

    if deltas is None:
        (d1, d2, d3, d4), first = calibrate(to_host(distances))
    else:
        d1, d2, d3, d4 = (delta / unit for delta in deltas)
        first = threshold_comparisons(to_host(distances), d1, d2, d3)

    if sigma is None:
        sigma = estimate_sigma(matrix, np.argsort(positions(first), kind="stable"))
    inputs = like(values, first), distances, values, sigma / unit, d4
    if split == "thirds":
        final = decide_by_thirds(*inputs, tripartition(n, seed))
    else:
        final = decide_by_leaving_out(*inputs)

    return PaperRun(positions(final), sigma, (d1 * unit, d2 * unit, d3 * unit, d4 * unit))


def _similarities(matrix: Matrix, survey: Survey, sense: int) -> tuple[Array, float]:
    """The matrix as the pseudocode expects it, in a unit that keeps its squares representable."""
    if survey.missing or (survey.unobserved and matrix.n == len(survey.blank)):
        raise InputError(
            'The matrix has NaN off its diagonal, and method="paper" needs every pair. '
            'Use method="adaptive" or "landmark", which treat NaN as missing.'
        )
    values = matrix.dense()
    xp = namespace(values)
    if sense < 0:
        values = survey.floor - values
    diagonal = xp.take_along_axis(values, indices(values, 0, matrix.n)[:, None], axis=1)
    if not np.isfinite(to_host(diagonal)).all():
        off = off_diagonal(values)
        closest = xp.max(xp.where(off, values, -survey.magnitude), axis=1, keepdims=True)
        values = xp.where(off, values, closest)
    if not survey.symmetric:
        values = (values + values.T) / 2
    exponent = math.frexp(survey.magnitude)[1]
    unit = 2.0**exponent  # a power of two changes no digit
    return (values / unit, unit) if abs(exponent) > LARGEST_EXPONENT else (values, 1.0)


def tripartition(n: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).permutation(n) % 3


def theorem_deltas(n: int, zeta: float = 0) -> Deltas:
    """The thresholds under which the paper proves its rate.

    They are for study: they exceed every distance, and so decide nothing, until n is about 1e20.

    Parameters
    ----------
    n : int
        Number of items.
    zeta : float
        Spacing of an approximate permutation. With 0, delta1 = n^(3/4) log n and each further
        delta is log n times the last. Otherwise, with s = 2 zeta + 1, delta1 gains
        sqrt(s n) log(n / s), and the factor is log(n / s).

    Examples
    --------
    >>> [round(delta / 1000) for delta in theorem_deltas(1000)]
    [1, 8, 59, 405]
    """
    if not n >= 1 or not (zeta == 0 or 0 < zeta < (n - 1) / 2):
        raise InputError(f"Expected n >= 1 and 0 <= zeta < (n - 1) / 2, not n={n} and zeta={zeta}.")
    spacing = 2 * zeta + 1
    factor = math.log(n / spacing)
    first = n**0.75 * math.log(n) + (math.sqrt(spacing * n) * factor if zeta else 0)
    return first, first * factor, first * factor**2, first * factor**3


def require_leave_out_size(n: int) -> None:
    if n > LARGEST_LEAVE_OUT:
        raise InputError(
            f'split="leave-out" costs n^5 and is limited to {LARGEST_LEAVE_OUT} items, not {n}. '
            'Use split="thirds", or method="adaptive", which also copes with uneven spacing.'
        )
