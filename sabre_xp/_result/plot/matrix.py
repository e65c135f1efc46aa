"""The picture of a matrix."""

from typing import Any

import numpy as np
from matplotlib.colors import AsinhNorm, Normalize

from ..._backend import to_host
from ..._engine.summarise import binned
from ..._input import Axis, Input
from ..._matrix import Matrix, Scale
from .picture import PIXELS, Picture, colour_range

HUGE_RANGE = 20  # entries this many times the typical one call for a logarithmic colour scale
ROUNDING = 1e-5  # by which a correlation may exceed 1
CORRELATIONS = Scale(origin=-1.0, unit=2.0, root=False, high=1.0, discrete=False, low=-1.0)


def matrix_picture(given: Input, order: np.ndarray) -> Picture:
    matrix, items = given.matrix, Axis(order, given.labels)
    with matrix.backend.active():
        sample = matrix.sample()
    low, high = float(sample.min(initial=0)), float(sample.max(initial=0))
    signed = low < 0 < high and max(-low, high) <= 1 + ROUNDING
    meaning = (
        "entry" if matrix.n <= PIXELS else "mean entry" if signed else "mean of scaled entries"
    )
    style = _about_zero if signed else _upwards
    return Picture(lambda rows, _: _image(matrix, rows, signed), items, items, meaning, style)


def _image(matrix: Matrix, order: np.ndarray, signed: bool) -> np.ndarray:
    with matrix.backend.active():
        if matrix.n > PIXELS and signed:
            return 2 * binned(matrix, CORRELATIONS, order, PIXELS) - 1
        if matrix.n > PIXELS:
            return binned(matrix, matrix.scale(1), order, PIXELS)
        image = to_host(matrix.among(order)).astype(float)
    np.fill_diagonal(image, np.nan)
    return image


def _about_zero(image: np.ndarray) -> dict[str, Any]:
    reach = max(map(abs, colour_range(image)))
    return {"cmap": "RdBu_r", "norm": Normalize(-reach, reach)}


def _upwards(image: np.ndarray) -> dict[str, Any]:
    (low, high), values = colour_range(image), image[np.isfinite(image)]
    if low >= 0 and (values > low).any():
        typical = np.median(values[values > low] - low)
        if high - low > HUGE_RANGE * typical > low:
            return {"norm": AsinhNorm(linear_width=typical, vmin=low, vmax=values.max())}
    return {"norm": Normalize(low, high)}
