"""What a model expects of each column at each place, looked up in its tables.

Arrays have a matrix for each tile, with a row for each place and a column for each pooled cell.
"""

from typing import NamedTuple

import numpy as np

from .._backend import Array, clamp, indices, namespace
from .._backend.compiled import compiled
from .._orders import signed_gap
from .cuda import elementwise
from .gather import lookup, read_only
from .versions import version_for


class NoiseTables(NamedTuple):
    """Three `tables`, of the precision, the slope and the offset at each `level` of a mean."""

    tables: Array
    lowest: float
    highest: float


class Expectations(NamedTuple):
    """The `means` of the entries, and the `precision` that makes a residual a z-score.

    `terms` has twice the columns: the log-likelihood of a row x is `terms @ [x, is present]`.
    """

    means: Array
    precision: Array
    terms: Array


def with_profile(
    means: Array, profile: Array, rows: Array, columns: Array, bins: int, ring: bool
) -> Array:
    """Return `means` plus the profile at the distance of each two coordinates, maybe in place.

    The first `bins` columns read the second half of the profile, and the others its first half.
    """
    add = version_for(means, _with_profile, _host_with_profile, _fused_with_profile)
    return add(means, profile, rows, columns, bins, ring)


def _with_profile(
    means: Array, profile: Array, rows: Array, columns: Array, bins: int, ring: bool
) -> Array:
    """Return `with_profile` by the Array API alone."""
    xp, length = namespace(means), profile.shape[0] // 2
    distances = xp.abs(signed_gap(rows[:, :, None] - columns[:, None, :], length, ring))
    is_bin = indices(means, 0, columns.shape[1]) < bins
    return means + lookup(profile, xp.where(is_bin, distances + length, distances))


def _host_with_profile(
    means: np.ndarray,
    profile: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    bins: int,
    ring: bool,
) -> np.ndarray:
    """Return `with_profile` for the host, which runs a compiled kernel."""
    halves = read_only(profile.astype(means.dtype, copy=False)).reshape(2, -1)
    _add_profile(means, halves, read_only(rows), read_only(columns), bins, ring * halves.shape[1])
    return means


@compiled
def _add_profile(
    means: np.ndarray,
    halves: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    bins: int,
    period: int,
) -> None:
    """Add the profile to the means. `period` is the length of a ring, and 0 for a line."""
    for tile in range(len(means)):
        for i in range(rows.shape[1]):
            for half, first, stop in ((1, 0, bins), (0, bins, columns.shape[1])):
                row, others = means[tile, i, first:stop], columns[tile, first:stop]
                own, profile = rows[tile, i], halves[half]
                for j in range(len(row)):
                    distance = abs(own - others[j])
                    row[j] += profile[np.uint32(min(distance, abs(period - distance)))]


def _fused_with_profile(
    means: Array, profile: Array, rows: Array, columns: Array, bins: int, ring: bool
) -> Array:
    """Return `with_profile` for CuPy, by one kernel."""
    inputs = "raw T profile, int32 row, int32 column, int32 width, int32 bins, int32 period"
    body = """
        const int distance = min(abs(row - column), abs(period - abs(row - column)));
        mean += profile[distance + (i % width < bins ? profile.size() / 2 : 0)];
    """
    sizes = columns.shape[1], bins, ring * len(profile) // 2
    kernel = elementwise("add_profile", inputs, "T mean", body)
    return kernel(profile, rows[:, :, None], columns[:, None, :], *sizes, means)


def level(means: Array, lowest: float, highest: float, steps: int) -> Array:
    """Return the places of these means in a table whose steps crowd towards the lowest."""
    xp = namespace(means)
    shares = clamp((means - lowest) * (1 / (highest - lowest)), 0.0, 1.0)
    return xp.astype(xp.sqrt(shares) * (steps - 1) + 0.5, xp.int32)


def expectations(means: Array, weights: Array, noise: NoiseTables) -> Expectations:
    """Return what the noise makes of these means, where each tile's columns have `weights`."""
    make = version_for(means, _expectations, _host_expectations, _fused_expectations)
    return make(means, weights, noise)


def _expectations(means: Array, weights: Array, noise: NoiseTables) -> Expectations:
    """Return `expectations` by the Array API alone."""
    xp = namespace(means)
    levels = level(means, noise.lowest, noise.highest, noise.tables.shape[1])
    precision, slope, offset = (lookup(noise.tables[at, :], levels) for at in range(3))
    weights = weights[:, None, :]
    terms = xp.concat([slope * weights, -offset * weights], axis=2)
    return Expectations(means, precision * xp.sqrt(weights), terms)


def _room_for(means: Array) -> Expectations:
    """Return expectations with these means, whose other arrays are still to be filled."""
    xp, (tiles, places, columns) = namespace(means), means.shape
    terms = xp.empty((tiles, places, 2 * columns), dtype=means.dtype)
    return Expectations(means, xp.empty_like(means), terms)


def _host_expectations(means: np.ndarray, weights: np.ndarray, noise: NoiseTables) -> Expectations:
    """Return `expectations` for the host, which runs a compiled kernel."""
    found = _room_for(means)
    span = np.array([noise.lowest, 1 / (noise.highest - noise.lowest)], means.dtype)
    _look_up_noise(weights, noise.tables, *span, *found)
    return found


@compiled
def _look_up_noise(
    weights: np.ndarray,
    tables: np.ndarray,
    lowest: float,
    per_range: float,
    means: np.ndarray,
    precision: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Fill in the `precision` and the `terms` of these means."""
    real, width = means.dtype.type, means.shape[2]
    levels = np.empty(width, np.uint32)
    for tile in range(len(means)):
        weight, root = weights[tile], np.sqrt(weights[tile])
        for i in range(means.shape[1]):
            row = means[tile, i]
            for j in range(width):  # a loop of its own, so that it vectorises
                share = min(real(1), max(real(0), (row[j] - lowest) * per_range))
                levels[j] = np.int32(np.sqrt(share) * real(tables.shape[1] - 1) + real(0.5))
            slope, offset = terms[tile, i, :width], terms[tile, i, width:]
            for j in range(width):
                precision[tile, i, j] = tables[0, levels[j]] * root[j]
                slope[j] = tables[1, levels[j]] * weight[j]
                offset[j] = -tables[2, levels[j]] * weight[j]


def _fused_expectations(means: Array, weights: Array, noise: NoiseTables) -> Expectations:
    """Return `expectations` for CuPy, by one kernel."""
    found = _room_for(means)
    inputs = "T mean, T weight, raw T tables, T lowest, T per_range"
    body = """
        const int steps = tables.size() / 3;
        const T share = min(max((mean - lowest) * per_range, T(0)), T(1));
        const int level = sqrt(share) * (steps - 1) + T(0.5);
        precision = tables[level] * sqrt(weight);
        slope = tables[steps + level] * weight;
        offset = -tables[2 * steps + level] * weight;
    """
    kernel = elementwise("look_up_noise", inputs, "T precision, T slope, T offset", body)
    span, width = (noise.lowest, 1 / (noise.highest - noise.lowest)), means.shape[2]
    halves = found.terms[..., :width], found.terms[..., width:]
    kernel(means, weights[:, None, :], noise.tables, *span, found.precision, *halves)
    return found
