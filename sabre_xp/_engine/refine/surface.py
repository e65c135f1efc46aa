"""The expected entry for any two places: a falling profile of their distance, and a correction.

It is fitted on the host, to some evenly spaced rows.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._backend import Array, clamp, namespace, to_device
from ..._kernels import lookup
from ..._kernels.expectations import with_profile
from ..._orders import evenly_spaced
from .falloff import EVEN, STRETCHES, Entries, Falloff, fit_spacing
from .layout import BINS, Layout

MOST_WAVES = 48  # the profile takes the sharp detail, so few smooth functions are needed
ITEMS_PER_WAVE = 8  # with fewer, the correction would fit single items and hold them in place
STIFF_WAVES = 6  # too few to follow a fold, so a fold is pulled straight and not preserved
STEP_WAVES = 16  # steps are looked for in this many coarse features of each row
STEP_STRENGTH = 4.0  # times the median roughness, which noise alone does not reach


@dataclass(frozen=True)
class Sample:
    """Some pooled rows of a pass, of the items at these `places`.

    Their `values` and their `weights` are both 0 where an entry is not `present`.
    """

    places: np.ndarray
    values: np.ndarray
    present: np.ndarray
    weights: np.ndarray

    def thinned(self) -> "Sample":
        """Return as many rows as there are bins, which is enough to find the spacing."""
        some = evenly_spaced(len(self.places), BINS)
        return Sample(*(part[some] for part in vars(self).values()))

    def entries(self, layout: Layout) -> Entries:
        """Return the rows with the half places of their entries, as the falloff takes them."""
        columns = layout.places[self.places // layout.pooling.windows.height]
        return Entries(2 * self.places.astype(np.int32), columns, self.values, self.weights)


@dataclass(frozen=True)
class Surface:
    """The expected entry of any two places: a `profile` of their distance, plus a correction.

    The profile has a value for each distance in a cell, and then as many for a bin. A distance is
    the difference of the `coordinates` of two half places. Older results have none, and their
    places are evenly spaced. The correction is `left[p] @ right[q]`, whose rows are evenly spaced
    from place 0 to n - 1.
    """

    profile: Array
    left: Array
    right: Array
    coordinates: Array | None = None

    def beside(self, array: Array) -> "Surface":
        """Return the surface on the device of this array."""
        parts = vars(self).values()
        return Surface(*(None if part is None else to_device(array, part) for part in parts))


def expected(surface: Surface, layout: Layout, rows: Array, columns: Array) -> Array:
    """Return for each tile the entries that items at the half places `rows` have in `columns`."""
    xp = namespace(columns)
    left = _between_rows(surface.left, rows, layout.n)
    right = _between_rows(surface.right, columns, layout.n)
    if surface.coordinates is not None:
        rows, columns = lookup(surface.coordinates, rows), lookup(surface.coordinates, columns)
    correction = left @ xp.matrix_transpose(right)
    return with_profile(correction, surface.profile, rows, columns, layout.bins, layout.ring)


def _between_rows(table: Array, places: Array, n: int) -> Array:
    """Return the rows at these half places, by interpolation in a table over all n places."""
    xp = namespace(table)
    last = table.shape[0] - 1
    at = xp.reshape(xp.astype(places, table.dtype), (-1,)) * (last / (2 * n - 2))
    below = xp.astype(clamp(at, high=last - 1), places.dtype)
    low, high = (xp.take(table, below + step, axis=0) for step in (0, 1))
    shares = at - xp.astype(below, at.dtype)
    return xp.reshape(low + (high - low) * shares[:, None], (*places.shape, -1))


def expected_rows(surface: Surface, layout: Layout, places: np.ndarray) -> np.ndarray:
    """Return the expected pooled rows at some places in increasing order, on the host."""
    tiles, halves = places // layout.pooling.windows.height, 2 * places[None].astype(np.int32)
    rows = [
        expected(surface, layout, halves[:, tiles == tile], layout.places[[tile]])[0]
        for tile in np.unique(tiles)
    ]
    return np.concatenate(rows)


def fit_surface(sample: Sample, layout: Layout, stiff: bool) -> Surface:
    """Return the least-squares fit, with as many smooth functions as Akaike's criterion allows.

    A `stiff` surface has evenly spaced places and few functions.
    """
    spacing = EVEN if stiff else _spacing_if_it_pays(sample, layout)
    falloff = Falloff.of(sample.entries(layout), layout.n, layout.ring, spacing)
    left, right = _correction(sample, layout, falloff, stiff)
    return replace(plain_surface(falloff, layout), left=left, right=right)


def plain_surface(falloff: Falloff, layout: Layout) -> Surface:
    """Return the surface of this profile, with no correction."""
    by_cell = _blurred(falloff, layout.pooling.windows.step)
    by_bin = _blurred(falloff, round(layout.n / layout.bins))
    nothing = np.zeros((2, 1))
    return Surface(np.concatenate([by_cell, by_bin]), nothing, nothing, falloff.coordinates)


def fit_falloff(sample: Sample, layout: Layout) -> Falloff:
    """Return the profile of the best spacing."""
    entries = sample.thinned().entries(layout)
    spacing = fit_spacing(entries, Falloff.of(entries, layout.n, layout.ring, EVEN)).spacing
    return Falloff.of(sample.entries(layout), layout.n, layout.ring, spacing)


def _spacing_if_it_pays(sample: Sample, layout: Layout) -> np.ndarray:
    """Return the best spacing, or an even one if a smooth correction explains more.

    Rows that differ in their level would otherwise be taken for places that lie far apart.
    """
    sample = sample.thinned()
    entries = sample.entries(layout)
    even = Falloff.of(entries, layout.n, layout.ring, EVEN)
    uneven = fit_spacing(entries, even)
    left, right = _correction(sample, layout, even, stiff=False)
    explained = np.mean((left @ right.T) ** 2) * sample.weights.sum(dtype=float)
    pairs = max(np.count_nonzero(sample.weights) / 2, 1)
    price = 2 * STRETCHES * uneven.squares / pairs  # Akaike's
    return uneven.spacing if uneven.squares + price < even.squares - explained else EVEN


def _correction(
    sample: Sample, layout: Layout, falloff: Falloff, stiff: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the two factors of the smooth fit to what the profile leaves of the bins."""
    bins = slice(0, layout.bins)
    distances = falloff.distances(2 * sample.places, layout.places[:1, bins])
    means = _blurred(falloff, round(layout.n / layout.bins))[distances]
    present = sample.present[:, bins]
    residuals = (sample.values[:, bins] - means) * present
    return _smooth_fit(residuals, present.mean(), layout.n, layout.ring, stiff)


def _blurred(falloff: Falloff, width: int) -> np.ndarray:
    """Return the profile's mean over `width` places around each distance."""
    profile = falloff.profile
    reach = (width - 1) * (len(profile) // len(falloff.coordinates))
    if not reach:
        return profile
    padded = np.concatenate([profile[reach + 1 : 0 : -1], profile, np.full(reach, profile[-1])])
    running = np.cumsum(padded)
    return (running[2 * reach + 1 :] - running[: -2 * reach - 1]) / (2 * reach + 1)


def _smooth_fit(
    residuals: np.ndarray, share: float, n: int, ring: bool, stiff: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the two factors of a symmetric, smooth fit to the residuals.

    Holes count as zero in the products, which shrinks those to the `share` that is present.
    """
    rows, bins = residuals.shape
    energy = np.mean(residuals**2)
    groups = np.arange(rows) * bins // rows

    def on_bins(basis: np.ndarray) -> np.ndarray:
        sums = np.add.reduceat(basis, groups.searchsorted(range(bins)))
        return sums / np.bincount(groups)[:, None]

    def best_fit(basis: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        # The functions are orthonormal under the mean, so each coefficient is a projection.
        core = basis.T @ residuals @ on_bins(basis) / residuals.size
        core = (core + core.T) / (2 * max(share, 1e-9))
        sizes = np.arange(1, len(core) + 1)
        # Akaike's criterion picks how many of the functions to keep.
        explained = share * np.diag((core**2).cumsum(axis=0).cumsum(axis=1))
        costs = np.log(np.maximum(energy - explained, 1e-3 * energy + 1e-30))
        costs += 2 * sizes**2 / residuals.size
        size = sizes[np.argmin(costs)]
        return costs.min(), basis[:, :size] @ core[:size, :size], basis[:, :size]

    basis = _basis(rows, n, ring, ())[:, : STIFF_WAVES if stiff else None]
    fits = [best_fit(basis)]
    if not stiff and (steps := _find_steps(residuals @ on_bins(basis[:, :STEP_WAVES]))):
        fits.append(best_fit(_basis(rows, n, ring, steps)))
    return min(fits, key=lambda fit: fit[0])[1:]


@lru_cache(maxsize=4)
def _basis(rows: int, n: int, ring: bool, steps: tuple[int, ...]) -> np.ndarray:
    """Return orthonormal functions of the place, at `rows` even places, with these `steps` first.

    The coarsest come first, so that any number of leading ones is a model.
    """
    x = np.linspace(0, 1 - 1 / n, rows)[:, None]
    turns = np.arange(MOST_WAVES)
    if ring:
        waves = np.cos(2 * np.pi * x * ((turns + 1) // 2) - turns % 2 * np.pi / 2)
    else:  # Cosines are flat at both ends. The two powers supply the slopes there.
        waves = np.hstack([x ** np.arange(3), np.cos(np.pi * (x + 0.5 / n) * (turns + 1))])
    waves = waves[:, : min(MOST_WAVES, max(n // ITEMS_PER_WAVE, 1))]
    functions = np.hstack([np.arange(rows)[:, None] >= np.array(steps), waves])
    return np.linalg.qr(functions)[0] * np.sqrt(rows)


def _find_steps(features: np.ndarray) -> tuple[int, ...]:
    """Return the places where the rows change at once, as between blocks or across a gap."""
    n = len(features)
    if features.shape[1] < STEP_WAVES // 2:
        return ()
    reach = max(2, n // BINS)
    running = np.cumsum(np.pad(features, ((1, 0), (0, 0))), axis=0)
    windows = running[reach:] - running[:-reach]
    far_left, left, right, far_right = (windows[k * reach :][: n - 4 * reach + 1] for k in range(4))
    # This contrast of four windows is zero for any parabola.
    roughness = ((3 * (right - left) - (far_right - far_left)) ** 2).sum(axis=1)
    threshold = STEP_STRENGTH * np.median(roughness)
    steps: list[int] = []
    while roughness.max() > threshold and len(steps) < n // ITEMS_PER_WAVE:
        at = int(np.argmax(roughness))
        steps.append(at + 2 * reach)
        roughness[max(0, at - 2 * reach) : at + 2 * reach] = 0
    return tuple(steps)
