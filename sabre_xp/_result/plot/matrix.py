"""The picture of a matrix."""

import numpy as np
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure

from ..._backend import to_host
from ..._engine.assess import Estimate
from ..._engine.summarise import binned
from ..._input import Input
from .figure import ALARM, PIXELS, colour_range, frame_groups, laid_out, low_links

HUGE_RANGE = 20  # entries this many times the typical one call for a logarithmic colour scale


def draw_matrix(given: Input, order: np.ndarray, estimate: Estimate) -> Figure:
    with given.matrix.backend.active():
        images = [_image(given, shown) for shown in (np.arange(len(order)), order)]
    label = "entry" if len(order) <= PIXELS else "mean of scaled entries"
    axis, style = (order, given.labels), {"norm": _colour_scale(images[1])}
    figure, ordered = laid_out(images, axis, axis, estimate, label, style)
    frame_groups(ordered, estimate, estimate, "white")
    low = low_links(estimate) + 0.5
    ordered.plot(low, low, "x", color=ALARM, scalex=False, scaley=False)
    return figure


def _image(given: Input, order: np.ndarray) -> np.ndarray:
    matrix = given.matrix
    if matrix.n > PIXELS:
        return binned(matrix, matrix.scale(1), order, PIXELS)
    image = to_host(matrix.among(order)).astype(float)
    np.fill_diagonal(image, np.nan)
    return image


def _colour_scale(image: np.ndarray) -> Normalize:
    (low, high), values = colour_range(image), image[np.isfinite(image)]
    if low >= 0 and (values > low).any():
        typical = np.median(values[values > low] - low)
        if high - low > HUGE_RANGE * typical > low:
            return AsinhNorm(linear_width=typical, vmin=low, vmax=values.max())
    return Normalize(low, high)
