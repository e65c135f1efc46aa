"""The passes: each scores every item at every place, and moves it to its posterior mean."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .._backend import Array, clamp, like, lookup, namespace, row_blocks, to_host
from .._progress import stage, steps
from .._stages.orders import inverse, ranks
from .noise import Noise, fit_noise
from .surface import Surface, fit_surface
from .views import Tile, TiledView, WholeView

MOST_PASSES = 12
SETTLED = 0.3  # passes stop once items move by less than this share of their uncertainty
UNEVEN = 4.0  # row totals that vary this many times more than noise explains are evened out
LIGHTEST, HEAVIEST = 0.02, 5.0  # bounds on an item's weight and level, beside the typical item's
MODE_REACH = 0.4  # of n: places farther from an item's best one do not pull at it
PLACES_PER_PRODUCT = 256


@dataclass(frozen=True)
class Placement:
    """The real-valued place of each item, its standard error, and the factor that evened its row."""

    position: np.ndarray
    spread: np.ndarray
    gains: np.ndarray


@dataclass(frozen=True)
class Evidence:
    """What one pass found out about each item, listed by its place before the pass."""

    position: np.ndarray
    spread: np.ndarray
    variance: np.ndarray
    excess: np.ndarray
    level: np.ndarray
    entries: np.ndarray


@stage("refinement")
def refine(
    view: WholeView | TiledView, order: np.ndarray, discrete: bool, passes: int = MOST_PASSES
) -> Placement:
    """Improve an order. If items turn out to differ in overall level, start over without that."""
    for balanced in (False, True):
        for count, (placement, settled, uneven) in enumerate(
            islice(_passes(view, order, discrete, balanced), passes), start=1
        ):
            if count > 1 and uneven and not balanced:
                break
            if count == passes or (count > 1 and settled):
                return placement
    raise AssertionError("the balanced run always returns")


def _passes(
    view: WholeView | TiledView, order: np.ndarray, discrete: bool, balanced: bool
) -> Iterator[tuple[Placement, bool, bool]]:
    n = len(order)
    weights, gains = np.ones(n), np.ones(n)
    if balanced:
        levels = np.concatenate([to_host(_levels(t)) for t in view.tiles(order, weights, gains)])
        gains = _evened(gains, levels[inverse(order)])
        weights = np.minimum(weights, 2 / gains)
    while True:
        evidence, kurtosis = _examine(view, order, weights, gains, discrete)
        place = inverse(order)
        position, spread = evidence.position[place], evidence.spread[place]
        moved = np.abs(ranks(position) - place).mean()
        # Neighbours share any misfit of the surface, so their differences show only item levels.
        unevenness = np.median(np.diff(evidence.excess) ** 2) / (2 * 0.455)
        yield (
            Placement(position, spread, gains),
            moved <= SETTLED * spread.mean(),
            unevenness > UNEVEN,
        )

        order = np.argsort(position, kind="stable")
        error = np.sqrt(max(kurtosis - 1, 0) / np.maximum(evidence.entries[place], 1))
        weights = _weights(evidence.variance[place] / weights, error)
        if balanced:
            gains = _evened(gains, np.sqrt(np.maximum(evidence.level[place], 0)))
            weights = np.minimum(weights, 2 / gains)  # a faint row says little, however regular


def _examine(
    view: WholeView | TiledView,
    order: np.ndarray,
    weights: np.ndarray,
    gains: np.ndarray,
    discrete: bool,
) -> tuple[Evidence, float]:
    tiles = view.tiles(order, weights, gains)
    surface = fit_surface(tiles, view.bin_width)
    noise = fit_noise(tiles, surface, discrete)
    xp = namespace(surface.profile)
    found = xp.concat([_judge(tile, surface, noise) for tile in steps(tiles, len(tiles))], axis=1)
    return Evidence(*to_host(found).astype(float)), noise.kurtosis


def _judge(tile: Tile, surface: Surface, noise: Noise) -> Array:
    """The fields of `Evidence` for the items of a tile."""
    xp = namespace(tile.values)
    values, scores = noise.clean(tile, surface)
    entries, squares = xp.sum(tile.present, axis=1), xp.sum(scores * scores, axis=1)
    variance = squares / clamp(entries, 1.0)
    excess = (scores @ like(scores, np.sqrt(tile.weights / tile.weights.sum()))) / xp.sqrt(
        variance + 1e-6
    )
    position, spread = _posterior(_log_likelihood(values, tile, surface, noise), tile)
    return xp.stack([position, spread, variance, excess, _levels(tile), entries])


def _levels(tile: Tile) -> Array:
    widths = like(tile.values, tile.widths)
    return (tile.values @ widths) / clamp(tile.present @ widths, 1.0)


def _log_likelihood(values: Array, tile: Tile, surface: Surface, noise: Noise) -> Array:
    """Of each item of the tile, at the place of each of the tile's columns."""
    xp, weights, count = namespace(values), like(values, tile.weights), len(tile.places)
    weighted, counted = values * weights, tile.present * weights
    parts = []
    blocks = row_blocks(values, count, count, PLACES_PER_PRODUCT)
    for some in steps(blocks, len(blocks)) if len(tile.places) == values.shape[0] else blocks:
        levels = noise.levels(surface.rows(tile.places[some], tile))
        parts.append(
            weighted @ lookup(noise.slope, levels).T - counted @ lookup(noise.offset, levels).T
        )
    return xp.concat(parts, axis=1) * weights[tile.own, None]


def _posterior(log_likelihood: Array, tile: Tile) -> tuple[Array, Array]:
    """The mean place and its error. A distant second mode, as on a circle, adds only to the error."""
    xp = namespace(log_likelihood)
    places, widths = (like(log_likelihood, a.astype(float)) for a in (tile.places, tile.widths))
    mode = xp.argmax(log_likelihood, axis=1, keepdims=True)
    # The floor keeps out subnormal numbers, which are slow.
    mass = xp.exp(clamp(log_likelihood - xp.take_along_axis(log_likelihood, mode, axis=1), -40.0))
    offsets = places - lookup(places, mode)
    nearby = xp.where(xp.abs(offsets) <= MODE_REACH * float(tile.widths.sum()), mass, 0.0)
    shift = ((nearby * offsets) @ widths) / (nearby @ widths)
    variance = ((mass * (offsets - shift[:, None]) ** 2) @ widths + mass @ widths**3 / 12) / (
        mass @ widths
    )
    return lookup(places, mode)[:, 0] + shift, xp.sqrt(variance)


def _weights(variance: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Inverse variances, of which only the part beyond two relative errors is believed."""
    log = np.log(np.maximum(variance, 1e-12))
    log -= np.median(log)
    return np.clip(np.exp(-np.sign(log) * np.maximum(np.abs(log) - 2 * error, 0)), None, HEAVIEST)


def _evened(gains: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """One step of matrix balancing."""
    sizes = np.maximum(levels, 0) / gains + 1e-12
    return 1 / np.maximum(sizes / sizes.mean(), LIGHTEST)
