"""The expected entry for any two places: a falling profile of their distance, and a correction.

It is fitted on the host, to some evenly spaced rows.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._backend import Array, clamp, like, lookup, namespace
from ..isotonic import falling_pieces
from .layout import Layout

MOST_WAVES = 48  # the profile takes the sharp detail, so few smooth functions are needed
ITEMS_PER_WAVE = 8  # with fewer, the correction would fit single items and hold them in place


@dataclass(frozen=True)
class Sample:
    """Rows of a pass, at `places`: their `values`, 0 where `present` is not, and their weights."""

    places: np.ndarray
    tiles: np.ndarray
    values: np.ndarray
    present: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Surface:
    """`profile` has 2 n values by half places for a cell, and then as many for a bin.

    The correction is `left[p] @ right[q]`, whose rows are evenly spaced from place 0 to n - 1.
    """

    profile: Array
    left: Array
    right: Array


def expected(surface: Surface, layout: Layout, rows: Array, columns: Array) -> Array:
    """For each tile, the entries that items at the half places `rows` should have in `columns`."""
    xp, here = namespace(columns), surface.profile
    kinds = like(here, np.int32(2 * layout.n) * (np.arange(columns.shape[1]) < layout.bins))
    profile = lookup(here, xp.abs(layout.gaps(rows[:, :, None], columns[:, None, :])) + kinds)
    left = _between_rows(surface.left, rows, layout.n)
    right = _between_rows(surface.right, columns, layout.n)
    return profile + left @ xp.matrix_transpose(right)


def _between_rows(table: Array, places: Array, n: int) -> Array:
    """Interpolate in a table whose rows run evenly from place 0 to n - 1."""
    xp, last = namespace(table), table.shape[0] - 1
    at = xp.reshape(xp.astype(places, table.dtype), (-1,)) * (last / (2 * n - 2))
    below = xp.astype(clamp(at, high=last - 1), places.dtype)
    low, high = (xp.take(table, below + step, axis=0) for step in (0, 1))
    shares = at - xp.astype(below, at.dtype)
    return xp.reshape(low + (high - low) * shares[:, None], (*places.shape, -1))


def expected_rows(surface: Surface, layout: Layout, places: np.ndarray) -> np.ndarray:
    """The same on the host, for some places in increasing order, each in its own tile."""
    tiles, halves = places // layout.pooling.windows.height, 2 * places[None].astype(np.int32)
    rows = [
        expected(surface, layout, halves[:, tiles == tile], layout.places[[tile]])[0]
        for tile in np.unique(tiles)
    ]
    return np.concatenate(rows)


def fit_surface(sample: Sample, layout: Layout) -> Surface:
    """Least squares, with as many smooth functions as Akaike's criterion allows."""
    n, bins = layout.n, slice(0, layout.bins)
    apart = np.abs(
        layout.gaps(2 * sample.places[:, None].astype(np.int32), layout.places[sample.tiles])
    )
    mass = layout.weights[sample.tiles] * sample.present * sample.weights[:, None]
    totals = (
        np.bincount(apart.ravel(), part.ravel(), 2 * n) for part in (sample.values * mass, mass)
    )
    fitted = _falling_profile(*totals)
    by_cell, by_bin = (
        _blurred(fitted, width) for width in (layout.pooling.windows.step, round(n / layout.bins))
    )

    present = sample.present[:, bins]
    residuals = (sample.values[:, bins] - by_bin[apart[:, bins]]) * present
    left, right = _smooth_fit(residuals, present.mean(), n, layout.ring)
    return Surface(np.concatenate([by_cell, by_bin]), left, right)


def _falling_profile(sums: np.ndarray, mass: np.ndarray) -> np.ndarray:
    seen = np.flatnonzero(mass > 0)
    if not len(seen):
        return sums
    firsts = falling_pieces(sums[seen], mass[seen])
    levels, centres = (
        np.add.reduceat(total, firsts) / np.add.reduceat(mass[seen], firsts)
        for total in (sums[seen], seen * mass[seen])
    )
    # Each flat piece tilts by the gentler slope beside it: ramps come out smooth, cliffs sharp.
    slopes = np.diff(levels) / np.diff(centres)
    tilts = np.maximum(np.append(slopes, 0), np.insert(slopes, 0, 0))
    piece = np.repeat(np.arange(len(levels)), np.diff(firsts, append=len(seen)))
    fitted, apart = levels[piece] + tilts[piece] * (seen - centres[piece]), np.arange(len(sums))
    # Where only close pairs are known it falls on, or a faint row would fit far from its place.
    beyond = np.maximum(apart - seen[-1], 0) * (fitted[0] - fitted[-1]) / max(np.ptp(seen), 1)
    return np.interp(apart, seen, fitted) - beyond


def _blurred(profile: np.ndarray, width: int) -> np.ndarray:
    """The mean over `width` places around each distance."""
    running = np.cumsum(np.pad(np.pad(profile, (width, 0), "reflect"), (0, width), "edge"))
    return (running[2 * width - 1 : -1] - running[: -2 * width]) / (2 * width - 1)


def _smooth_fit(
    residuals: np.ndarray, share: float, n: int, ring: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Holes count as zero in the products, which shrinks those to their `share`."""
    rows, bins = residuals.shape
    energy, groups = np.mean(residuals**2), np.arange(rows) * bins // rows

    def on_bins(basis: np.ndarray) -> np.ndarray:
        return (
            np.add.reduceat(basis, groups.searchsorted(range(bins))) / np.bincount(groups)[:, None]
        )

    # The functions are orthonormal under the mean, so each coefficient is a projection.
    basis = _basis(rows, n, ring)
    core = basis.T @ residuals @ on_bins(basis) / residuals.size
    core, sizes = (core + core.T) / (2 * max(share, 1e-9)), np.arange(1, len(core) + 1)
    explained = share * np.diag((core**2).cumsum(axis=0).cumsum(axis=1))
    costs = np.log(np.maximum(energy - explained, 1e-3 * energy + 1e-30))
    costs += 2 * sizes**2 / residuals.size
    size = sizes[np.argmin(costs)]
    return basis[:, :size] @ core[:size, :size], basis[:, :size]


@lru_cache(maxsize=4)
def _basis(rows: int, n: int, ring: bool) -> np.ndarray:
    """Functions of the place at the sample's rows, coarsest first, so any prefix is a model."""
    x, turns = np.linspace(0, 1 - 1 / n, rows)[:, None], np.arange(MOST_WAVES)
    if ring:
        waves = np.cos(2 * np.pi * x * ((turns + 1) // 2) - turns % 2 * np.pi / 2)
    else:  # Cosines are flat at both ends. The two powers supply the slopes there.
        waves = np.hstack([x ** np.arange(3), np.cos(np.pi * (x + 0.5 / n) * (turns + 1))])
    waves = waves[:, : min(MOST_WAVES, max(n // ITEMS_PER_WAVE, 1))]
    return np.linalg.qr(waves)[0] * np.sqrt(rows)
