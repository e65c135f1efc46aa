"""The paper's algorithm, step for step."""

import math
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._input import Survey
from .._kernels import gram_by_bands
from .._matrix import Matrix
from .._options import Deltas, Options
from .bisections import aggregate_bisections
from .calibration import calibrate, calibrated_kappa
from .comparisons import PAPER_KAPPA, places, threshold_of
from .distances import distances_from_gram
from .leave_out import decide_by_leaving_out
from .noise_level import estimate_sigma
from .similarities import Similarities
from .thirds import Thirds, decide_by_thirds, tripartition


@dataclass(frozen=True)
class PaperRun:
    """Pi-hat minus 1, and the parameters that gave it."""

    position: np.ndarray
    sigma: float
    deltas: Deltas
    kappa: float


def paper(
    matrix: Matrix, survey: Survey, sense: int, deltas: Deltas | None, options: Options
) -> PaperRun:
    """Run the three stages, and choose each parameter that is None.

    Given `deltas`, this is the pseudocode to the letter. Otherwise the matrix is centred first, as
    a constant in it would make the max over k compare only the sums of the rows.
    """
    values = Similarities(matrix, survey, sense, centred=deltas is None)
    n = values.n
    unit = values.unit
    kappa = _kappa(options, n)
    sigma = options.sigma

    bound = values.bound if deltas is None else None  # which allows tensor cores
    gram = gram_by_bands(values.columns, (n, n), values.reference, bound)
    distances = distances_from_gram(gram, n)

    if deltas is None:
        (d1, d2, d3, d4), known = calibrate(distances)
    else:
        d1, d2, d3, d4 = (delta / unit for delta in deltas)
        known = aggregate_bisections(distances, d1, d2, d3)
    known_sums = known.row_sums()

    if sigma is None:
        sigma = estimate_sigma(matrix, np.argsort(known_sums, kind="stable"))
    threshold = threshold_of(kappa, sigma / unit, n)
    if options.split == "thirds":
        thirds = Thirds.of(tripartition(n, options.seed), distances, d4)
        del gram, distances  # stage 3 has room for its own arrays where these were
        added = decide_by_thirds(known, thirds, values.between, threshold)
    else:
        added = decide_by_leaving_out(known, distances, values.columns(slice(0, n)), threshold, d4)

    used = d1 * unit, d2 * unit, d3 * unit, d4 * unit
    return PaperRun(places(known_sums + added.row_sums()), sigma, used, kappa)


def _kappa(options: Options, n: int) -> float:
    """Return the caller's kappa, or the paper's with the caller's deltas, or a calibrated one."""
    if options.kappa is not None:
        return options.kappa
    if options.deltas is not None:
        return PAPER_KAPPA
    return calibrated_kappa(n, options.split)


def theorem_deltas(n: int, zeta: float = 0) -> Deltas:
    """Return the thresholds under which the paper proves its rate.

    They are for study: they exceed every distance, and so decide nothing, until n is about 1e20.

    Parameters
    ----------
    n : int
        Number of items.
    zeta : float
        Spacing of an approximate permutation. With 0, delta1 = n^(3/4) log n and each further
        delta is log n times the last. Otherwise, with s = 2 zeta + 1, delta1 gains
        sqrt(s n) log(n / s), and the factor is log(n / s).

    Returns
    -------
    delta1, delta2, delta3, delta4 : float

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
