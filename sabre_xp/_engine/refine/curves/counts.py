"""Counts: a row's shares are multinomial, and its total is log-normal about a curve of its own.

Totals that vary at random have a flat curve and a large variance, and so say nothing of a place.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ...._backend import Array, clamp, namespace, to_device, to_host
from ...._estimate import is_outlier
from ...._table import Cells
from ...constants import FAINTEST, QUIETEST, ROUNDING
from .base import Curves, Scores, columns_at, pick_columns
from .pooled import Pooled

WIDEST = 1 / 16  # of the order, for the curve of totals, which may change where the shares never do


@dataclass(frozen=True)
class Totals:
    """The logarithm of a row's total plus `offset` has a mean for each place, and a variance."""

    means: np.ndarray
    variance: float
    offset: float

    @classmethod
    def fit(cls, totals: np.ndarray, rank: np.ndarray, ring: bool, width: float) -> "Totals":
        """Return the model of these totals along their `rank`, for shares of this `width`."""
        offset = FAINTEST * float(totals.mean()) + 1e-30
        logs = np.log(totals + offset)
        pooled = Pooled.of(Cells(logs[:, None]), rank, len(rank), ring, False)
        places = pooled.place_count(width)
        width = min(width, WIDEST * len(rank))
        means = pooled.means(width, places)
        residuals = logs - means[0, columns_at(rank, means)]
        # Each row has pulled the curve its way, by its own weight in the Gaussian mean.
        leverage = min(1 / (np.sqrt(2 * np.pi) * width), 0.5)
        variance = np.mean(residuals**2) / (1 - leverage) ** 2
        # The floor is for percentages, whose totals differ by rounding alone.
        return cls(means[0], float(max(variance, ROUNDING)), offset)

    def log_likelihoods(self, totals: Array) -> Array:
        """Return each total's log-likelihood at each place, by Student's t with 5 degrees."""
        xp = namespace(totals)
        gaps = xp.log(totals + self.offset) - to_device(totals, self.means)
        return -3 * xp.log1p(gaps * gaps / (5 * self.variance)) - float(np.log(self.variance)) / 2


@dataclass(frozen=True)
class Counts(Curves):
    """A row of total N varies a + b N times as much as a multinomial, for the `dispersion` (a, b).

    Older results have no model of the `totals`.
    """

    BY_SHARES: ClassVar[bool] = True

    dispersion: tuple[float, float]
    totals: Totals | None = None

    @classmethod
    def fit(
        cls, rows: Cells, rank: np.ndarray, spread: np.ndarray, pooled: Pooled, width: float
    ) -> Self:
        means = cls.smoothed(pooled, width)
        at = columns_at(rank, means)
        totals = _whole_totals(rows, means, at)
        dispersion = _dispersion(rows, means, at, totals)
        return cls(
            means, pooled.n, pooled.ring, dispersion, Totals.fit(totals, rank, pooled.ring, width)
        )

    @staticmethod
    def smoothed(pooled: Pooled, width: float) -> np.ndarray:
        means = pooled.means(width)
        means = np.maximum(means, 0) / (means.sum(axis=0) + 1e-30)
        # A few of a row's counts may be of any feature, so that one stray cannot veto a place.
        means += QUIETEST * (means.mean(axis=1, keepdims=True) + 1 / len(means)) / 2
        return means / means.sum(axis=0)

    def scores(self, rows: Cells) -> Scores:
        xp = namespace(rows.reference)
        totals = rows.totals()[:, None]
        scores = rows.values @ to_device(rows.reference, self._log_means)
        scatter = self.dispersion[0] + self.dispersion[1] * totals
        # The shares are then those among the row's known features.
        if rows.missing is not None:
            known_shares = clamp(rows.over_known(self.means), 1e-6)
            scores = scores - totals * xp.log(known_shares)
            totals = totals / known_shares
        fit = xp.max(scores, axis=1)
        if self.totals:
            scores = scores + scatter * self.totals.log_likelihoods(totals)
        return Scores(scores, scatter[:, 0], fit)

    def outliers(self, rows: Cells) -> np.ndarray:
        xp = namespace(rows.reference)
        _, scatter, fit = self.scores(rows)
        gain, scatter = to_host(fit - self.flat().scores(rows).fit), to_host(scatter)
        # The log-likelihood of a row under its own shares, from which its deviance counts.
        perfect = rows.shares().each(lambda x: x * xp.log(clamp(x, 1e-30))).totals() * rows.totals()
        features = max(len(self.means) - 1, 1)
        return is_outlier(gain / scatter, 2 * to_host(perfect - fit) / (features * scatter))

    def log_likelihoods(self, rows: Cells, first: Self) -> np.ndarray:
        """Return the log-likelihoods at the first model's dispersion, which is only their unit."""
        scores, scatter, _ = replace(self, dispersion=first.dispersion).scores(rows)
        return to_host(scores / scatter[:, None]).astype(float)

    def flat(self) -> Self:
        return replace(super().flat(), totals=None)

    @property
    def expected_totals(self) -> np.ndarray | None:
        return np.exp(self.totals.means) - self.totals.offset if self.totals else None

    def _expected(self, rows: Cells, at: np.ndarray) -> np.ndarray:
        return _whole_totals(rows, self.means, at)[:, None] * self.means.T[at]

    @cached_property
    def _log_means(self) -> np.ndarray:
        """Return the logarithms of the expected shares."""
        return np.log(np.ascontiguousarray(self.means))


def _whole_totals(rows: Cells, means: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Return the totals that rows in the columns `at` would have with no missing cell."""
    known_shares = pick_columns(rows.over_known(means), at)
    return to_host(rows.totals()).astype(float) / np.maximum(known_shares, 1e-9)


def _dispersion(
    rows: Cells, means: np.ndarray, at: np.ndarray, totals: np.ndarray
) -> tuple[float, float]:
    """Return (a, b) from the squared residuals, weighed as the score for the place weighs them."""
    from scipy.optimize import nnls  # slow to import

    slopes = np.gradient(means, axis=1) * means.shape[1] / len(at)
    weights = (slopes / means) ** 2
    first = pick_columns(rows.over_known(weights * means), at)
    second = pick_columns(rows.over_known(weights * means**2), at)
    squares = pick_columns(
        rows.each(lambda x: x * x).values @ to_device(rows.reference, weights), at
    )
    crossed = pick_columns(rows.values @ to_device(rows.reference, weights * means), at)
    # Each row's weighted squared residuals, over what a multinomial would give.
    ratios = (squares - 2 * totals * crossed + totals**2 * second) / (totals * first + 1e-30)
    ratios = np.clip(ratios, 0, np.quantile(ratios, 0.99))
    typical = np.median(totals) or 1.0
    scales = 1 / np.sqrt(1 + totals / typical)
    a, b = nnls(np.c_[scales, scales * totals / typical], scales * ratios)[0]
    return float(a + 1e-6 * typical), float(b / typical)
