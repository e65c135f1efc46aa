"""Complete a matrix of which a file holds one triangle."""

import numpy as np

from .._errors import InputError
from .headings import Grid


def completed(values: np.ndarray, grid: Grid, layout: str | None) -> np.ndarray:
    """The square matrix. `values` is NaN beyond the end of a short row."""
    (height, width), lengths = values.shape, np.array([len(row) for row in grid.body])
    steps = set(np.diff(lengths).tolist())
    if steps == {-1}:  # an upper triangle with its rows flush left
        values = np.array([np.roll(row, width - length) for row, length in zip(values, lengths)])
    if height == width + 1 and steps in ({1}, {-1}):  # the first or last row is just a label
        values = np.insert(values, width if steps == {1} else 0, np.nan, axis=1)
    elif height != width or (
        steps - {0} and steps not in ({1}, {-1}) and lengths.min() < width - 1
    ):
        raise InputError(_not_square(lengths))

    side = layout.removeprefix("strict-") if layout else _filled_side(values)
    if side == "square":
        if steps - {0}:
            raise InputError(_not_square(lengths))
        return values
    lower = values if side == "lower" else values.T
    strict = layout.startswith("strict-") if layout else _lacks_diagonal(values, grid, steps, side)
    if strict and len(lower) == width:
        lower = np.pad(lower, ((1, 0), (0, 1)), constant_values=np.nan)
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


def _filled_side(values: np.ndarray) -> str:
    """A triangle leaves the other side blank or zero."""
    below = np.tri(len(values), k=-1, dtype=bool)
    for side, own, other in (("lower", values, values.T), ("upper", values.T, values)):
        blank = np.isnan(other[below]).all() or not other[below].any()
        if blank and not np.array_equal(own[below], other[below], equal_nan=True):
            return side
    return "square"


def _lacks_diagonal(values: np.ndarray, grid: Grid, steps: set[int], side: str) -> bool:
    if grid.header and grid.labels and len(grid.header) == len(grid.labels):
        first, second = (
            (grid.header, grid.labels) if side == "lower" else (grid.labels, grid.header)
        )
        return first != second and first[1:] == second[:-1]
    if names := max(grid.header or [], grid.labels or [], key=len):
        return len(names) > len(values)
    diagonal = values.diagonal()
    if steps == {0} or np.isnan(diagonal).all() or (diagonal == diagonal[0]).all():
        return False
    raise InputError(
        "it holds one triangle, with no labels to tell whether the diagonal is part of it. "
        f"Give --layout {side} if it is, or --layout strict-{side} if it is not."
    )


def _not_square(lengths: np.ndarray) -> str:
    usual = np.bincount(lengths).argmax()
    if (lengths == usual).all():
        return (
            f"it is not square: it has {len(lengths)} rows of {usual} numbers. For items by "
            "features add --table. Otherwise check --header, --labels and --skip-rows."
        )
    row = np.argmax(lengths != usual)
    return (
        f"its rows differ in length: row {row + 1} of the numbers has {lengths[row]} cells, where "
        f"most have {usual}. Complete or remove that row, or check --delimiter and --skip-rows."
    )
