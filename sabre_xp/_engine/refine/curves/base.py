"""What all models of a table share: from a row's scores at all places to its own place."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...._backend import Array, clamp, indices, namespace, to_device, to_host
from ...._table import Cells
from ..scoring import MODE_REACH
from .pooled import Pooled


class Scores(NamedTuple):
    """A row's log-likelihoods are `by_place / scatter`, up to a constant.

    `fit` is its log-likelihood at its best place, by which it picks among the curves of groups.
    """

    by_place: Array
    scatter: Array
    fit: Array


@dataclass(frozen=True)
class Curves(ABC):
    """A model of a table's rows along a line or a `ring` of `n` places.

    `means` has a row for each feature, and a column for each of some evenly spaced places.
    """

    BY_SHARES: ClassVar[bool] = False  # whether the curves are those of the rows' shares

    means: np.ndarray
    n: int
    ring: bool

    @classmethod
    @abstractmethod
    def fit(
        cls, rows: Cells, rank: np.ndarray, spread: np.ndarray, pooled: Pooled, width: float
    ) -> Self:
        """Return the model of rows that stand at `rank`, give or take `spread`."""

    @staticmethod
    def smoothed(pooled: Pooled, width: float) -> np.ndarray:
        """Return the `means` for these sums."""
        return pooled.means(width)

    @abstractmethod
    def scores(self, rows: Cells) -> Scores:
        """Return each row's log-likelihood at each place."""

    @abstractmethod
    def outliers(self, rows: Cells) -> np.ndarray:
        """Return which rows fit nowhere."""

    @abstractmethod
    def log_likelihoods(self, rows: Cells, first: Self) -> np.ndarray:
        """Return each row's log-likelihood at each place, in full and on the host.

        They can be compared with those of the `first` model, which was fitted in another order.
        """

    def residuals(self, rows: Cells) -> np.ndarray:
        """Return dense rows less what is expected at their best places, and 0 in a missing cell."""
        at = np.argmax(self.scores(rows).by_place, axis=1)
        return rows.minus(self._expected(rows, at)).values

    def _expected(self, rows: Cells, at: np.ndarray) -> np.ndarray:
        """Return the rows that are expected in the columns `at` of the means."""
        return self.means.T[at]

    @property
    def expected_totals(self) -> np.ndarray | None:
        """Return a row's expected total at each place, or None if the model has none."""
        return None

    @property
    def places(self) -> int:
        """Return the number of places at which the curves are known."""
        return self.means.shape[1]

    def __call__(self, rows: Cells) -> np.ndarray:
        """Return each row's place, its error, and the log-likelihood there."""
        scores, scatter, fit = self.scores(rows)
        found = namespace(scores).stack([*_peak(scores / scatter[:, None], self.ring), fit])
        column, spread, fit = to_host(found).astype(float)
        step = self.n / self.places
        place = (column + 0.5) * step
        return np.stack([(place % self.n if self.ring else place) - 0.5, spread * step, fit])

    def flat(self) -> Self:
        """Return the model of rows with no trend, which has a single place."""
        return replace(self, means=self.means.mean(axis=1, keepdims=True))


def columns_at(rank: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return the column of the means that is nearest to each row's rank."""
    return ((rank + 0.5) * means.shape[1] // len(rank)).astype(np.int64)


def pick_columns(by_place: Array, columns: np.ndarray) -> np.ndarray:
    """Return each row's value in its own column, on the host. One row may stand for all."""
    xp = namespace(by_place)
    by_place = xp.broadcast_to(by_place, (len(columns), by_place.shape[1]))
    picked = xp.take_along_axis(by_place, to_device(by_place, columns[:, None]), axis=1)
    return to_host(picked)[:, 0]


def _peak(scores: Array, ring: bool) -> tuple[Array, Array]:
    """Return the posterior's mean and error, in columns, from each row's log-likelihoods."""
    xp, count = namespace(scores), scores.shape[1]
    best = xp.argmax(scores, axis=1, keepdims=True)
    # The floor keeps out subnormal numbers, which are slow.
    odds = xp.exp(clamp(scores - xp.take_along_axis(scores, best, axis=1), -40.0))
    mode = xp.astype(best, scores.dtype)
    offsets = xp.astype(indices(scores, 0, count), scores.dtype) - mode
    if ring:
        offsets = offsets - count * xp.round(offsets / count)
    nearby = xp.where(xp.abs(offsets) <= MODE_REACH * count, odds, 0.0)
    shift = xp.vecdot(nearby, offsets) / xp.sum(nearby, axis=1)
    moments = odds * offsets
    squares = xp.vecdot(moments, offsets) - 2 * shift * xp.sum(moments, axis=1)
    variance = squares / xp.sum(odds, axis=1) + shift**2

    # A peak that is narrower than a column is read off the parabola through its three best.
    middle = best if ring else clamp(best, 1, count - 2)
    around = xp.take_along_axis(scores, (middle + indices(scores, -1, 2)) % count, axis=1)
    bend = clamp(2 * around[:, 1] - around[:, 0] - around[:, 2], 1e-9)
    to_vertex = clamp((around[:, 2] - around[:, 0]) / (2 * bend), -2.0, 2.0)
    vertex = xp.astype(middle[:, 0], scores.dtype) + to_vertex
    is_narrow = (variance < 0.4) & (bend > 1)
    mean = xp.where(is_narrow, vertex, mode[:, 0] + shift)
    return mean, xp.sqrt(xp.where(is_narrow, 1 / bend, clamp(variance, 0.1)))
