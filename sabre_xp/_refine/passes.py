"""The passes: each scores every item at every place, and moves it to its posterior mean."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import like, to_host
from .._matrix import Matrix, Scale
from .._orders import evenly_spaced, inverse, signed_gap
from .._progress import stage
from .layout import WHOLE, Layout
from .noise import fit_noise
from .scoring import Evidence, judge
from .surface import Sample, expected_rows, fit_surface

FEWEST_PASSES, MOST_PASSES = 2, 6
INDEPENDENT = 0.05  # residuals of independent noise that lie side by side correlate less than this
MISFIT = 10.0  # times a start's excess: a model whose residuals correlate more would only blur it
FEWEST_TO_MOVE = 12  # with fewer items the surface is mostly noise, and only gives the errors
SETTLED = 0.4  # passes stop once items move by less than this share of their uncertainty
NOISE_ROWS = 128  # of the sample are enough to learn the noise from
UNEVEN = 4.0  # row totals that vary this many times more than noise explains are evened out
MEDIAN_CHI_SQUARE = 0.455
HEAVIEST = 5.0  # no item's weight is more than this many times the typical one
FAINTEST = 0.02  # and no row is scaled up from less than this share of the typical level


@dataclass(frozen=True)
class Placement:
    """For each item: its real-valued place, the error of that, and how its entries are used.

    Its entries are multiplied by its gain, and count as evidence on others by its weight.
    """

    position: np.ndarray
    spread: np.ndarray
    gains: np.ndarray
    weights: np.ndarray
    dependence: float = 0.0
    passes: int = 0

    @classmethod
    def at(cls, order: np.ndarray, spread: float) -> "Placement":
        ones = np.ones(len(order))
        return cls(inverse(order).astype(float), ones * spread, ones, ones)

    @property
    def order(self) -> np.ndarray:
        return np.argsort(self.position, kind="stable")

    @property
    def step(self) -> int:
        """Places one standard error apart give the same posterior mean as all places do."""
        return max(1, int(np.quantile(self.spread, 0.05)))


@stage("refinement")
def refine(matrix: Matrix, scale: Scale, start: Placement, ring: bool, excess: float) -> Placement:
    """Improve an order. If items turn out to differ in overall level, start over without that.

    A start of small `excess` is kept if the model misfits, as it then knows less than the start.
    """
    placed, done, balanced = start, 0, False
    while True:
        evidence, step = _examine(matrix, scale, placed, ring, stiff=done == 0)
        before, done = placed, done + 1
        placed = _placed(evidence, before, ring)
        if matrix.n < FEWEST_TO_MOVE or placed.dependence > max(MISFIT * excess, 2 * INDEPENDENT):
            return replace(placed, position=start.position)
        if balanced:
            placed = _balanced(placed, np.sqrt(np.maximum(evidence.level, 0)))
        elif done >= FEWEST_PASSES and _is_uneven(evidence, placed.order):
            placed, done, balanced = _balanced(start, evidence.level), 0, True
            continue
        moves = signed_gap(inverse(placed.order) - inverse(before.order), matrix.n, ring)
        moved = np.abs(moves - np.median(moves)).mean()
        settled = moved <= SETTLED * (placed.spread.mean() + 0.5) and step <= 1.5 * placed.step
        if done >= (FEWEST_PASSES if settled else MOST_PASSES):
            return replace(placed, passes=done)


@stage("refinement")
def place_once(matrix: Matrix, scale: Scale, start: Placement, ring: bool) -> Placement:
    """Where each item belongs if all others stay in the given order."""
    return _placed(_examine(matrix, scale, start, ring, False)[0], start, ring)


def _placed(evidence: Evidence, before: Placement, ring: bool) -> Placement:
    n, weights = len(before.position), _weights(evidence, before.weights)
    position = (evidence.position + 0.5) % n - 0.5 if ring else evidence.position
    dependence = float(np.median(evidence.dependence))
    return Placement(position, evidence.spread, before.gains, weights, dependence)


def _examine(
    matrix: Matrix, scale: Scale, placed: Placement, ring: bool, stiff: bool
) -> tuple[Evidence, int]:
    """One pass, and the width of its cells."""
    order = placed.order
    layout = Layout.of(scale, order, ring, placed.step, placed.weights, placed.gains)
    pooled, places = matrix.pool(layout.pooling), evenly_spaced(matrix.n, WHOLE)
    items, tiles = order[places], places // layout.pooling.windows.height
    rows = to_host(matrix.backend.xp.take(pooled, like(pooled, items), axis=0))
    values = np.nan_to_num(rows) * placed.gains[items, None].astype(rows.dtype)
    sample = Sample(places, tiles, values, ~np.isnan(rows), placed.weights[items])
    surface = fit_surface(sample, layout, stiff)

    some = evenly_spaced(len(places), NOISE_ROWS)
    means = expected_rows(surface, layout, places[some])
    weights = layout.weights[tiles[some]] * sample.weights[some, None] * sample.present[some]
    residuals = (values[some] - means) * np.sqrt(weights)
    noise = fit_noise(means[weights > 0], residuals[weights > 0], scale.discrete)
    return judge(pooled, layout, surface, noise), layout.pooling.windows.step


def _is_uneven(evidence: Evidence, order: np.ndarray) -> bool:
    """Neighbours share any misfit of the surface, so their differences show only item levels."""
    return bool(np.median(np.diff(evidence.excess[order]) ** 2) > 2 * MEDIAN_CHI_SQUARE * UNEVEN)


def _weights(evidence: Evidence, before: np.ndarray) -> np.ndarray:
    """Inverse variances, of which only the part beyond two standard errors is believed."""
    variance = np.maximum(evidence.variance / before, 1e-12)
    variance /= np.median(variance)
    margin = 2 * np.maximum(evidence.error, np.median(evidence.error))
    return np.minimum(1 / np.clip(1, variance * (1 - margin), variance * np.exp(margin)), HEAVIEST)


def _balanced(placed: Placement, levels: np.ndarray) -> Placement:
    """One step of matrix balancing. A faint row gets little weight, however regular it is."""
    sizes = np.maximum(levels, 0) / placed.gains + 1e-12
    sizes = np.maximum(sizes / sizes.mean(), FAINTEST)
    return replace(placed, gains=1 / sizes, weights=np.minimum(placed.weights, 2 * sizes))
