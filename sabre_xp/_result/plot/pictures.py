"""What there is to draw of a matrix or a table: its image, its axes and its colours."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.colors import AsinhNorm, Normalize, PowerNorm

from ..._backend import to_device, to_host
from ..._engine.summarise import binned
from ..._estimate import Estimate
from ..._input import Axis, Input, TableInput
from ..._kernels import Scale, sums_by_group
from ..._matrix import Matrix
from ..._orders import inverse
from ..._table import Cells, Normaliser, Table

PIXELS = 600  # a longer axis is shown as means over this many bins
HUGE_RANGE = 20  # entries this many times the typical one call for a logarithmic colour scale
ROUNDING = 1e-5  # by which a correlation may exceed 1
CORRELATIONS = Scale(origin=-1.0, unit=2.0, root=False, high=1.0, discrete=False, low=-1.0)


@dataclass(frozen=True)
class Picture:
    """The data to draw. `image` makes pixels for an order of the `rows` and of the `columns`.

    `meaning` says what a colour stands for, and `style` gives the keywords for `imshow` that suit
    the ordered image. A table has an estimate `across`, which is that of its columns.
    """

    image: Callable[[np.ndarray, np.ndarray], np.ndarray]
    rows: Axis
    columns: Axis
    meaning: str
    style: Callable[[np.ndarray], dict[str, Any]]
    across: Estimate | None = None

    def with_columns_as_given(self) -> "Picture":
        """Return the picture of a table in which only the rows are ordered."""
        columns = replace(self.columns, order=np.sort(self.columns.order))
        return replace(self, columns=columns, across=None)


def _colour_range(image: np.ndarray) -> tuple[float, float]:
    """Return the values at the two ends of the colour scale, with rare outliers left out."""
    values = image[np.isfinite(image)]
    if not len(values) or np.ptp(values) == 0:
        return 0, 1
    low, high = np.quantile(values, [0.001, 0.999])
    return (low, high) if low < high else (values.min(), values.max())


def matrix_picture(given: Input, order: np.ndarray) -> Picture:
    """Return the picture of a matrix. Correlations get colours that diverge from 0."""
    matrix = given.matrix
    items = Axis(order, given.labels)
    with matrix.backend.active():
        sample = matrix.sample()
    low, high = float(sample.min(initial=0)), float(sample.max(initial=0))
    signed = low < 0 < high and max(-low, high) <= 1 + ROUNDING
    if matrix.n <= PIXELS:
        meaning = "entry"
    else:
        meaning = "mean entry" if signed else "mean of scaled entries"
    style = _about_zero if signed else _upwards
    return Picture(
        lambda rows, _: _matrix_image(matrix, rows, signed), items, items, meaning, style
    )


def _matrix_image(matrix: Matrix, order: np.ndarray, signed: bool) -> np.ndarray:
    """Return the matrix in this order, or its means over bins if it has more items than pixels."""
    with matrix.backend.active():
        if matrix.n > PIXELS and signed:
            return 2 * binned(matrix, CORRELATIONS, order, PIXELS) - 1
        if matrix.n > PIXELS:
            return binned(matrix, matrix.scale(1), order, PIXELS)
        image = to_host(matrix.among(order)).astype(float)
    np.fill_diagonal(image, np.nan)
    return image


def _about_zero(image: np.ndarray) -> dict[str, Any]:
    """Return the style whose colours diverge from 0."""
    reach = max(map(abs, _colour_range(image)))
    return {"cmap": "RdBu_r", "norm": Normalize(-reach, reach)}


def _upwards(image: np.ndarray) -> dict[str, Any]:
    """Return the style whose colours rise with the entries, by logarithm if their range is huge."""
    low, high = _colour_range(image)
    values = image[np.isfinite(image)]
    if low >= 0 and (values > low).any():
        typical = np.median(values[values > low] - low)
        if high - low > HUGE_RANGE * typical > low:
            return {"norm": AsinhNorm(linear_width=typical, vmin=low, vmax=values.max())}
    return {"norm": Normalize(low, high)}


def table_picture(
    given: TableInput, normaliser: Normaliser, orders: tuple[np.ndarray, ...], across: Estimate
) -> Picture:
    """Return the picture of a table, given the `orders` of its own rows and columns."""
    # The normaliser knows the columns by their places in the table that was ordered.
    original = orders[1][across.rank]

    def image(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        with given.table.backend.active():
            return _table_image(given.table, normaliser, original, rows, columns)

    axes = Axis(orders[0], given.labels), Axis(orders[1], given.features)
    if not normaliser.abundances:
        return Picture(image, *axes, "z-score in the column", _linear, across)
    meaning = "present" if normaliser.incidence else "share of the row"
    return Picture(image, *axes, meaning, _from_white, across)


def _linear(image: np.ndarray) -> dict[str, Any]:
    """Return the style for z-scores."""
    return {"norm": Normalize(*_colour_range(image)), "aspect": "auto"}


def _from_white(image: np.ndarray) -> dict[str, Any]:
    """Return the style for abundances, in which 0 is white and small shares still show."""
    return {"cmap": "Greys", "norm": PowerNorm(0.5, 0, _colour_range(image)[1]), "aspect": "auto"}


def _table_image(
    table: Table,
    normaliser: Normaliser,
    original: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Return the mean of the known cells in each pixel, for these orders of rows and columns.

    `original` has the table's own column for each of those that the normaliser knows.
    """
    height, width = min(len(rows), PIXELS), min(len(columns), PIXELS)
    down, across = inverse(rows) * height // len(rows), inverse(columns) * width // len(columns)
    across = across[original if normaliser.abundances else original[normaliser.columns]]

    def add(cells: Cells, some: slice) -> np.ndarray:
        cells = cells.take(original, axis=1)
        if not normaliser.abundances:
            cells = normaliser(cells)
        elif not normaliser.incidence:
            cells = cells.shares()
        keys = to_device(cells.reference, across)
        values = sums_by_group(cells.values.T, keys, width).T
        missing = None if cells.missing is None else sums_by_group(cells.missing.T, keys, width).T
        sums, known = Cells(values, missing).pooled(down[some], height, np.ones(cells.shape[0]))
        # `known` has counted one cell for each row of a pixel, which may hold several columns.
        count = np.bincount(down[some], minlength=height)[:, None]
        return np.stack([sums, known + count * (np.bincount(across, minlength=width) - 1)])

    sums, known = table.fold(add, operator.add, width, rows_at_least=4 * PIXELS)
    if not normaliser.abundances:  # damping a column's outliers has moved its mean
        sums = sums - known * sums.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return sums / np.where(known > 0.5, known, np.nan)
