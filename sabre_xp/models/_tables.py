"""Draw tables of items by features, in which each feature peaks at one place of the order."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backend import Array, choose_backend, require_memory, spans
from .._errors import InputError
from .._options import non_negative, require_choice
from .._orders import signed_gap
from ._planting import approximate_permutation

NOISES = ("gaussian", "bernoulli", "poisson")
BACKGROUND = 0.01  # of a peak: the mean count of a feature far from it
ROWS = 4096  # are drawn at once


@dataclass(frozen=True, eq=False)
class PlantedTable:
    """A noisy `table`, with the 0-based places of its rows in `truth`, and of its `peaks`."""

    table: Array
    truth: Array
    peaks: Array


def plant_table(
    n: int,
    features: int = 100,
    *,
    width: float = 0.1,
    noise: str = "gaussian",
    sigma: float = 0.1,
    intensity: float = 1.0,
    shape: str = "line",
    seed: int = 0,
    dtype: Any = "float64",
    backend: str | None = None,
) -> PlantedTable:
    """Draw a table in which each feature has a Gaussian bump at one place of the order.

    Cells are independent, of mean `intensity` * exp(-((truth[i] - peaks[j]) / (`width` n))^2).

    Parameters
    ----------
    n, features : int
    width : float
        Of a feature's bump, as a share of the order. On a line, peaks lie up to one width beyond
        the ends, so that items there have as many features as the others.
    noise : {"gaussian", "bernoulli", "poisson"}
        The last two have no use for `sigma`, and their means never fall below 1% of the peak.
    sigma, intensity : float
    shape : {"line", "circle"}
    seed : int
    dtype : "float32" or "float64"
    backend : {None, "numpy", "cupy", "auto"}
        Where the result is to live.

    Returns
    -------
    PlantedTable
        With the `table`, the `truth` and the `peaks`.

    Examples
    --------
    >>> from sabre_xp import metrics, sabre
    >>> problem = plant_table(200, 60, noise="poisson", intensity=5)
    >>> metrics.l1(sabre(problem.table, kind="table").rank, problem.truth) < 3
    True
    """
    require_choice("noise", noise, NOISES)
    require_choice("shape", shape, ("line", "circle"))
    require_choice("dtype", np.dtype(dtype).name, ("float32", "float64"))
    sigma, intensity = non_negative("sigma", sigma), non_negative("intensity", intensity)
    has_features = isinstance(features, int | np.integer) and features >= 1
    if not has_features or not non_negative("width", width):
        raise InputError(f"Expected features >= 1 and width > 0, not {features!r} and {width!r}.")
    if noise == "bernoulli" and intensity > 1:
        raise InputError(f"bernoulli noise needs an intensity of at most 1, not {intensity}.")
    truth = approximate_permutation(n, seed=seed)
    ring = shape == "circle"
    require_memory(n * features * np.dtype(dtype).itemsize, "The table", "Use float32.")
    rng = np.random.default_rng([seed, 4])
    margin = 0 if ring else width
    peaks = n * rng.uniform(-margin, 1 + margin, features)
    table = np.empty((n, features), dtype)
    for rows in spans(n, ROWS):
        gaps = signed_gap(truth[rows, None] - peaks, n, ring).astype(dtype)
        bumps = np.exp(-np.minimum((gaps / (width * n)) ** 2, 60))
        if noise == "gaussian":
            table[rows] = intensity * bumps + sigma * rng.standard_normal(bumps.shape, dtype=dtype)
        else:
            mean = intensity * np.maximum(bumps, BACKGROUND)
            table[rows] = rng.poisson(mean) if noise == "poisson" else rng.random(mean.shape) < mean
    home = choose_backend(backend)
    with home.active():
        return PlantedTable(home.put(table), home.put(truth), home.put(peaks))
