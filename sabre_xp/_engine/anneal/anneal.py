"""Search for the order of a summary's nodes with the highest likelihood, by simulated annealing.

The passes move single items. This moves and turns whole pieces, and so can undo a fold.
"""

import math

import numpy as np

from ..._orders import in_order, inverse
from ..._progress import stage
from ..graph import NEIGHBOURS, nearest_first
from ..refine.falloff import EVEN, Entries, Falloff, fit_spacing
from ..refine.noise import fit_noise
from ..summarise import Summary
from .metropolis import DRAWS, try_moves

MOST_NODES = 512  # a round over so many takes about a second
STAGES, MOVES = 12, 40  # for each node in a stage; several short rounds find more than a long one
HOT = 0.2  # of a node's log-likelihood: weak joins then melt, and sound stretches hold


def node_count(falloff: Falloff) -> int:
    """Return how many runs to cut an order into, so that a run has few others in its reach."""
    n = len(falloff.coordinates) // 2
    return min(n, MOST_NODES, NEIGHBOURS * len(falloff.profile) // max(falloff.reach, 1))


@stage("annealing")
def anneal(summary: Summary, discrete: bool, ring: bool, rng: np.random.Generator) -> np.ndarray:
    """Return a new order of the nodes, from that of their numbers."""
    m = summary.count
    known = ~np.isnan(summary.between) & ~np.eye(m, dtype=bool)
    weights = (known * known.T * np.outer(summary.sizes, summary.sizes)).astype(np.float32)
    values = summary.values.astype(np.float32)
    pairs = np.stack([weights * values, -weights], axis=2)
    partners = _partners(summary.z_scores * known)
    halves = 2 * np.arange(m, dtype=np.int32)
    columns = np.tile(halves, (m, 1))

    order = np.arange(m)
    spacing = EVEN
    for cooled in np.linspace(0, 1, STAGES):
        # Each stage fits the profile to the present order, and then tries its moves against that.
        entries = Entries(halves, columns, in_order(values, order), in_order(weights, order))
        fit = Falloff.of(entries, m, ring, spacing)
        if cooled > 2 / 3:  # a spacing that is fitted to a wrong order would hold it in place
            fit = fit_spacing(entries, fit, steps=2)
        tables, by_pair = _likelihood(entries, fit, discrete)
        # It ends at 1, where orders are drawn by their likelihood.
        temperature = max(HOT * by_pair.sum() / m, 1) ** (1 - cooled)
        lengths = np.maximum(np.diff(fit.coordinates[1::2], prepend=0), 1)[inverse(order)]
        loose = order[_weakest_joins(by_pair)]
        draws = rng.random((MOVES * m, DRAWS))
        try_moves(pairs, tables, lengths, partners, loose, ring, temperature, draws, order)
        spacing = fit.spacing
    return order


def _partners(z_scores: np.ndarray) -> np.ndarray:
    """Return each node's likely neighbours, by its own entries and by those that they share."""
    centred = z_scores - z_scores.mean()
    # Under noise alone, the products then vary half as much as the entries.
    shared = centred @ centred / (2 * centred.std() * np.sqrt(len(centred)) + 1e-30)
    return np.ascontiguousarray(nearest_first(centred + shared)[:, :NEIGHBOURS])


def _likelihood(entries: Entries, fit: Falloff, discrete: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and offset of the log-likelihood by distance, and its value for each pair.

    Both count from those of a pair that is out of reach. The values fill the upper triangle.
    """
    m = len(entries.rows)
    distances = fit.distances(entries.rows, entries.columns)
    known = np.triu(entries.weights > 0)
    means = fit.profile[distances[known]]
    residuals = (entries.values[known] - means) * np.sqrt(entries.weights[known])
    noise = fit_noise(means, residuals, discrete, by_mean=discrete)
    per_place = len(fit.profile) // m  # steps of the profile
    # The tables stop soon after the profile has fallen, which keeps each move cheap.
    farthest = len(fit.profile) // 2 if fit.ring else len(fit.profile)
    reach = min(fit.reach + 2 * per_place, NEIGHBOURS * per_place, farthest - 1)
    levels = noise.levels(fit.profile[: reach + 1])
    tables = np.c_[noise.slope[levels], noise.offset[levels]]
    tables = (tables - tables[-1]).astype(np.float32)
    slope, offset = tables.T[:, np.minimum(distances, reach)]
    return tables, np.triu(entries.weights * (entries.values * slope - offset))


def _weakest_joins(by_pair: np.ndarray) -> np.ndarray:
    """Return the places just before the joins that the least log-likelihood spans."""
    support = np.cumsum(by_pair.sum(axis=1) - by_pair.sum(axis=0))
    dips = np.flatnonzero((support <= np.roll(support, 1)) & (support <= np.roll(support, -1)))
    return dips[np.argsort(support[dips])[: math.isqrt(len(support))]]
