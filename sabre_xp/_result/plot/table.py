"""The picture of a table. Its band runs down the diagonal."""

import numpy as np
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from ..._backend import like, sums_by_group
from ..._engine.assess import Estimate
from ..._input import TableInput
from ..._orders import inverse
from ..._table import Cells, Normaliser, Table
from .figure import PIXELS, colour_range, frame_groups, laid_out


def draw_table(
    given: TableInput,
    normaliser: Normaliser,
    orders: tuple[np.ndarray, np.ndarray],
    rows: Estimate,
    columns: Estimate,
) -> Figure:
    # The normaliser knows the columns by their places in the table that was ordered.
    original = orders[1][inverse(columns.order)]
    with given.table.backend.active():
        images = [
            _image(given.table, normaliser, original, *shown)
            for shown in ([np.arange(size) for size in given.table.shape], orders)
        ]
    low, high = colour_range(images[1])
    if normaliser.abundances:
        label = "present" if normaliser.incidence else "share of the row"
        style = {"cmap": "Greys", "norm": PowerNorm(0.5, 0, high)}
    else:
        label, style = "z-score in the column", {"cmap": "viridis", "norm": Normalize(low, high)}
    axes = (orders[0], given.labels), (orders[1], given.features)
    figure, ordered = laid_out(images, *axes, rows, label, style | {"aspect": "auto"})
    if len(rows.rings) == len(columns.rings):
        frame_groups(ordered, rows, columns, "tab:orange")
    return figure


def _image(
    table: Table,
    normaliser: Normaliser,
    original: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """The mean of the known cells in each pixel."""
    height, width = min(len(rows), PIXELS), min(len(columns), PIXELS)
    down, across = inverse(rows) * height // len(rows), inverse(columns) * width // len(columns)
    across = across[original[slice(None) if normaliser.abundances else normaliser.columns]]

    def add(cells: Cells, some: slice) -> np.ndarray:
        cells = cells.take(original, axis=1)
        cells = (
            cells
            if normaliser.incidence
            else cells.shares()
            if normaliser.abundances
            else normaliser(cells)
        )
        keys = like(cells.here, across)
        parts = (cells.values, cells.missing)
        merged = Cells(
            *(None if part is None else sums_by_group(part.T, keys, width).T for part in parts)
        )
        sums, known = merged.pooled(down[some], height, np.ones(cells.shape[0]))
        count = np.bincount(down[some], minlength=height)[:, None]
        return np.stack([sums, known + count * (np.bincount(across, minlength=width) - 1)])

    sums, known = np.asarray(sum(table.map(add, width, rows_at_least=4 * PIXELS)))
    return sums / np.where(known > 0.5, known, np.nan)
