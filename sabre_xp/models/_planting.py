"""Draw matrices from a kernel, block by block. Random numbers come from the host."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Array, choose_backend, require_memory, spans, to_host
from .._errors import InputError
from .._input import as_numbers
from .._options import checked_seed, non_negative, require_choice
from ._kernels import Kernel

NOISES = ("gaussian", "unequal", "bernoulli", "poisson")
CEILING_SAMPLES = 65  # places along each diagonal at which a kernel's height is looked up
TILE = 500  # each tile has a random stream of its own, so changing this changes every matrix


@dataclass(frozen=True, eq=False)
class Planted:
    """A noisy `matrix`, and in `truth` the 0-based latent place of each of its items."""

    matrix: Array
    truth: Array


def approximate_permutation(n: int, zeta: int = 0, *, seed: int = 0) -> np.ndarray:
    """Return random latent places that repeat and leave gaps, all within `zeta` of an item.

    With `zeta` 0 it is a permutation. Otherwise each stretch of about 2 `zeta` places holds its
    items at one place in it.

    Parameters
    ----------
    n : int
        The number of items.
    zeta : int
        The spacing, in places.
    seed : int

    Returns
    -------
    array of n integers
        The place of each item.

    Examples
    --------
    >>> np.sort(approximate_permutation(9, 1)).tolist()
    [1, 1, 1, 4, 4, 4, 7, 7, 7]
    """
    _require_size(n)
    places = np.random.default_rng([checked_seed(seed), 0]).permutation(n)
    stretch = 2 * int(non_negative("zeta", zeta)) + 1
    return np.minimum(places // stretch * stretch + stretch // 2, n - 1)


def signal(kernel: Kernel, n: int, *, dtype: Any = "float64", backend: str | None = None) -> Array:
    """Return the Robinson matrix F of a kernel, in its true order.

    Parameters
    ----------
    kernel, n, dtype, backend
        As for `plant`.

    Returns
    -------
    (n, n) array
    """
    _require_size(n)
    return plant(kernel, n, sigma=0, truth=np.arange(n), dtype=dtype, backend=backend).matrix


def plant(
    kernel: Kernel,
    n: int,
    *,
    noise: str = "gaussian",
    sigma: float = 0.1,
    intensity: float = 1.0,
    truth: Any = None,
    seed: int = 0,
    dtype: Any = "float64",
    backend: str | None = None,
) -> Planted:
    """Draw a symmetric matrix whose entries have the means `intensity` * F[truth[i], truth[j]].

    The entries are independent. It needs little memory beyond the result, and is the same on
    either back end.

    Parameters
    ----------
    kernel : callable
        One of this module's kernels, or any function `(low, high, n)` of two arrays of places.
    n : int
    noise : {"gaussian", "unequal", "bernoulli", "poisson"}
        "unequal" is Gaussian, with a standard deviation from `sigma` / 9 to `sigma` that depends
        on the two items. The last two have no use for `sigma`.
    sigma, intensity : float
    truth : n numbers from 0 to n - 1, optional
        The latent places, such as an `approximate_permutation`. A random permutation by default.
    seed : int
    dtype : "float32" or "float64"
    backend : {None, "numpy", "cupy", "auto"}
        Where the result is to live.

    Returns
    -------
    Planted
        With the `matrix` and the `truth`.
    """
    truth = approximate_permutation(n, seed=seed) if truth is None else to_host(as_numbers(truth))
    if truth.shape != (n,) or not ((truth >= 0) & (truth <= n - 1)).all():
        raise InputError(f"truth must be {n} places, each from 0 to {n - 1}.")
    draw = _Draw(kernel, truth, noise, sigma, intensity, seed, dtype)
    home = choose_backend(backend)
    remedy = "Use float32, or draw it in pieces with `plant_block`."
    require_memory(n * n * draw.dtype.itemsize, f"A matrix of {n:,} items", remedy, home)
    with home.active():
        matrix = home.xp.empty((n, n), dtype=home.empty(draw.dtype).dtype, device=home.device)
        for rows, columns in product(spans(n, TILE), repeat=2):
            if rows.start <= columns.start:
                tile = home.put(draw.tile(rows.start, columns.start))
                matrix[rows, columns], matrix[columns, rows] = tile, tile.T
        return Planted(matrix, home.put(truth))


def plant_block(
    kernel: Kernel,
    truth: Any,
    rows: slice,
    columns: slice,
    *,
    noise: str = "gaussian",
    sigma: float = 0.1,
    intensity: float = 1.0,
    seed: int = 0,
    dtype: Any = "float64",
) -> np.ndarray:
    """Return `matrix[rows, columns]` of what `plant` would give, without drawing the rest.

    It fills a memory map or makes a Dask array's chunks. Edges at multiples of 500 waste no work.

    Parameters
    ----------
    kernel, noise, sigma, intensity, seed, dtype
        As for `plant`.
    truth : n numbers from 0 to n - 1
        The latent places of all items.
    rows, columns : slice
        Each has a step of 1.

    Returns
    -------
    array of NumPy

    Examples
    --------
    >>> from sabre_xp.models import linear
    >>> whole = plant(linear(), 20)
    >>> block = plant_block(linear(), whole.truth, slice(5, 9), slice(0, 20))
    >>> bool((block == whole.matrix[5:9]).all())
    True
    """
    draw = _Draw(kernel, to_host(as_numbers(truth)), noise, sigma, intensity, seed, dtype)
    down, across = range(len(draw.truth))[rows], range(len(draw.truth))[columns]
    if not (len(down) and len(across) and down.step == across.step == 1):
        raise InputError("rows and columns must be slices with a step of 1 that are not empty.")
    tops, lefts = (range(s.start - s.start % TILE, s.stop, TILE) for s in (down, across))
    covering = np.block([[draw.tile(top, left) for left in lefts] for top in tops])
    return covering[down.start % TILE :, across.start % TILE :][: len(down), : len(across)]


def plant_sparse(kernel: Kernel, n: int, degree: float, *, seed: int = 0) -> Planted:
    """Draw a sparse graph of Poisson counts that follow the kernel, with `degree` in a mean row.

    The time follows the number of edges.

    Parameters
    ----------
    kernel, n, seed
        As for `plant`.
    degree : float
        The mean total of a row.

    Returns
    -------
    Planted
        Its matrix is a float32 CSR array with an empty diagonal.
    """
    truth = approximate_permutation(n, seed=seed)
    rng = np.random.default_rng([seed, 3])
    gaps = np.arange(1, n)
    # Draw edges under a ceiling that depends on their length alone, and thin them to the kernel.
    ceiling, mass = np.zeros((2, n - 1))
    for share in np.linspace(0, 1, CEILING_SAMPLES):
        low = np.round(share * (n - 1 - gaps))
        values = kernel(low, low + gaps, n)
        ceiling = np.maximum(ceiling, values)
        mass = mass + values / CEILING_SAMPLES
    per_unit = non_negative("degree", degree) * n / 2 / (mass @ (n - gaps) or 1.0)
    lengths = np.repeat(gaps, rng.poisson(per_unit * ceiling * (n - gaps)))
    low = rng.integers(0, n - lengths)
    kept = rng.random(len(low)) * ceiling[lengths - 1] < kernel(low * 1.0, low + lengths * 1.0, n)
    items = np.argsort(truth).astype(np.int32)
    ends = items[low[kept]], items[(low + lengths)[kept]]
    half = sparse.csr_array((np.ones(len(ends[0]), np.float32), ends), shape=(n, n))
    return Planted(half + half.T, truth)


class _Draw:
    """The checked settings of one planted matrix, from which any of its tiles can be drawn."""

    def __init__(
        self,
        kernel: Kernel,
        truth: np.ndarray,
        noise: str,
        sigma: float,
        intensity: float,
        seed: int,
        dtype: Any,
    ) -> None:
        require_choice("noise", noise, NOISES)
        require_choice("dtype", np.dtype(dtype).name, ("float32", "float64"))
        if not callable(kernel):
            raise InputError(f"kernel must be a function, such as `models.band()`, not {kernel!r}.")
        self.kernel = kernel
        self.noise = noise
        self.dtype = np.dtype(dtype)
        self.seed = checked_seed(seed)
        self.sigma = non_negative("sigma", sigma)
        self.intensity = non_negative("intensity", intensity)
        self.truth = truth.astype(self.dtype)
        self.loudness = np.random.default_rng([self.seed, 1]).uniform(1 / 3, 1, len(truth))

    def tile(self, top: int, left: int) -> np.ndarray:
        """Return the tile that begins at this row and column."""
        if top > left:
            return self.tile(left, top).T
        rows, columns = slice(top, top + TILE), slice(left, left + TILE)
        a, b = self.truth[rows, None], self.truth[columns]
        mean = self.intensity * self.kernel(np.minimum(a, b), np.maximum(a, b), len(self.truth))
        # Each tile has a stream of its own, so it is the same however the matrix is cut up.
        rng = np.random.default_rng([self.seed, 2, top, left])
        if self.noise in ("bernoulli", "poisson"):
            drawn = self._counts(mean, rng)
        else:
            deviation: Array = self.sigma
            if self.noise == "unequal":
                deviation = self.sigma * (self.loudness[rows, None] * self.loudness[columns])
            drawn = mean + deviation * rng.standard_normal(mean.shape, dtype=self.dtype)
        if top == left:
            drawn = np.triu(drawn) + np.triu(drawn, 1).T
        return drawn.astype(self.dtype, copy=False)

    def _counts(self, mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return Poisson or Bernoulli draws with these means."""
        if mean.min() < 0 or (self.noise == "bernoulli" and mean.max() > 1 + 1e-6):
            raise InputError(
                f"{self.noise} noise cannot have means from {mean.min():.3g} to {mean.max():.3g}. "
                "Change the kernel or the intensity."
            )
        return rng.poisson(mean) if self.noise == "poisson" else 1 * (rng.random(mean.shape) < mean)


def _require_size(n: int) -> None:
    """Raise unless n is a whole number of at least 1."""
    if not isinstance(n, int | np.integer) or n < 1:
        raise InputError(f"n must be an integer of at least 1, not {n!r}.")
