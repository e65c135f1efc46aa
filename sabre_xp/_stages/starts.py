"""The starting orders of the adaptive method, and the rule that picks one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._backend import Array, like, lookup, namespace, off_diagonal, to_host, transposed
from .._matrix import Scale
from .bisections import adaptive_comparisons
from .chain import chain_order
from .comparisons import decide_by_sign, positions
from .criteria import agreement, preferred, standardised
from .distances import row_distances
from .orders import evenly_spaced
from .spectrum import Spectrum, fiedler_vector, leading_spectrum

RANK_LEVELS = 256
RANK_SAMPLE_ROWS = 128
IMPUTATION_ROUNDS = 3
FOLDED = 1.7  # fitting noise makes an order up to 1.4 times smoother; unfolding it, twice or more


@dataclass(frozen=True)
class Prepared:
    """A matrix with no holes, as values and as centred ranks. Both have a neutral diagonal."""

    values: Array
    ranked: Array
    spectrum: Spectrum


def symmetric_scaled(entries: Array, scale: Scale) -> Array:
    """The mean of the two triangles, which evens out rounding. Either stands in for the other."""
    xp = namespace(entries)
    scaled = scale(xp.where(off_diagonal(entries), entries, math.nan))
    scaled = xp.where(xp.isnan(scaled), transposed(scaled), scaled)
    return (scaled + transposed(scaled)) / 2


def prepare(scaled: Array, rng: np.random.Generator) -> Prepared:
    """From scaled entries that are NaN on the diagonal and wherever they are missing."""
    xp, holes = namespace(scaled), namespace(scaled).isnan(scaled)
    values = _fill_with_row_means(scaled, holes)
    has_holes = int(to_host(xp.count_nonzero(holes))) > scaled.shape[0]
    for _ in range(IMPUTATION_ROUNDS if has_holes else 0):
        vectors, mean = like(values, leading_spectrum(values, rng).vectors), xp.mean(values, axis=0)
        guess = mean + vectors @ (vectors.T @ (values - mean))
        values = xp.where(holes, (guess + guess.T) / 2, values)
    ranked = _fill_with_row_means(_ranked(values), ~off_diagonal(values))
    return Prepared(values, ranked, leading_spectrum(ranked, rng))


def sabre_start(prepared: Prepared) -> np.ndarray:
    """The paper's three stages, on denoised rows and with no thresholds."""
    ranked = prepared.ranked
    distances = row_distances(like(ranked, prepared.spectrum.rows), 1.0)
    comparisons = like(ranked, adaptive_comparisons(to_host(distances)))
    return np.argsort(positions(decide_by_sign(comparisons, ranked)), kind="stable")


def chain_start(prepared: Prepared) -> np.ndarray:
    return chain_order(to_host(prepared.values))


def spectral_start(prepared: Prepared) -> np.ndarray:
    return np.argsort(fiedler_vector(prepared.ranked, prepared.spectrum), kind="stable")


STARTS: tuple[Callable[[Prepared], np.ndarray], ...] = (sabre_start, chain_start, spectral_start)


def best_start(prepared: Prepared) -> np.ndarray:
    # Values speak for a sharp diagonal and ranks for a faint trend, so both get an equal say.
    both = standardised(prepared.values) + standardised(prepared.ranked)
    orders = [start(prepared) for start in STARTS]
    return preferred(orders, partial(agreement, both), prepared.values, FOLDED)


def _fill_with_row_means(values: Array, holes: Array) -> Array:
    xp = namespace(values)
    counts = xp.astype(xp.count_nonzero(~holes, axis=1), values.dtype)
    means = xp.sum(xp.where(holes, 0.0, values), axis=1) / (counts + 1e-9)
    return xp.where(holes, (means[:, None] + means) / 2, values)


def _ranked(values: Array) -> Array:
    """Each entry's quantile among all, minus a half. Ties share their middle one."""
    xp, n = namespace(values), values.shape[0]
    rows = evenly_spaced(n, RANK_SAMPLE_ROWS)
    sample = np.sort(
        to_host(xp.take(values, like(values, rows), axis=0))[rows[:, None] != np.arange(n)]
    )
    edges = np.unique(sample[evenly_spaced(len(sample), RANK_LEVELS)])
    below = np.append(0, np.searchsorted(sample, edges, side="right")) / len(sample)
    middles = np.append((below[1:] + below[:-1]) / 2, 1) - 0.5
    return lookup(like(values, middles), xp.searchsorted(like(values, edges), values))
