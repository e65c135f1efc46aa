"""The figure of a result: the matrix before and after, and the intervals."""

from typing import Any

import numpy as np

from ._backend import to_host
from ._input import Input
from ._stages.gathering import binned

try:
    from matplotlib.colors import AsinhNorm, Normalize
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("Plots need Matplotlib. Install it with `pip install matplotlib`.") from error

PIXELS = 600  # a larger matrix is shown as means over this many bins a side
MOST_LABELS = 60
LONGEST_LABEL = 24
HUGE_RANGE = 20  # entries this many times the typical one call for a logarithmic colour scale


def draw(given: Input, order: np.ndarray, low: np.ndarray, high: np.ndarray) -> Figure:
    """`low` and `high` are listed by place."""
    n, orders = len(order), {"Input": np.arange(len(order)), "Ordered": order}
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    *panels, intervals = figure.subplots(1, 3)
    with given.matrix.backend.active():
        images = [_image(given, shown) for shown in orders.values()]
    norm = _colour_scale(images[1])
    for axes, image, (title, shown) in zip(panels, images, orders.items()):
        drawn = axes.imshow(image, norm=norm, extent=(-0.5, n - 0.5, n - 0.5, -0.5))
        axes.set(title=title, facecolor="0.85")
        if n <= MOST_LABELS:
            _label(axes, [str(given.labels[i] if given.labels else i) for i in shown])
    label = "entry" if n <= PIXELS else "mean of scaled entries"
    figure.colorbar(drawn, ax=panels, shrink=0.8, label=label)

    places = np.arange(n)
    intervals.fill_between(
        np.append(places, n) - 0.5,
        np.append(low - places, 0) - 0.5,
        np.append(high - places, 0) + 0.5,
        step="post",
        linewidth=0,
    )
    intervals.axhline(0, color="white", linewidth=0.6)
    intervals.set(title="95% intervals", xlabel="place", ylabel="places from the estimate")
    intervals.margins(x=0)
    # A few lost items must not flatten all other intervals.
    reach = 4 * np.quantile(high - low, 0.9) + 2
    intervals.set_ylim(np.clip(intervals.get_ylim(), [-reach, 2], [-2, reach]))
    intervals.set_box_aspect(1)
    for axis in (intervals.xaxis, intervals.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _image(given: Input, order: np.ndarray) -> np.ndarray:
    matrix = given.matrix
    if matrix.n > PIXELS:
        return to_host(binned(matrix, matrix.scale(1), order, PIXELS)[1])
    image = to_host(matrix.among(order)).astype(float)
    np.fill_diagonal(image, np.nan)
    return image


def _colour_scale(image: np.ndarray) -> Normalize:
    values = image[np.isfinite(image)]
    if not len(values) or np.ptp(values) == 0:
        return Normalize(0, 1)
    low, high = np.quantile(values, [0.001, 0.999])
    low, high = (low, high) if low < high else (values.min(), values.max())
    typical = np.median(values[values > low] - low)
    if low >= 0 and high - low > HUGE_RANGE * typical > low:
        return AsinhNorm(linear_width=typical, vmin=low, vmax=values.max())
    return Normalize(low, high)


def _label(axes: Any, labels: list[str]) -> None:
    short = [
        text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…" for text in labels
    ]
    style = {"fontsize": min(9, 230 / len(labels)), "parse_math": False}
    axes.set_xticks(range(len(labels)), short, rotation=90, **style)
    axes.set_yticks(range(len(labels)), short, **style)
