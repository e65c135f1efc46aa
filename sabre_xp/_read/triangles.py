"""Where in a square matrix each cell of a body belongs, under one layout."""

import numpy as np

from .found import drop_flag
from .headings import Grid, Misfit, Stage, droppable, no_numbers, text_columns, uneven_row
from .sheet import EMPTY, NUMBER, TEXT

Places = tuple[np.ndarray, np.ndarray]  # a row and a column for each cell; -1 is no column


def square_places(grid: Grid) -> Places:
    """The last columns may be wholly empty, if the header names them or their rows are too."""
    (height, width), lengths = grid.body.cells.shape, grid.body.lengths
    if not width:
        raise no_numbers()
    usual, extra = int(np.median(lengths)), text_columns(grid)
    if grid.header and grid.labels and len(grid.header) == width > height:
        items = grid.labels if set(grid.labels) & set(grid.header) else range(1, height + 1)
        extra = np.union1d(extra, np.flatnonzero(~np.isin(grid.header, list(map(str, items)))))
    if len(extra) and width - len(extra) == height:
        raise droppable(grid, extra, "it has columns beside the matrix")
    if grid.header and grid.labels and len(grid.header) == width < height:
        others = sorted(set(grid.labels) - set(grid.header))
        if len(others) == height - width < width and all(others):
            flag = drop_flag(others)
            raise Misfit(Stage.CELLS, f"it has rows beside the matrix. Leave them out with {flag}.")
    # The last row may end before its diagonal.
    uneven = lengths != usual
    uneven[-1] &= lengths[-1] != usual - 1
    if uneven.any() and usual == height:
        raise uneven_row(grid, usual, uneven)
    promised = len(grid.header or ()) == height or not grid.body.kinds[width:].any()
    if uneven.any() or width > height or not promised:
        raise Misfit(
            Stage.SHAPE,
            f"it is not square: from {grid.place(0)} on, it has {height:,} rows of {usual:,} "
            "cells. For items by features add --table. For a list of pairs, name or number its "
            "columns with --columns A,B,VALUE. Otherwise check --header, --labels, --drop and "
            "--skip-rows.",
        )
    rows, columns = np.indices((height, width))
    return rows, columns


def triangle_places(grid: Grid, side: str, strict: bool) -> Places:
    """The other side is empty, or all zero. If `strict`, the item at the tip has no line."""
    body, (height, width) = grid.body, grid.body.cells.shape
    no_triangle = Misfit(Stage.KIND, f"it is no {side} triangle. Check --layout and --labels.")
    if not max(height - (not strict), 1) <= width <= height + (strict and side == "upper"):
        raise no_triangle
    (rows, columns), present = np.indices((height, width)), body.kinds != EMPTY
    if side == "lower":
        other, needed = columns > rows, rows[:, 0] + 1 - (height - width)
    elif (present & (rows + columns >= width)).any():
        columns = columns + height - width
        other, needed = columns < rows, width * present.any(axis=1)
    else:  # its rows are flush left
        columns = columns + rows + height - width
        other, needed = columns >= height, width - rows[:, 0]

    is_zero = other.any() and (body.values[other] == 0).all()
    stray = other & np.isin(body.kinds, (NUMBER, TEXT)) & (not is_zero)
    if (wrong := (body.lengths < needed) | stray.any(axis=1)).any():
        raise uneven_row(grid, needed, wrong) if 4 * wrong.sum() <= height else no_triangle
    shifts = (strict, 0) if side == "lower" else (0, strict)
    return rows + shifts[0], np.where(other, -1, columns + shifts[1])
