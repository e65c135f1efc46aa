"""What the pictures of a matrix and of a table share."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..._engine.assess import LOW_LINK, Estimate
from ..._input import Labels, named

PIXELS = 600  # a longer axis is shown as means over this many bins
ALARM = "tab:red"
MOST_LABELS = 75
LONGEST_LABEL = 24

Axis = tuple[np.ndarray, Labels]


def laid_out(
    images: list[np.ndarray], rows: Axis, columns: Axis, estimate: Estimate, label: str, style: dict
) -> tuple[Figure, Any]:
    """The figure for the images before and after, and the panel of the second."""
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    grid = figure.add_gridspec(2, 3, height_ratios=(3, 1))
    panels = [figure.add_subplot(grid[:, column]) for column in range(2)]
    extent = -0.5, len(columns[0]) - 0.5, len(rows[0]) - 0.5, -0.5
    for axes, image, title in zip(panels, images, ("Input", "Ordered")):
        drawn = axes.imshow(image, extent=extent, **style)
        axes.set(title=title, facecolor="0.85")
        for axis, (order, labels), angle in ((axes.yaxis, rows, 0), (axes.xaxis, columns, 90)):
            if len(order) <= MOST_LABELS:
                _label(axis, named(labels, order if title == "Ordered" else np.sort(order)), angle)
            else:
                axis.set_major_formatter("{x:,.0f}")
    figure.colorbar(drawn, ax=panels, shrink=0.8, label=label)

    intervals = figure.add_subplot(grid[0, 2])
    _intervals(intervals, estimate)
    _links(figure.add_subplot(grid[1, 2], sharex=intervals), estimate)
    return figure, panels[1]


def frame_groups(axes: Any, rows: Estimate, columns: Estimate, colour: str) -> None:
    sizes = np.array([np.bincount(columns.groups), np.bincount(rows.groups)]).T
    for corner, size in zip(
        np.cumsum(sizes, axis=0) - sizes - 0.5, sizes if len(sizes) > 1 else []
    ):
        axes.add_patch(Rectangle(corner, *size, fill=False, edgecolor=colour))


def low_links(estimate: Estimate) -> np.ndarray:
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
    title = f"95% intervals, median {np.median(widths):,.0f}"
    axes.set(title=title, ylabel="places in the interval", xlim=(-0.5, n - 0.5), ylim=(0, top))
    axes.tick_params(labelbottom=False)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _links(axes: Any, estimate: Estimate) -> None:
    low = low_links(estimate)
    firsts = np.arange(0, len(estimate.links), 1 + len(estimate.links) // (4 * PIXELS))
    axes.plot(firsts + 0.5, np.minimum.reduceat(estimate.links, firsts), color="0.3", linewidth=0.8)
    axes.plot(low + 0.5, estimate.links[low], "x", color=ALARM)
    title = f"Links, and stability {estimate.stability:.2f}"
    axes.set(title=title, xlabel="place", ylabel="support", ylim=(-0.08, 1.08), yticks=(0, 1))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")


def colour_range(image: np.ndarray) -> tuple[float, float]:
    values = image[np.isfinite(image)]
    if not len(values) or np.ptp(values) == 0:
        return 0, 1
    low, high = np.quantile(values, [0.001, 0.999])
    return (low, high) if low < high else (values.min(), values.max())


def _label(axis: Any, labels: list[Any], angle: int) -> None:
    texts = [str(label) for label in labels]
    short = [
        text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…" for text in texts
    ]
    size = min(9, 230 / len(labels))
    axis.set_ticks(range(len(labels)), short, rotation=angle, fontsize=size, parse_math=False)
