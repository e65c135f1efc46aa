"""The passes over a matrix, which score each item at every place and move it to its mean place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._backend import Array, to_host
from ..._estimate import is_outlier
from ..._kernels import Scale, take
from ..._kernels.pooling import means_of_new_items
from ..._matrix import Matrix
from ..._orders import evenly_spaced, inverse, wrapped
from ..._progress import stage
from ..constants import FAINTEST, MOST_ROUNDS
from ..summarise import capped
from .layout import WHOLE, Layout
from .noise import Noise, fit_noise
from .placement import FEWEST_PASSES, INDEPENDENT, Placement
from .profiles import trace_profiles
from .scoring import Evidence, Queries, score_places
from .surface import Sample, Surface, expected_rows, fit_surface

HEAVIEST = 5.0  # no item's weight is more than this many times the typical one


@dataclass(frozen=True)
class MatrixModel:
    """The model of a pass, and the typical `variance` and, if balanced, `level` of a row."""

    layout: Layout
    surface: Surface
    noise: Noise
    variance: float = 1.0
    level: float | None = None

    def __call__(
        self, rows: np.ndarray, guess: np.ndarray, flags_outliers: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the position and error of new items, from their `rows` and a `guess` at each.

        The first look only finds each item's window and its level.
        """
        n = self.layout.n
        ones = np.ones(len(rows))
        queries = Queries(guess, gains=ones, weights=ones)
        for _ in range(1 + FEWEST_PASSES):
            pooled = means_of_new_items(self.layout.pooling, rows, queries.places)
            seen = score_places(pooled, self.layout, self.surface, self.noise, queries)
            position = wrapped(seen.position, n, self.layout.ring)
            places = np.clip(position.round(), 0, n - 1).astype(np.int64)
            gains = queries.gains
            weights = _weights(seen, queries.weights, self.variance)
            if self.level:
                gains = np.minimum(gains * self.level / np.maximum(seen.level, 1e-9), 1 / FAINTEST)
                weights = capped(weights, gains)
            queries = Queries(places, gains, weights)
        if flags_outliers:
            return position, np.where(self._outliers(rows, queries), np.inf, seen.spread)
        return position, seen.spread

    def _outliers(self, rows: np.ndarray, queries: Queries) -> np.ndarray:
        """Return which new rows fit their places no better than a flat row would."""
        layout, noise = self.layout, self.noise
        pooled = means_of_new_items(layout.pooling, rows, queries.places) * queries.gains[:, None]
        tiles = queries.places // layout.pooling.windows.height
        weights = layout.weights[tiles] * ~np.isnan(pooled)
        values = np.nan_to_num(pooled)

        # This is each entry's log-likelihood at the row's place, less that under its own mean.
        order = np.argsort(queries.places, kind="stable")
        means = expected_rows(self.surface, layout, queries.places[order])[inverse(order)]
        row_means = (weights * values).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-30)
        at, flat = noise.levels(means), noise.levels(row_means[:, None])
        log_ratio = values * (noise.slope[at] - noise.slope[flat]) - noise.offset[at]
        log_ratio += noise.offset[flat]

        squares = np.minimum(((values - means) * noise.precision[at]) ** 2 * weights, noise.clip**2)
        scatter = squares.sum(axis=1) / np.maximum((weights > 0).sum(axis=1), 1)
        return is_outlier((weights * log_ratio).sum(axis=1), scatter)


def matrix_passes(
    matrix: Matrix, scale: Scale, start: Placement, ring: bool
) -> Iterator[Placement]:
    """Yield the placement after each pass, until the items have settled.

    If the noise turns out to be shared along rows, the rows are placed as those of a table are.
    """
    placed = start
    for done in range(1, MOST_ROUNDS + 1):
        before = placed
        # A supple surface would follow the folds of a coarse start, and so preserve them.
        stiff = done == 1 and start.step > 1
        placed, levels = _one_pass(matrix, scale, before, ring, stiff)
        yield replace(placed, passes=done)
        if not placed.is_even:
            placed = placed.balanced(np.sqrt(np.maximum(levels, 0)))
        elif done == FEWEST_PASSES and placed.autocorrelation > INDEPENDENT:
            traced = trace_profiles(matrix, scale, placed, ring)
            if traced:
                yield traced
                return
        fine_enough = placed.model.layout.step <= 1.5 * placed.step
        if done >= FEWEST_PASSES and fine_enough and placed.has_settled(before, ring):
            return


@stage("refinement")
def place_once(matrix: Matrix, scale: Scale, start: Placement, ring: bool) -> Placement:
    """Return where each item belongs if all others stay in the given order."""
    return _one_pass(matrix, scale, start, ring, stiff=False)[0]


def _one_pass(
    matrix: Matrix, scale: Scale, before: Placement, ring: bool, stiff: bool
) -> tuple[Placement, np.ndarray]:
    """Return the placement after one pass, and the mean of each row."""
    layout = Layout.of(scale, before.order, ring, before.step, before.weights, before.gains)
    pooled = matrix.pool(layout.pooling)
    surface, noise = fit_model(pooled, layout, stiff)
    everyone = Queries(layout.pooling.windows.places, before.gains, before.weights)
    evidence = score_places(pooled, layout, surface, noise, everyone)

    variance = float(np.median(np.maximum(evidence.variance / before.weights, 1e-12)))
    level = None if before.is_even else float(np.median(evidence.level))
    placed = Placement(
        wrapped(evidence.position, matrix.n, ring),
        evidence.spread,
        before.gains,
        _weights(evidence, before.weights, variance),
        float(np.median(evidence.autocorrelation)),
        model=MatrixModel(layout, surface, noise, variance, level),
    )
    return placed, evidence.level


def fit_model(
    pooled: Array, layout: Layout, stiff: bool = False, by_mean: bool = True
) -> tuple[Surface, Noise]:
    """Return the surface and the noise, from the rows of some evenly spaced items."""
    sample = sample_rows(pooled, layout, evenly_spaced(layout.n, WHOLE))
    surface = fit_surface(sample, layout, stiff)

    some = evenly_spaced(len(sample.places), layout.bins)  # a row from each bin is enough for this
    means = expected_rows(surface, layout, sample.places[some])
    weights = sample.weights[some]
    residuals = (sample.values[some] - means) * np.sqrt(weights)
    discrete = layout.pooling.scale.discrete
    return surface, fit_noise(means[weights > 0], residuals[weights > 0], discrete, by_mean)


def sample_rows(pooled: Array, layout: Layout, places: np.ndarray) -> Sample:
    """Return the pooled rows of the items at these places, on the host."""
    pooling = layout.pooling
    items = pooling.windows.order[places]
    tiles = places // pooling.windows.height
    rows = to_host(take(pooled, items, axis=0))
    present = ~np.isnan(rows)
    values = np.where(present, rows, 0) * pooling.gains[items, None].astype(rows.dtype)
    weights = layout.weights.astype(rows.dtype)[tiles] * present
    return Sample(
        places, values, present, weights * pooling.weights[items, None].astype(rows.dtype)
    )


def _weights(evidence: Evidence, before: np.ndarray, typical: float) -> np.ndarray:
    """Return the items' new weights, which are their inverse variances over the `typical` one.

    Only the part of a variance that is beyond two standard errors is believed.
    """
    variance = np.maximum(evidence.variance / before, 1e-12) / typical
    margin = 2 * np.maximum(evidence.error, np.median(evidence.error))
    return np.minimum(1 / np.clip(1, variance * (1 - margin), variance * np.exp(margin)), HEAVIEST)
