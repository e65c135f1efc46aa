"""The picture of a table. Its band runs down the diagonal."""

from typing import Any

import numpy as np
from matplotlib.colors import Normalize, PowerNorm

from ..._backend import like, sums_by_group
from ..._engine.assess import Estimate
from ..._input import Axis, TableInput
from ..._orders import inverse
from ..._table import Cells, Normaliser, Table
from .picture import PIXELS, Picture, colour_range


def table_picture(
    given: TableInput, normaliser: Normaliser, orders: tuple[np.ndarray, ...], across: Estimate
) -> Picture:
    # The normaliser knows the columns by their places in the table that was ordered.
    original = orders[1][across.rank]

    def image(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        with given.table.backend.active():
            return _image(given.table, normaliser, original, rows, columns)

    axes = Axis(orders[0], given.labels), Axis(orders[1], given.features)
    if not normaliser.abundances:
        return Picture(image, *axes, "z-score in the column", _linear, across)
    meaning = "present" if normaliser.incidence else "share of the row"
    return Picture(image, *axes, meaning, _from_white, across)


def _linear(image: np.ndarray) -> dict[str, Any]:
    return {"norm": Normalize(*colour_range(image)), "aspect": "auto"}


def _from_white(image: np.ndarray) -> dict[str, Any]:
    return {"cmap": "Greys", "norm": PowerNorm(0.5, 0, colour_range(image)[1]), "aspect": "auto"}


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
