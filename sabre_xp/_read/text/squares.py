"""Readings of a sheet as a square matrix, or as one triangle of it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._input import listing
from ..._orders import evenly_spaced, in_order, inverse
from ..base import LAYOUTS, Flags, Found
from .grids import (
    Attempt,
    BadReading,
    Grid,
    Reading,
    Stage,
    are_identifiers,
    are_names,
    as_values,
    grids,
    is_counter,
    lie_apart,
    require_names,
    require_numbers,
)
from .numbers import is_entry, is_number
from .sheet import EMPTY, NUMBER, PLAIN, TEXT, Sheet
from .triangles import not_square, square_places, triangle_places

ASYMMETRY = 0.02  # of the range: far more than rounding, and far less than a shifted row gives
COMPARED = 512  # rows and columns, which show a shift as well as all do
TALL = 100  # lines beyond a square's, with which no heading is worth trying


def square_attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    """Yield an attempt to read the sheet for each of its grids, in each layout of a matrix."""
    if len(sheet) > 2 * sheet.width + TALL:
        yield partial(_refuse, sheet)
        return
    for grid in grids(sheet, flags):
        for layout in LAYOUTS[:-1]:
            # A triangle whose tip is a label with no entries is strict, and has all its rows.
            if flags.layout in (None, layout, f"strict-{layout}"):
                yield partial(_read, grid, layout, flags)


def _refuse(sheet: Sheet) -> Reading:
    """Raise the error that a sheet is far from square."""
    raise not_square(Grid(None, None, None, sheet))


def _read(grid: Grid, layout: str, flags: Flags) -> Reading:
    """Return the reading of a grid as a matrix in this layout, or raise if it does not fit."""
    oddities = _name_oddities(grid, flags)
    body = grid.body
    side = layout.removeprefix("strict-")
    strict = layout.startswith("strict-")
    # A square may hold two measures, one on either side, of which --layout picks one.
    whole = bool(flags.layout) and not strict and _fills_both_sides(body)
    places = square_places(grid) if side == "square" else triangle_places(grid, side, strict, whole)
    n = len(body) + 1 if strict else len(body)
    has_diagonal = (body.kinds[places.diagonal()] == NUMBER).any()
    if has_diagonal and not whole and flags.layout not in (None, layout):
        raise BadReading(Stage.KIND, "it has a diagonal. Leave out --layout.")

    is_bare_triangle = side != "square" and not has_diagonal
    names, order = _names(_completed(grid, n, side) if is_bare_triangle else grid, n)
    if order is not None and side != "square":
        raise BadReading(Stage.NAMES, "its columns are in another order than its rows. Sort them.")
    text = body.kinds == TEXT
    diagonal = places.diagonal() if order is None else (order[: body.width], range(body.width))
    text[diagonal] = False  # it may hold anything
    require_numbers(grid, text)

    matrix = places.matrix(body.values, n)
    if order is not None:
        matrix = matrix[:, inverse(order)]
    if (holes := np.isnan(matrix)).any():
        matrix[holes] = matrix.T[holes]
    if _is_asymmetric(matrix):
        oddities += 2
    if side == "square" and body.width < n and grid.header is None:
        oddities += 1  # an item with no entries at all is less likely than the tip of a triangle
    if is_bare_triangle and _hides_a_diagonal(grid, matrix, strict):
        oddities += 1
    found = Found(matrix, "a square" if side == "square" else f"its {side} triangle", names, names)
    return Reading(found, grid.flags | {"layout": layout}, oddities)


def _fills_both_sides(body: Sheet) -> bool:
    """Return whether a square body has about as many numbers above its diagonal as below."""
    if not len(body) == body.width > 2 or body.kinds[-1, -2] == EMPTY:
        return False
    filled = (body.kinds == NUMBER) & (body.values != 0)
    sides = np.tril(filled, -1).sum(), np.triu(filled, 1).sum()
    return 2 * min(sides) > max(sides)


def _completed(grid: Grid, n: int, side: str) -> Grid:
    """Return the grid of a triangle with no diagonal, with all n names on both its axes.

    Each axis may lack the item at one end, which the other axis names.
    """
    if not (grid.header and grid.labels):
        return grid
    if is_counter(grid.header) and len(grid.labels) == n == len(grid.header) + 1:
        return replace(grid, header=None)
    early, late = (grid.header, grid.labels) if side == "lower" else (grid.labels, grid.header)
    with_last = early + late[-1:] if len(early) < n else early
    with_first = early[:1] + late if len(late) < n else late
    if side == "lower":
        return replace(grid, header=with_last, labels=with_first)
    return replace(grid, header=with_first, labels=with_last)


def _names(grid: Grid, n: int) -> tuple[list[str] | None, np.ndarray | None]:
    """Return the items' names, and each column's item if the header has another order."""
    header, labels = grid.header, grid.labels
    for names, what in ((labels, "row"), (header, "column")):
        if names is not None and len(names) != n:
            message = f"it names {len(names)} {what}s, but holds {n}. Check --header and --labels."
            raise BadReading(Stage.ROWS if are_names(names) else Stage.KIND, message)
        require_names(names, what)
    if header is None or labels is None or header == labels:
        return labels or header, None
    # The header may have the labels in another order, as they are or spelt a little otherwise.
    for spelt in (str, _as_r_spells, str.casefold):
        row_of = {spelt(label): row for row, label in enumerate(labels)}
        if len(row_of) == n and set(map(spelt, header)) == set(row_of):
            order = np.array([row_of[spelt(name)] for name in header])
            return labels, None if (np.diff(order) > 0).all() else order
    if is_counter(header) or is_counter(labels):  # R and pandas number an unnamed axis
        return labels if is_counter(header) else header, None
    unmatched = [label for label in labels if label not in set(header)][:3] or labels[:1]
    raise BadReading(
        Stage.NAMES if are_names(header) else Stage.KIND,
        f"its row and column labels do not match, such as {listing(unmatched)} in "
        f"{grid.place(min(labels.index(unmatched[0]), len(grid.body) - 1))}. Spell them alike.",
    )


def _as_r_spells(name: str) -> str:
    """Return a name as R's readers change it in a header. They leave the rows' labels alone."""
    return re.sub(r"\W", ".", name if name[:1].isalpha() else f"X{name}")


def _name_oddities(grid: Grid, flags: Flags) -> int:
    """Return how odd a grid's choice of header and labels is, or raise if it cannot be right.

    By symmetry, the first row and column of a matrix always look like numeric labels.
    """
    body = grid.body
    diagonal = grid.body.codes.diagonal()
    if grid.header is None and grid.labels is None:
        if body.width < 2 or len(body) < 2 or body.kinds[0, 0] == NUMBER or flags.header is False:
            return 0
        first = body.cells(0, slice(1, None))
        # The corner is no number, so the first row may well be a header after all.
        signs = (diagonal != diagonal[0]).any(), are_identifiers(first), is_counter(first)
        return sum(map(int, signs))
    numeric = [
        names
        for names, given in ((grid.header, flags.header), (grid.labels, flags.labels))
        if names and not given and not are_names(names)
    ]
    odd = sum(not (are_identifiers(names) or _rise(names)) for names in numeric)
    if len(numeric) < 2 or grid.corner is None:
        return odd
    if is_number(grid.corner):
        if len(body) > 3 and _rise(numeric[0]) and lie_apart(as_values(numeric[0]), body.values):
            return 0
        raise BadReading(Stage.KIND, "its corner is a number. Give --header --labels.")
    is_diagonal = bool(((body.words[diagonal] == grid.corner) & (diagonal != PLAIN)).all())
    is_corner_an_entry = is_diagonal or (bool(grid.corner) and is_entry(grid.corner))
    return min(odd, 1) + int(is_corner_an_entry)


def _rise(cells: list[str]) -> bool:
    """Return whether these numbers rise, as depths or times do and similarities do not."""
    return len(cells) > 1 and bool((np.diff(as_values(cells)) > 0).all())


def _hides_a_diagonal(grid: Grid, matrix: np.ndarray, strict: bool) -> bool:
    """Return whether a triangle that was read with no diagonal seems to have one.

    A line of equal entries is a diagonal, and so is the edge of a padded triangle.
    """
    edge = matrix.diagonal(1)
    equal = bool((edge == edge[:1]).all() or np.isnan(edge).all())
    if strict:
        return grid.header is None and (equal or bool(np.ptp(grid.body.lengths) == 0))
    return equal and len(edge) > 1 and bool(edge[0] == 0 or edge[0] == 1 == np.nanmax(matrix))


def _is_asymmetric(matrix: np.ndarray) -> bool:
    """Return whether a sample of the matrix differs from its transpose by more than rounding."""
    some = in_order(matrix, evenly_spaced(len(matrix), COMPARED))
    finite = np.where(np.isfinite(some), some, 0)
    return bool(np.abs(finite - finite.T).max() > ASYMMETRY * np.ptp(finite))
