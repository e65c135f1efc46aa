"""Where in a square matrix each cell of a body belongs, under one layout."""

from typing import NamedTuple

import numpy as np

from ..base import drop_flag
from .grids import BadReading, Grid, Stage, droppable, no_numbers, text_columns, uneven_row
from .sheet import EMPTY, NUMBER, TEXT


class Places(NamedTuple):
    """Where a body's cells go: those of each line from its start up to its stop.

    They move `down` some rows, and to the right by the line's own shift.
    """

    starts: np.ndarray
    stops: np.ndarray
    shifts: np.ndarray
    down: int = 0

    def diagonal(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lines and the cells that land on the diagonal."""
        rows = np.arange(len(self.starts))
        columns = rows + self.down - self.shifts
        counted = (self.starts <= columns) & (columns < self.stops)
        return rows[counted], columns[counted]

    def matrix(self, values: np.ndarray, n: int) -> np.ndarray:
        """Return the n x n matrix with the body's values in their places, and else NaN."""
        matrix = np.full((n, n), np.nan)
        for row, (start, stop, shift) in enumerate(zip(self.starts, self.stops, self.shifts)):
            matrix[row + self.down, start + shift : stop + shift] = values[row, start:stop]
        return matrix


def square_places(grid: Grid) -> Places:
    """Return the places of a square's cells, or raise if the body is not square.

    The last columns may be wholly empty, if the header names them or their rows are empty too.
    """
    (height, width), lengths = grid.body.codes.shape, grid.body.lengths
    if not width:
        raise no_numbers()
    # First look for columns or rows beside a square, since --drop would mend those.
    usual = grid.body.usual_length
    extra = text_columns(grid)
    if grid.header and grid.labels and len(grid.header) == width > height:
        items = grid.labels if set(grid.labels) & set(grid.header) else range(1, height + 1)
        extra = np.union1d(extra, np.flatnonzero(~np.isin(grid.header, list(map(str, items)))))
    if len(extra) and width - len(extra) == height:
        raise droppable(grid, extra, "it has columns beside the matrix")
    if grid.header and grid.labels and len(grid.header) == width < height:
        others = sorted(set(grid.labels) - set(grid.header))
        if len(others) == height - width < width and all(others):
            flag = drop_flag(others)
            raise BadReading(
                Stage.CELLS, f"it has rows beside the matrix. Leave them out with {flag}."
            )
    # The last row may end before its diagonal.
    uneven = lengths != usual
    uneven[-1] &= lengths[-1] != usual - 1
    if uneven.any() and usual == height:
        raise uneven_row(grid, usual, uneven)
    promised = len(grid.header or ()) == height or not grid.body.kinds[width:].any()
    if uneven.any() or width > height or not promised:
        raise not_square(grid)
    zeros = np.zeros(height, np.int64)
    return Places(zeros, zeros + width, zeros)


def not_square(grid: Grid) -> BadReading:
    """Return the error for a body that is not square, with the flags for other layouts."""
    return BadReading(
        Stage.SHAPE,
        f"it is not square: from {grid.place(0)} on, it has {len(grid.body):,} rows of "
        f"{grid.body.usual_length:,} cells. For items by features add --table. For a list of "
        "pairs, name or number its columns with --columns A,B,VALUE. Otherwise check --header, "
        "--labels, --drop and --skip-rows.",
    )


def triangle_places(grid: Grid, side: str, strict: bool, whole: bool) -> Places:
    """Return the places of a triangle's cells, or raise if the body is no such triangle.

    The other side is empty or all zero, unless the body is a `whole` square. If `strict`, the item
    at the tip has no line.
    """
    body, (height, width) = grid.body, grid.body.codes.shape
    no_triangle = BadReading(Stage.KIND, f"it is no {side} triangle. Check --layout and --labels.")
    tip = 1 if strict else 0
    widest = height + tip if side == "upper" else height
    if not max(height - 1 + tip, 1) <= width <= widest:
        raise no_triangle

    rows, columns = np.arange(height, dtype=np.int32), np.arange(width, dtype=np.int32)
    present = body.kinds != EMPTY
    zeros = np.zeros_like(rows)
    narrower = height - width
    if side == "lower":
        places = Places(zeros, np.minimum(rows + 1, width), zeros, down=tip)
        needed = rows + 1 - narrower
    elif (present & (columns >= width - rows[:, None])).any():  # its rows are flush right
        places = Places(np.maximum(rows - narrower, 0), zeros + width, zeros + narrower + tip)
        needed = np.where(present.any(axis=1), width, 0)
    else:  # its rows are flush left
        places = Places(zeros, width - rows, rows + narrower + tip)
        needed = width - rows

    wrong = body.lengths < needed
    other = (columns < places.starts[:, None]) | (columns >= places.stops[:, None])
    is_zero = other.any() and not (other & (body.values != 0)).any()
    if not (is_zero or whole):
        wrong |= (other & ((body.kinds == NUMBER) | (body.kinds == TEXT))).any(axis=1)
    if wrong.any():  # a few wrong lines are a fault in a triangle, and many mean that it is none
        raise uneven_row(grid, needed, wrong) if 4 * wrong.sum() <= height else no_triangle
    return places
