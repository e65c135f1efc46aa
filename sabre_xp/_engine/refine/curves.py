"""A table's model: the expected value of each feature is a smooth curve along the order.

Abundances are multinomial, so only a row's shares count, and its total sets their precision.
Measurements are Gaussian, with a variance for each feature. Either way a row's log-likelihood at
all places is one product.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._backend import Array, clamp, indices, like, namespace, to_host
from ..._orders import signed_gap
from ..._table import Cells
from .scoring import MODE_REACH
from .strays import is_stray

BINS = 256  # of the order, over which rows are added up
FEWEST_PLACES, PLACES_PER_WIDTH = 48, 2.5  # tried; a parabola finds the best one between them
STRAY = 0.02  # of a row's finds may be of any feature, so that one stray cannot veto a place
LEAST_VARIANCE = 1e-4  # of a z-score: no feature that seems free of noise outvotes the rest
TRUSTED_FEATURES = 20  # with this many, a row's own scatter counts as much as the table's


@dataclass(frozen=True)
class Pooled:
    """For each bin of an order of `n` rows: their `sums`, and the `known` size behind each sum."""

    sums: np.ndarray
    known: np.ndarray
    n: int
    ring: bool
    abundances: bool

    @classmethod
    def of(cls, rows: Cells, rank: np.ndarray, n: int, ring: bool, abundances: bool) -> "Pooled":
        sizes = to_host(rows.totals()) if abundances else np.ones(len(rank))
        bins = min(n, BINS)
        sums, known = rows.pooled(rank * bins // n, bins, sizes)
        return cls(sums, np.maximum(known, 0).astype(sums.dtype), n, ring, abundances)

    @property
    def bin_width(self) -> float:
        return self.n / len(self.sums)

    def without(self, part: "Pooled") -> "Pooled":
        return replace(
            self, sums=self.sums - part.sums, known=np.maximum(self.known - part.known, 0)
        )

    def kernel(self, count: int, width: float) -> np.ndarray:
        """The Gaussian weights of the bins, for each of `count` even places."""
        gaps = signed_gap(
            _middles(count, self.n)[:, None] - _middles(len(self.sums), self.n), self.n, self.ring
        )
        return np.exp(-np.minimum((gaps / width) ** 2 / 2, 30)).astype(np.float32)

    def means(self, count: int, width: float) -> np.ndarray:
        """At `count` even places."""
        kernel = self.kernel(count, width)
        return kernel @ self.sums / (kernel @ self.known + 1e-30)

    def best_width(self) -> float:
        """The width under which the other bins predict each bin best."""
        bins, overall = len(self.sums), self.sums.sum(axis=0) / (self.known.sum(axis=0) + 1e-30)
        means = (self.sums + 1e-9 * overall) / (self.known + 1e-9)
        means = np.sqrt(np.maximum(means, 0)) if self.abundances else means
        means = (means - means.mean(axis=0)).astype(np.float32)
        gram = means @ means.T
        widths = self.bin_width * 1.5 ** np.arange(-1, math.log(max(bins / 8, 2), 1.5))

        def error(width: float) -> float:
            others = self.kernel(bins, width) * (1 - np.eye(bins, dtype=np.float32))
            residuals = np.eye(bins, dtype=np.float32) - others / (
                others.sum(axis=1)[:, None] + 1e-30
            )
            return np.vdot(residuals @ gram, residuals)

        return min(widths, key=error)


@dataclass(frozen=True)
class Curves:
    """`means` has a column for each of some even places among `n`.

    Abundances have no `variances`. A row of total N then varies a + b N times as much as a
    multinomial, where (a, b) is the `dispersion`.
    """

    means: np.ndarray
    n: int
    ring: bool
    variances: np.ndarray | None
    dispersion: tuple[float, float] = (1.0, 0.0)

    @classmethod
    def of(cls, pooled: Pooled, width: float) -> "Curves":
        count = int(np.clip(PLACES_PER_WIDTH * pooled.n / width, FEWEST_PLACES, BINS))
        means = pooled.means(count, width).T
        if not pooled.abundances:
            return cls(means, pooled.n, pooled.ring, np.ones(len(means)))
        means = np.maximum(means, 0) / (means.sum(axis=0) + 1e-30)
        means += STRAY * (means.mean(axis=1, keepdims=True) + 1 / len(means)) / 2
        return cls(means / means.sum(axis=0), pooled.n, pooled.ring, None)

    def with_noise_of(self, rows: Cells, position: np.ndarray, spread: np.ndarray) -> "Curves":
        """Learn the noise from rows that stand at these places, give or take `spread`."""
        count = self.means.shape[1]
        at = np.clip((position + 0.5) * count // self.n, 0, count - 1).astype(np.int64)
        slopes = np.gradient(self.means, axis=1) * count / self.n
        if self.variances is None:
            return replace(self, dispersion=self._dispersion(rows, at, slopes))
        ones = np.ones(len(at))
        (sums, known), (squares, _) = (
            part.pooled(at, count, ones) for part in (rows, rows.each(lambda x: x * x))
        )
        residual = (squares - 2 * sums * self.means.T + known * self.means.T**2).sum(axis=0)
        # Placing a row takes up its noise along the curve, and rounding its place adds to it.
        along = slopes**2 @ np.bincount(at, np.minimum(spread, self.n / 8) ** 2, count) / len(at)
        variances = residual / np.maximum(np.sum(known, axis=0), 1) + along
        return replace(self, variances=np.maximum(variances, LEAST_VARIANCE))

    def _dispersion(self, rows: Cells, at: np.ndarray, slopes: np.ndarray) -> tuple[float, float]:
        """From the squared residuals, weighed as the score for the place weighs them."""
        from scipy.optimize import nnls

        xp, weights = namespace(rows.here), (slopes / self.means) ** 2

        def own(products: Array) -> np.ndarray:
            products = xp.broadcast_to(products, (len(at), products.shape[1]))
            return to_host(xp.take_along_axis(products, like(rows.here, at[:, None]), axis=1))[:, 0]

        shares, first, second = (
            own(rows.over_known(like(rows.here, table)))
            for table in (self.means, weights * self.means, weights * self.means**2)
        )
        totals = to_host(rows.totals()).astype(float) / np.maximum(shares, 1e-9)
        squares = own(rows.each(lambda x: x * x).values @ like(rows.here, weights))
        crossed = own(rows.values @ like(rows.here, weights * self.means))
        ratios = (squares - 2 * totals * crossed + totals**2 * second) / (totals * first + 1e-30)
        ratios = np.clip(ratios, 0, np.quantile(ratios, 0.99))
        typical = np.median(totals) or 1.0
        scales = 1 / np.sqrt(1 + totals / typical)
        a, b = nnls(np.c_[scales, scales * totals / typical], scales * ratios)[0]
        return float(a + 1e-6 * typical), float(b / typical)

    @property
    def places(self) -> int:
        return self.means.shape[1]

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        """A row x has the log-likelihood x @ slope - offset, if Gaussian, and else x @ slope."""
        means, variances = np.ascontiguousarray(self.means), self.variances
        if variances is None:
            return np.log(means), means
        by_feature = np.c_[1 / variances, np.ones(len(means)), np.log(variances)]
        return means / variances[:, None], means**2 / (2 * variances[:, None]), by_feature

    def __call__(self, rows: Cells) -> np.ndarray:
        """Each row's place, its error, and the log-likelihood there."""
        scores, scatter, fit = self._scored(rows)
        found = namespace(scores).stack([*_peak(scores / scatter[:, None], self.ring), fit])
        (place, spread, fit), step = to_host(found).astype(float), self.n / self.places
        place = (place + 0.5) * step
        return np.stack([(place % self.n if self.ring else place) - 0.5, spread * step, fit])

    def strays(self, rows: Cells) -> np.ndarray:
        """Which rows fit nowhere."""
        flat = replace(self, means=self.means.mean(axis=1, keepdims=True))
        (_, scatter, fit), (*_, flat_fit) = self._scored(rows), flat._scored(rows)
        gain, scatter = to_host(fit - flat_fit), to_host(scatter)
        features = max(len(self.means) - 1, 1)
        if self.variances is not None:  # by the row's own scatter, with no trust in the table's
            return is_stray(gain, scatter + (scatter - 1) * TRUSTED_FEATURES / features)
        xp = namespace(rows.here)
        own = rows.shares().each(lambda x: x * xp.log(clamp(x, 1e-30))).totals() * rows.totals()
        return is_stray(gain / scatter, 2 * to_host(own - fit) / (features * scatter))

    def _scored(self, rows: Cells) -> tuple[Array, Array, Array]:
        """For each row: its scores at all places, its scatter, and its best log-likelihood."""
        xp, (slope, offset, *others) = namespace(rows.here), self._tables
        scores = rows.values @ like(rows.here, slope)
        if self.variances is None:
            totals = rows.totals()
            if rows.missing is not None:
                shares = rows.over_known(like(rows.here, offset))
                scores = scores - totals[:, None] * xp.log(clamp(shares, 1e-6))
            fit, scatter = xp.max(scores, axis=1), self.dispersion[0] + self.dispersion[1] * totals
        else:
            by_feature = like(rows.here, others[0])
            scores = scores - rows.over_known(like(rows.here, offset))
            known = rows.over_known(by_feature)
            squares = rows.each(lambda x: x * x).values @ by_feature[:, 0]
            misfit = clamp(squares - 2 * xp.max(scores, axis=1), 0.0)
            scatter = (misfit + TRUSTED_FEATURES) / (known[:, 1] + (TRUSTED_FEATURES - 1))
            fit = -(misfit + known[:, 2]) / 2
        return scores, scatter, fit


def _peak(scores: Array, ring: bool) -> tuple[Array, Array]:
    """The posterior's mean and error, in columns. One narrower than a column is a parabola's."""
    xp, count = namespace(scores), scores.shape[1]
    best = xp.argmax(scores, axis=1, keepdims=True)
    # The floor keeps out subnormal numbers, which are slow.
    mass = xp.exp(clamp(scores - xp.take_along_axis(scores, best, axis=1), -40.0))
    mode = xp.astype(best, scores.dtype)
    offsets = xp.astype(indices(scores, 0, count), scores.dtype) - mode
    if ring:
        offsets = offsets - count * xp.round(offsets / count)
    nearby = xp.where(xp.abs(offsets) <= MODE_REACH * count, mass, 0.0)
    shift = xp.vecdot(nearby, offsets) / xp.sum(nearby, axis=1)
    moments = mass * offsets
    variance = (xp.vecdot(moments, offsets) - 2 * shift * xp.sum(moments, axis=1)) / xp.sum(
        mass, axis=1
    ) + shift**2

    middle = best if ring else clamp(best, 1, count - 2)
    around = xp.take_along_axis(scores, (middle + indices(scores, -1, 2)) % count, axis=1)
    bend = clamp(2 * around[:, 1] - around[:, 0] - around[:, 2], 1e-9)
    vertex = xp.astype(middle[:, 0], scores.dtype) + clamp(
        (around[:, 2] - around[:, 0]) / (2 * bend), -2.0, 2.0
    )
    narrow = (variance < 0.4) & (bend > 1)
    return xp.where(narrow, vertex, mode[:, 0] + shift), xp.sqrt(
        xp.where(narrow, 1 / bend, clamp(variance, 0.1))
    )


def _middles(count: int, n: int) -> np.ndarray:
    return (np.arange(count) + 0.5) * n / count - 0.5
