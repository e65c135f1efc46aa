"""The figure of a result: the matrix before and after, the intervals and the links."""

from typing import Any

import numpy as np

from ._assess import LOW_LINK, Estimate
from ._backend import to_host
from ._input import Input
from ._summarise import binned

try:
    from matplotlib.colors import AsinhNorm, Normalize
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("Plots need Matplotlib. Install it with `pip install matplotlib`.") from error

PIXELS = 600  # a larger matrix is shown as means over this many bins a side
ALARM = "tab:red"
MOST_LABELS = 60
LONGEST_LABEL = 24
HUGE_RANGE = 20  # entries this many times the typical one call for a logarithmic colour scale


def draw(given: Input, order: np.ndarray, estimate: Estimate) -> Figure:
    n, orders = len(order), {"Input": np.arange(len(order)), "Ordered": order}
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    grid = figure.add_gridspec(2, 3, height_ratios=(3, 1))
    panels = [figure.add_subplot(grid[:, column]) for column in range(2)]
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

    _mark(panels[1], estimate)
    intervals = figure.add_subplot(grid[0, 2])
    _intervals(intervals, estimate)
    _links(figure.add_subplot(grid[1, 2], sharex=intervals), estimate)
    return figure


def _mark(axes: Any, estimate: Estimate) -> None:
    """A frame round each group, and a cross on the diagonal at each low link inside one."""
    sizes = np.bincount(estimate.groups)
    for start, size in zip(np.cumsum(sizes) - sizes - 0.5, sizes if len(sizes) > 1 else []):
        axes.add_patch(Rectangle((start, start), size, size, fill=False, edgecolor="white"))
    low = _low_links(estimate) + 0.5
    axes.plot(low, low, "x", color=ALARM, scalex=False, scaley=False)


def _low_links(estimate: Estimate) -> np.ndarray:
    inside = np.diff(estimate.groups[estimate.order]) == 0
    return np.flatnonzero((estimate.links < LOW_LINK) & inside)


def _intervals(axes: Any, estimate: Estimate) -> None:
    """How many places each item could take: the lower the curve, the surer the order."""
    n, order = len(estimate.position), estimate.order
    low, high = (ends[order] for ends in estimate.interval(0.95))
    sizes = np.bincount(estimate.groups)[estimate.groups[order]]
    widths = high - low + 1 + sizes * (low > high)
    edges = np.linspace(0, n, min(n, PIXELS) + 1).astype(int)
    means = np.add.reduceat(widths, edges[:-1]) / np.diff(edges)
    axes.stairs(means, edges - 0.5, fill=True, alpha=0.7)
    # A few lost items must not flatten all other intervals.
    top = min(1.1 * means.max(), 4 * np.quantile(means, 0.9)) + 1
    title = f"95% intervals: typically {np.median(widths):,.0f} of {n:,} places"
    axes.set(title=title, ylabel="places in the interval", xlim=(-0.5, n - 0.5), ylim=(0, top))
    axes.tick_params(labelbottom=False)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _links(axes: Any, estimate: Estimate) -> None:
    low = _low_links(estimate)
    axes.plot(np.arange(len(estimate.links)) + 0.5, estimate.links, color="0.3", linewidth=0.8)
    axes.plot(low + 0.5, estimate.links[low], "x", color=ALARM)
    title = f"Links, and stability {estimate.stability:.2f}"
    axes.set(title=title, xlabel="place", ylabel="support", ylim=(-0.08, 1.08), yticks=(0, 1))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _image(given: Input, order: np.ndarray) -> np.ndarray:
    matrix = given.matrix
    if matrix.n > PIXELS:
        return binned(matrix, matrix.scale(1), order, PIXELS)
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
