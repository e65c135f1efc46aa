"""How entries scatter around the surface, learnt from the residuals.

The variance may depend on the mean in any way. The quasi-likelihood that follows from it is the
true likelihood for Gaussian, Bernoulli and Poisson noise alike.
"""

from dataclasses import dataclass

import numpy as np

from ..._kernels import expectations
from ..._orders import quantiles
from ..constants import QUIETEST, TABLE_SIZE

VARIANCE_BINS = 32  # of the entries' means; each holds enough residuals for a variance of its own
UNCLIPPED_SHARES = (0.5, 0.7, 0.9, 1.0)  # Huber's rule picks the most efficient
LEVELS = np.linspace(0, 1, TABLE_SIZE)


@dataclass(frozen=True)
class Noise:
    """Lookup tables over an entry's mean, which is cut into levels that crowd towards the lowest.

    An entry x of mean m has log-likelihood `x * slope[m] - offset[m]`. Residuals beyond `clip`
    standard deviations are cut back to it, which leaves the share `unclipped` as they are.
    """

    lowest: float
    highest: float
    precision: np.ndarray
    slope: np.ndarray
    offset: np.ndarray
    clip: float
    unclipped: float

    def levels(self, means: np.ndarray) -> np.ndarray:
        """Return the places of these means in the tables."""
        return expectations.level(means, self.lowest, self.highest, TABLE_SIZE)

    def log_likelihood(self, values: np.ndarray, means: np.ndarray, weights: np.ndarray) -> float:
        """Return the log-likelihood of the `values`, each of which averages `weights` entries."""
        levels = self.levels(means)
        return float(np.sum(weights * (values * self.slope[levels] - self.offset[levels])))


def fit_noise(means: np.ndarray, residuals: np.ndarray, discrete: bool, by_mean: bool) -> Noise:
    """Return the noise of entries with these means, from residuals scaled as for a weight of 1.

    Unless the variance is to go `by_mean`, all levels share one.
    """
    span = max(np.ptp(means), 1e-6)
    # Counts have no negative mean. Otherwise leave room for places that the sample missed.
    lowest = max(means.min(), 0.0) if discrete else means.min() - 0.05 * span
    grid = lowest + 1.25 * span * LEVELS**2
    level = np.sqrt(np.clip((means - lowest) / (1.25 * span), 0, 1))
    variance_level = level if by_mean else np.zeros_like(level)
    variance = _variance_by_level(variance_level, residuals)
    deviations = np.sqrt(variance)[(level * (TABLE_SIZE - 1)).astype(int)]

    # In counts the rare large entries are the signal, so none is an outlier.
    clip, unclipped = (np.inf, 1.0) if discrete else _best_clip(np.abs(residuals) / deviations)
    # With heavy tails the tables are for the clipped residuals, and the clip is in their unit.
    if unclipped < 1:
        residuals = np.clip(residuals, -clip * deviations, clip * deviations) / unclipped
        clipped = _variance_by_level(variance_level, residuals)
        clip *= np.sqrt(np.median((variance / clipped)[(level * (TABLE_SIZE - 1)).astype(int)]))
        variance = clipped

    # The quasi-likelihood's slope is the integral of 1 / variance over the mean, and its offset
    # that of mean / variance.
    rises = np.diff(grid) * 2 / (variance[1:] + variance[:-1])
    slope = np.cumulative_sum(rises, include_initial=True)
    offset = np.cumulative_sum(rises * (grid[1:] + grid[:-1]) / 2, include_initial=True)
    typical = int(np.median(level) * (TABLE_SIZE - 1))  # small terms there spare single precision
    tables = variance**-0.5, slope - slope[typical], offset - offset[typical]
    return Noise(float(grid[0]), float(grid[-1]), *tables, float(clip), unclipped)


def _variance_by_level(level: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return the residuals' variance at each step of the tables, given levels from 0 to 1."""
    bins = np.minimum(level * VARIANCE_BINS, VARIANCE_BINS - 1).astype(int)
    # Each bin borrows from its neighbours, which matters only where it has few entries.
    apart = np.abs(np.subtract.outer(*[np.arange(VARIANCE_BINS)] * 2))
    counts, centres, squares = (
        0.1**apart @ np.bincount(bins, values, VARIANCE_BINS)
        for values in (None, level, residuals**2)
    )
    floor = max(QUIETEST * np.mean(residuals**2), 1e-12)
    return np.interp(LEVELS, centres / counts, np.maximum(squares / counts, floor))


def _best_clip(sizes: np.ndarray) -> tuple[float, float]:
    """Return the clipping point at which a mean of such residuals varies least.

    The share of the residuals that it leaves as they are comes second.
    """
    shares = np.array(UNCLIPPED_SHARES)
    clips = quantiles(np.sort(sizes), shares)
    variances = [np.mean(np.minimum(sizes, clip) ** 2) for clip in clips] / shares**2
    best = np.argmin(variances) if clips[0] > 0 else -1
    return clips[best], float(shares[best])
