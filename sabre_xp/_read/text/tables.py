"""Readings of a sheet as a table of items by features."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._errors import InputError
from ..base import Flags, Found
from ..checks import checked_table
from ..lists import long_table
from .grids import (
    Attempt,
    BadReading,
    Grid,
    Reading,
    Stage,
    are_identifiers,
    are_names,
    droppable,
    grids,
    is_counter,
    no_numbers,
    require_names,
    require_numbers,
    text_columns,
    uneven_row,
)
from .numbers import DASHES
from .numeric_names import name_oddities
from .sheet import NUMBER, TEXT, Sheet

MARKS = {"x", "X", "+", "\u00d7", "\u2713", "\u2714", "\u2022", "\u25cf", "yes", "Yes", "YES"}
BLANKS = {"no", "No", "NO"}


def table_attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    """Yield an attempt to read the sheet as a table for each of its grids."""
    return (partial(_read, grid, flags) for grid in grids(sheet, flags))


def _read(grid: Grid, flags: Flags) -> Reading:
    """Return the reading of a grid as a table, or raise if it does not fit."""
    asked = grid.flags
    grid, left_out = _with_its_names(grid, flags)
    oddities = name_oddities(grid, flags)
    header = grid.header
    # The last columns may be wholly empty, if the header surely names them.
    body = grid.body.widened(len(header or ()) if grid.corner is not None or not grid.labels else 0)
    if not body.width:
        raise no_numbers()
    usual = body.usual_length
    if (uneven := body.lengths != body.width).any():
        raise uneven_row(grid, usual, body.lengths != usual if usual < body.width else uneven)
    if header is not None and len(header) != body.width:
        message = f"its header names {len(header)} columns, but its rows have {body.width}."
        raise BadReading(Stage.SHAPE, f"{message} Complete it, or check --delimiter and --drop.")
    grid = replace(grid, body=_with_marks(body))
    if (text := grid.body.kinds == TEXT).any():
        _refuse_a_long_table(grid)
        if len(extra := text_columns(grid)):
            raise droppable(grid, extra, "it has columns of text")
        require_numbers(grid, text)

    values, notes = _with_absences(grid.body, flags.absent)
    found = Found(values, "a table", grid.labels, header, left_out, notes)
    return Reading(found, asked, oddities, partial(_checked, flags=flags))


def _checked(found: Found, flags: Flags) -> Found:
    """Return the table that was taken, after the checks of its labels and its columns."""
    try:
        require_names(found.labels, "row")
    except BadReading as rejection:
        long = " For a long table, give --columns 1,2,3." if found.data.shape[1] == 2 else ""
        raise InputError(f"{rejection}{long}") from None
    found = replace(found, data=np.ascontiguousarray(found.data))
    return checked_table(found, flags.labels is False)


def _with_its_names(grid: Grid, flags: Flags) -> tuple[Grid, tuple[str, ...]]:
    """Return the grid with its labels from a later column if they stand there, and what went.

    Row numbers before that column are left out.
    """
    body, header = grid.body, grid.header
    is_bare = grid.labels is None or (grid.corner is None and header and not are_names(grid.labels))
    if flags.labels is not None or not is_bare or len(header or range(body.width)) != body.width:
        return grid, ()
    # The names are in the first column of text whose cells all differ.
    worded = np.flatnonzero((body.kinds[[0, -1]] == TEXT).all(axis=0)).tolist()
    at = next((at for at in worded if len(np.unique(body.codes[:, at])) == len(body) > 2), None)
    if at is None or (at == 0 and not grid.labels):
        return grid, ()
    numbered = not grid.labels and _numbers_rows(grid, at)
    kept = [column for column in range(1 if numbered else 0, body.width) if column != at]
    names = header and [header[column] for column in kept]
    named = Grid(header[at] if header else None, names, body.column(at), body.columns(kept))
    return named, ("the numbers in column 1",) if numbered or grid.labels else ()


def _numbers_rows(grid: Grid, names_at: int) -> bool:
    """Return whether the first column only numbers the rows, given a later one of names."""
    first = grid.body.column(0)
    is_unnamed = grid.header is not None and not grid.header[0]
    return is_unnamed or is_counter(first) or (names_at == 1 and are_identifiers(first))


def _with_marks(body: Sheet) -> Sheet:
    """Return the body with marks such as x or + as 1, if none of its cells counts anything."""
    if not (body.kinds == TEXT).any() or ((body.values > 1) | (body.values < 0)).any():
        return body
    marks, blanks = body.holds(MARKS), body.holds(BLANKS)
    values = np.where(marks | blanks, marks, body.values)
    return replace(body, values=values, kinds=np.where(marks | blanks, NUMBER, body.kinds))


def _refuse_a_long_table(grid: Grid) -> None:
    """Raise if the grid is a long table. Dropping its features would leave nonsense."""
    body = grid.body
    at = 1 if grid.labels is None else 0  # where the features would be
    items = grid.labels or body.column(0)
    if 2 * len(set(items)) > len(items) or body.width <= at or (body.kinds[:, at] != TEXT).any():
        return
    numeric = [column for column in range(at, body.width) if NUMBER in body.kinds[:, column]]
    first = grid.column(0) if at else grid.corner or "1"
    raise BadReading(Stage.LAYOUT, str(long_table([first, *map(grid.column, [at, *numeric[:1]])])))


def _with_absences(body: Sheet, absent: str) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the values with empty cells and dashes as 0, and a warning if there are any.

    A dot is 0 too, among counts that have no other zero.
    """
    if absent == "missing" or (body.kinds == NUMBER).all():
        return body.values, ()
    known = body.values[body.kinds == NUMBER]
    dots = {"."} if (known > 0).all() and not (known % 1).any() else set()
    blank = body.holds({"", *DASHES, *dots})
    note = (
        f"{blank.sum():,} cells of the table are empty, dashes or dots, and were read as 0. If "
        "they were never observed, give --absent missing."
    )
    return np.where(blank, 0, body.values), (note,) if blank.any() else ()
