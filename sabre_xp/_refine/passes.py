"""The passes: each scores every item at every place, and moves it to its posterior mean."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import map_blocks, namespace, to_host
from .._progress import stage
from .._stages.orders import inverse
from .noise import fit_noise
from .scoring import judge
from .surface import fit_surface
from .views import TiledView, WholeView

FEWEST_PASSES, MOST_PASSES = 2, 12
SETTLED = 0.4  # passes stop once items move by less than this share of their uncertainty
FIRST_CANDIDATES = 600  # places tried in the first pass, before the errors are known
UNEVEN = 4.0  # row totals that vary this many times more than noise explains are evened out
MEDIAN_CHI_SQUARE = 0.455
HEAVIEST = 5.0  # no item's weight is more than this many times the typical one
FAINTEST = 0.02  # and no row is scaled up from less than this share of the typical level

View = WholeView | TiledView


@dataclass(frozen=True)
class Placement:
    """For each item: its real-valued place, the error of that, and how its entries are used.

    Its entries are multiplied by its gain, and count as evidence on others by its weight.
    """

    position: np.ndarray
    spread: np.ndarray
    gains: np.ndarray
    weights: np.ndarray
    passes: int = 0

    @classmethod
    def at(cls, order: np.ndarray) -> "Placement":
        ones = np.ones(len(order))
        return cls(inverse(order).astype(float), ones * len(order) / FIRST_CANDIDATES, ones, ones)

    @property
    def order(self) -> np.ndarray:
        return np.argsort(self.position, kind="stable")

    @property
    def spacing(self) -> int:
        """Candidates one standard error apart give the same posterior mean as all places do."""
        return max(1, int(np.quantile(self.spread, 0.05)))


@dataclass(frozen=True)
class Evidence:
    """What one pass found out about each item.

    `variance` is that of its standardised residuals, known to a relative `error`, and `excess` is
    their standardised sum. `level` is the mean of its row.
    """

    position: np.ndarray
    spread: np.ndarray
    variance: np.ndarray
    error: np.ndarray
    excess: np.ndarray
    level: np.ndarray


@stage("refinement")
def refine(view: View, order: np.ndarray, discrete: bool) -> Placement:
    """Improve an order. If items turn out to differ in overall level, start over without that."""
    placed, evidence = _iterate(view, Placement.at(order), discrete, balanced=False)
    if _is_uneven(evidence, placed.order):
        start = _balanced(Placement.at(order), evidence.level)
        placed, _ = _iterate(view, start, discrete, balanced=True)
    return placed


@stage("refinement")
def place_once(view: View, order: np.ndarray, discrete: bool) -> Placement:
    """Where each item belongs if all others stay in the given order."""
    start = Placement.at(order)
    evidence = _examine(view, start, discrete, stiff=False)
    return replace(start, position=evidence.position, spread=evidence.spread)


def _iterate(
    view: View, placed: Placement, discrete: bool, balanced: bool
) -> tuple[Placement, Evidence]:
    for done in range(MOST_PASSES):
        before, evidence = placed, _examine(view, placed, discrete, stiff=done == 0)
        weights = _weights(evidence, before.weights)
        placed = Placement(evidence.position, evidence.spread, before.gains, weights, done + 1)
        if balanced:
            placed = _balanced(placed, np.sqrt(np.maximum(evidence.level, 0)))
        moved = np.abs(inverse(placed.order) - inverse(before.order)).mean()
        settled = moved <= SETTLED * (placed.spread.mean() + 0.5)
        sharp_enough = before.spacing <= 1.5 * placed.spacing
        hopeless = not balanced and _is_uneven(evidence, placed.order)
        if placed.passes >= FEWEST_PASSES and ((settled and sharp_enough) or hopeless):
            break
    return placed, evidence


def _examine(view: View, placed: Placement, discrete: bool, stiff: bool) -> Evidence:
    tiles = view.tiles(placed.order, placed.weights, placed.gains)
    surface = fit_surface(tiles, view.bin_width, stiff)
    noise = fit_noise(tiles, surface, discrete)
    # Candidate places that are farther apart than the band is wide would all miss it.
    spacing = max(1, min(placed.spacing, surface.half_width // 2))
    judged = map_blocks(lambda tile: judge(tile, surface, noise, spacing), tiles, surface.profile)
    found = to_host(namespace(surface.profile).concat(list(judged), axis=1)).astype(float)
    return Evidence(*found[:, inverse(placed.order)])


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
