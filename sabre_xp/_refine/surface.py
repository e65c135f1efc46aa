"""The expected entry for any two places: a profile, plus a smooth correction with a few steps."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._backend import Array, like, lookup, map_blocks, namespace, to_host
from .profile import fit_profile
from .views import Tile

MOST_WAVES = 48  # the profile takes the sharp detail, so few smooth functions are needed
ITEMS_PER_WAVE = 8  # with fewer, the correction would fit single items and hold them in place
STIFF_WAVES = 10  # too few to follow a fold, so a fold is pulled straight and not preserved
STEP_WAVES = 16  # steps are looked for in this many coarse features of each row
STEP_WINDOWS = 128  # a step is judged from windows of n over this on either side
STEP_STRENGTH = 4.0  # times the median roughness, which noise alone does not reach
MOST_STEPS = 16
TRUSTED_WEIGHT = 0.25


@dataclass(frozen=True)
class Surface:
    """`profile` holds n values for a single column, then n for the mean over a bin.

    It falls halfway within `half_width` places.
    """

    profile: Array
    half_width: int
    left: Array = None
    right: Array = None

    def rows(self, places: np.ndarray, tile: Tile) -> Array:
        """The rows that items at `places` should have, over the tile's columns."""
        xp, n = namespace(self.profile), self.profile.shape[0] // 2
        at, columns = (like(self.profile, p.astype(np.int32)) for p in (places, tile.places))
        keys = xp.abs(at[:, None] - columns)
        if len(tile.places) < n:
            keys += like(self.profile, np.int32(n) * (tile.widths > 1))
        expected = lookup(self.profile, keys)
        if self.left is not None:
            expected += xp.take(self.left, at, axis=0) @ xp.take(self.right, columns, axis=0).T
        return expected

    def trusted_residuals(self, tile: Tile) -> Array:
        """Those of items far noisier than the rest are shrunk, so they cannot bend the surface."""
        residuals = (tile.values - self.rows(tile.places[tile.own], tile)) * tile.present
        trust = np.minimum(tile.weights / tile.widths / TRUSTED_WEIGHT, 1)
        if trust.min() == 1:
            return residuals
        return residuals * like(residuals, trust) * like(residuals, trust[tile.own, None])


def fit_surface(tiles: list[Tile], bin_width: int, stiff: bool) -> Surface:
    """Least squares, with as many smooth functions and steps as Akaike's criterion allows."""
    here, n = tiles[0].values, tiles[-1].rows.stop
    xp, profile = namespace(here), fit_profile(tiles, bin_width)
    mirrored = np.pad(profile, bin_width // 2, mode="reflect")
    binned = np.convolve(mirrored, np.full(bin_width, 1 / bin_width), mode="valid")
    half_width = int(np.count_nonzero(profile > (profile[0] + profile[-1]) / 2))
    flat = Surface(like(here, np.concatenate([profile, binned])), half_width)

    residuals = list(map_blocks(flat.trusted_residuals, tiles, here))
    totals = xp.stack([_totals(r, tile) for r, tile in zip(residuals, tiles)])
    energy, count, covered = to_host(totals).sum(axis=0, dtype=float)
    share = covered / n**2  # holes count as zero in the products, which shrinks them this much

    def project(basis: np.ndarray) -> np.ndarray:
        parts = [r @ like(r, basis[t.places] * t.widths[:, None]) for r, t in zip(residuals, tiles)]
        return to_host(xp.concat(parts)).astype(float)

    def best_fit(basis: np.ndarray, projected: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        core = basis.T @ projected
        core = (core + core.T) / (2 * share)
        explained = share * np.diag((core**2).cumsum(axis=0).cumsum(axis=1))
        sizes = np.arange(1, len(core) + 1)
        costs = np.log(np.maximum(energy - explained, 1e-3 * energy + 1e-30)) + 2 * sizes**2 / count
        size = sizes[np.argmin(costs)]
        return costs.min(), basis[:, :size] @ core[:size, :size], basis[:, :size]

    basis = _basis(n, ())[:, : STIFF_WAVES if stiff else None]
    projected = project(basis)
    fits = [best_fit(basis, projected)]
    if not stiff and (steps := _find_steps(projected[:, :STEP_WAVES])):
        fits.append(best_fit(_basis(n, steps), project(_basis(n, steps))))
    _, left, right = min(fits, key=lambda fit: fit[0])
    return Surface(flat.profile, half_width, like(here, left), like(here, right))


def _totals(residuals: Array, tile: Tile) -> Array:
    """The sum of squares, the number of values, and the number of entries that they stand for."""
    xp, widths = namespace(residuals), like(residuals, tile.widths)
    parts = (residuals * residuals) @ widths, tile.present, tile.present @ widths
    return xp.stack([xp.sum(part) for part in parts])


@lru_cache(maxsize=4)
def _basis(n: int, steps: tuple[int, ...]) -> np.ndarray:
    """Orthonormal functions of the place, coarsest first, so that any prefix is a model."""
    x = np.linspace(0, 1, n)[:, None]
    # Cosines are flat at both ends. The two powers supply the slopes there.
    waves = np.hstack([x ** np.arange(3), np.cos(np.pi * x * np.arange(1, MOST_WAVES - 2))])
    count = min(MOST_WAVES, max(n // ITEMS_PER_WAVE, 1))
    functions = np.hstack([np.arange(n)[:, None] >= np.array(steps), waves[:, :count]])
    products = functions.T @ functions  # Cholesky is several times faster than QR on tall matrices
    factor = np.linalg.cholesky(products + 1e-12 * n * np.eye(len(products)))
    return functions @ np.linalg.inv(factor).T


def _find_steps(features: np.ndarray) -> tuple[int, ...]:
    """Places where the rows change at once, as between blocks or across a gap."""
    n = len(features)
    if features.shape[1] < STEP_WAVES // 2:
        return ()
    reach = max(2, n // STEP_WINDOWS)
    running = np.cumsum(np.pad(features, ((1, 0), (0, 0))), axis=0)
    windows = running[reach:] - running[:-reach]
    far_left, left, right, far_right = (windows[k * reach :][: n - 4 * reach + 1] for k in range(4))
    # This contrast of four windows is zero for any parabola.
    roughness = ((3 * (right - left) - (far_right - far_left)) ** 2).sum(axis=1)
    threshold = STEP_STRENGTH * np.median(roughness)
    steps: list[int] = []
    while roughness.max() > threshold and len(steps) < min(MOST_STEPS, n // ITEMS_PER_WAVE):
        at = int(np.argmax(roughness))
        steps.append(at + 2 * reach)
        roughness[max(0, at - 2 * reach) : at + 2 * reach] = 0
    return tuple(steps)
