"""Measurements: Gaussian noise with a variance for each feature, and one nuisance factor.

A row at place t is m(t) + b s(t) + noise, where b is standard normal and the row's own. The
direction s(t) is a m(t) + v, which covers a gain on each row, a level, and a batch effect. It is
fitted to what the places leave unexplained, so a level that follows the order stays a signal.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...._backend import Array, clamp, namespace, to_device, to_host
from ...._estimate import is_outlier
from ...._table import FEWEST_SHARES, Cells
from ...constants import MOST_ROUNDS, ROUNDING
from .base import Curves, Scores, columns_at, pick_columns
from .pooled import Pooled

TRUSTED_FEATURES = 20  # with this many, a row's own scatter counts as much as the table's


@dataclass(frozen=True)
class Measurements(Curves):
    """The means, each feature's variance, and maybe the direction s of the nuisance `factor`.

    The factor has the shape of the means, and is None if the rows have no such nuisance.
    """

    variances: np.ndarray
    factor: np.ndarray | None = None

    @classmethod
    def fit(
        cls, rows: Cells, rank: np.ndarray, spread: np.ndarray, pooled: Pooled, width: float
    ) -> Self:
        means = cls.smoothed(pooled, width)
        variances = _variances(rows, means, columns_at(rank, means), spread)
        plain = cls(means, pooled.n, pooled.ring, np.maximum(variances, ROUNDING))
        if min(rows.shape) < FEWEST_SHARES:
            return plain
        # On the host, since each of its steps would send several tables to a device.
        return plain._with_factor(rows.on_host(), spread)

    def scores(self, rows: Cells) -> Scores:
        xp = namespace(rows.reference)
        scores = self._gains(rows)
        squares, features, log_variances = self._row_terms(rows)
        misfit = clamp(squares - 2 * xp.max(scores, axis=1), 0.0)
        scatter = (misfit + TRUSTED_FEATURES) / (features + (TRUSTED_FEATURES - 1))
        return Scores(scores, scatter, -(misfit + log_variances) / 2)

    def outliers(self, rows: Cells) -> np.ndarray:
        _, scatter, fit = self.scores(rows)
        gain, scatter = to_host(fit - self.flat().scores(rows).fit), to_host(scatter)
        # This goes by the row's own scatter, with no trust in the table's.
        features = max(len(self.means) - 1, 1)
        return is_outlier(gain, scatter + (scatter - 1) * TRUSTED_FEATURES / features)

    def log_likelihoods(self, rows: Cells, first: Self) -> np.ndarray:
        """Return the log-likelihoods by Student's t, since each row has a scatter of its own."""
        squares, features, log_variances = (
            to_host(each)[:, None] for each in self._row_terms(rows)
        )
        misfit = np.maximum(squares - 2 * to_host(self._gains(rows)).astype(float), 0)
        tails = (features + TRUSTED_FEATURES) * np.log1p(misfit / TRUSTED_FEATURES)
        return -(tails + log_variances) / 2

    def flat(self) -> Self:
        factor = None if self.factor is None else self.factor.mean(axis=1, keepdims=True)
        return replace(super().flat(), factor=factor)

    def _expected(self, rows: Cells, at: np.ndarray) -> np.ndarray:
        if self.factor is None:
            return self.means.T[at]
        sizes = pick_columns(self._nuisance(rows, self.factor)[0], at)
        return self.means.T[at] + sizes[:, None] * self.factor.T[at]

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the log-likelihood's slope and offset, and the terms that no place changes."""
        means = np.ascontiguousarray(self.means)
        variances = self.variances
        by_feature = np.c_[1 / variances, np.ones(len(means)), np.log(variances)]
        return means / variances[:, None], means**2 / (2 * variances[:, None]), by_feature

    def _gains(self, rows: Cells) -> Array:
        """Return each row's log-likelihood at each place, over that for means of zero."""
        slope, offset, _ = self._tables
        gains = rows.values @ to_device(rows.reference, slope) - rows.over_known(offset)
        if self.factor is None:
            return gains
        return gains + _gain_of(*self._nuisance(rows, self.factor))

    def _row_terms(self, rows: Cells) -> tuple[Array, Array, Array]:
        """Return each row's weighted sum of squares, known features, and sum of log variances."""
        by_feature = self._tables[2]
        known = rows.over_known(by_feature)
        squares = rows.each(lambda x: x * x).values @ to_device(rows.reference, by_feature[:, 0])
        return squares, known[:, 1], known[:, 2]

    def _nuisance(self, rows: Cells, factor: np.ndarray) -> tuple[Array, Array]:
        """Return the posterior mean and the precision of b, for each row at each place."""
        weighed = factor / self.variances[:, None]
        products = rows.values @ to_device(rows.reference, weighed)
        products = products - rows.over_known(weighed * self.means)
        precision = 1 + rows.over_known(weighed * factor)
        return products / precision, precision

    def _with_factor(self, rows: Cells, spread: np.ndarray) -> Self:
        """Return the model with the best factor, or as it is if that does not pay for itself."""
        means = self.means
        gains = self._gains(rows)
        factor = (means - means.min(axis=1, keepdims=True)) / 4  # the first guess is a small gain
        for _ in range(MOST_ROUNDS):
            # Each row goes to its best place first, so that the factor cannot stand in for that.
            sizes, precision = self._nuisance(rows, factor)
            at = np.argmax(gains + _gain_of(sizes, precision), axis=1)
            sizes, precision = pick_columns(sizes, at), pick_columns(precision, at)
            squares = sizes**2 + 1 / precision
            sums, known = rows.times(sizes, 0).pooled(at, self.places, sizes)
            crossed = sums.T - means * known.T
            weights = rows.pooled(at, self.places, squares)[1].T
            best = self._direction(crossed, np.maximum(weights, 1e-12))
            factor = best * np.sqrt(squares.mean())  # b keeps a variance of 1

        # By chance alone, the best direction gains about one nat for each feature.
        if _gain_of(sizes, precision).sum() < 2 * len(means):
            return self
        explained = np.sum(2 * best * crossed - best**2 * weights, axis=1)
        variances = _variances(rows, means, at, spread, explained)
        return replace(self, variances=np.maximum(variances, ROUNDING), factor=factor)

    def _direction(self, crossed: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return a m + v by least squares, from the sums of b r and of b^2 by feature and place."""
        total = weights.sum(axis=1, keepdims=True)
        centred = self.means - (weights * self.means).sum(axis=1, keepdims=True) / total
        weighed = centred / self.variances[:, None]
        gain = np.sum(crossed * weighed) / (np.sum(weights * centred * weighed) + 1e-30)
        return gain * centred + crossed.sum(axis=1, keepdims=True) / total


def _gain_of(sizes: Array, precision: Array) -> Array:
    """Return what the factor adds to the log-likelihood, once b is integrated out."""
    return (sizes * sizes * precision - namespace(sizes).log(precision)) / 2


def _variances(
    rows: Cells,
    means: np.ndarray,
    at: np.ndarray,
    spread: np.ndarray,
    explained: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Return each feature's variance about the means in columns `at`, less `explained` squares."""
    n, count = len(at), means.shape[1]
    sums, known = rows.pooled(at, count, np.ones(n))
    squares, _ = rows.each(lambda x: x * x).pooled(at, count, np.ones(n))
    residual = (squares - 2 * sums * means.T + known * means.T**2).sum(axis=0) - explained
    # Placing a row takes up its noise along the curve, and rounding its place adds to it.
    slopes = np.gradient(means, axis=1) * count / n
    along = slopes**2 @ np.bincount(at, np.minimum(spread, n / 8) ** 2, count) / n
    return residual / np.maximum(np.sum(known, axis=0), 1) + along
