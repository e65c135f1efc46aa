"""Readings of a sheet as a table of items by features."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._errors import InputError
from ..._orders import evenly_spaced
from ..checks import FEWEST_IN_A_PATTERN, checked_table, identifies
from ..found import Flags, Found
from .headings import (
    Attempt,
    Grid,
    Misfit,
    Reading,
    Stage,
    are_names,
    as_values,
    droppable,
    grids,
    is_counter,
    lie_apart,
    no_numbers,
    require_names,
    require_numbers,
    text_columns,
    uneven_row,
)
from .numbers import DASHES
from .sheet import NUMBER, TEXT, Sheet

MARKS = {"x", "X", "+", "\u00d7", "\u2713", "\u2714", "\u2022", "\u25cf", "yes", "Yes", "YES"}
BLANKS = {"no", "No", "NO"}
NUMBERED = re.compile(r"[0-9]+([a-zA-Z]{1,3}|[-/][0-9]+)?|[a-zA-Z].+")  # 6, 6a, 6/7 or a word
FAR_OUT = 0.25  # of a header's numbers lie far above their columns, and of a row's hardly any
SAMPLE = 2000  # rows or columns that a line is compared with


def table_attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    return (partial(_read, grid, flags) for grid in grids(sheet, flags))


def _read(grid: Grid, flags: Flags) -> Reading:
    asked, (grid, left_out) = grid.flags, _with_its_names(grid, flags)
    oddities, header = _odd_headings(grid, flags), grid.header
    body = grid.body.widened(len(header or ()) if grid.corner is not None or not grid.labels else 0)
    if not body.width:
        raise no_numbers()
    usual = body.usual_length
    if (uneven := body.lengths != body.width).any():
        raise uneven_row(grid, usual, body.lengths != usual if usual < body.width else uneven)
    if header is not None and len(header) != body.width:
        message = f"its header names {len(header)} columns, but its rows have {body.width}."
        raise Misfit(Stage.SHAPE, f"{message} Complete it, or check --delimiter and --drop.")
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
    try:
        require_names(found.labels, "row")
    except Misfit as misfit:
        raise InputError(str(misfit)) from None
    found = replace(found, data=np.ascontiguousarray(found.data))
    return checked_table(found, flags.labels is False)


def _with_its_names(grid: Grid, flags: Flags) -> tuple[Grid, tuple[str, ...]]:
    """Names may stand in a later column. Row numbers before them are then left out."""
    body, header = grid.body, grid.header
    is_bare = grid.labels is None or (grid.corner is None and header and not are_names(grid.labels))
    if flags.labels is not None or not is_bare or len(header or range(body.width)) != body.width:
        return grid, ()
    worded = np.flatnonzero((body.kinds[[0, -1]] == TEXT).all(axis=0)).tolist()
    at = next((at for at in worded if len(np.unique(body.codes[:, at])) == len(body) > 2), None)
    if at is None or (at == 0 and not grid.labels):
        return grid, ()
    numbered = not grid.labels and ((header and not header[0]) or is_counter(body.column(0)))
    kept = [column for column in range(bool(numbered), body.width) if column != at]
    names = header and [header[column] for column in kept]
    named = Grid(header[at] if header else None, names, body.column(at), body.columns(kept))
    return named, ("the numbers of the rows",) * bool(numbered or grid.labels)


def _with_marks(body: Sheet) -> Sheet:
    """Marks such as x or + stand for 1, if no cell counts anything."""
    if not (body.kinds == TEXT).any() or ((body.values > 1) | (body.values < 0)).any():
        return body
    marks, blanks = body.holds(MARKS), body.holds(BLANKS)
    values = np.where(marks | blanks, marks, body.values)
    return replace(body, values=values, kinds=np.where(marks | blanks, NUMBER, body.kinds))


def _refuse_a_long_table(grid: Grid) -> None:
    """Dropping its column of features would leave nonsense."""
    body, labels = grid.body, grid.labels or []
    if 2 * len(set(labels)) > len(labels) or not labels or not (body.kinds[:, 0] == TEXT).all():
        return
    numeric = np.flatnonzero((body.kinds == NUMBER).any(axis=0)).tolist()
    columns = [grid.corner or "1", *(grid.column(at) for at in [0, *numeric[:1]])]
    raise Misfit(
        Stage.LAYOUT,
        "its labels repeat beside a column of text, as in a long table of item, feature and value. "
        f"To pivot it, give --columns {shlex.quote(','.join(columns))}.",
    )


def _with_absences(body: Sheet, absent: str) -> tuple[np.ndarray, tuple[str, ...]]:
    """An empty cell or a dash is 0, and so is a dot among counts that have no other zero."""
    if absent == "missing" or (body.kinds == NUMBER).all():
        return body.values, ()
    known = body.values[body.kinds == NUMBER]
    dots = {"."} if (known > 0).all() and not (known % 1).any() else set()
    blank = body.holds({"", *DASHES, *dots})
    note = (
        f"{blank.sum():,} cells of the table are empty, dashes or dots, and were read as 0. If "
        "they were never observed, give --absent missing."
    )
    return np.where(blank, 0, body.values), (note,) * bool(blank.any())


def _odd_headings(grid: Grid, flags: Flags) -> int:
    """Numbers are headings beside an empty corner. Elsewhere they can be only if they stand out."""
    body, header, labels = grid.body, grid.header, grid.labels
    if header and labels and (grid.corner == "" or (grid.corner is None and are_names(header))):
        return 0
    numbered = header is not None and len(header) >= FEWEST_IN_A_PATTERN - 1 and is_counter(header)
    is_named = flags.header or numbered or (header and are_names(header))
    rows = body.values[evenly_spaced(len(body), SAMPLE)]
    if header and not (is_named or _stand_out(header, rows) or _are_codes(header, rows)):
        raise Misfit(Stage.KIND, "its first row holds numbers. If they are names, give --header.")
    if labels and not (flags.labels or are_names(labels) or _identify(grid)):
        raise Misfit(
            Stage.KIND, "its first column holds numbers. If they are labels, give --labels."
        )
    first = header if header else [*(labels or [])[:1], *body.cells(0, slice(None))]
    bare_corner = not first[0] and 1 < len(first) == len(set(first))
    wide = body.width >= FEWEST_IN_A_PATTERN - 1
    counts = header is None and wide and is_counter(body.cells(0, slice(None)))
    return int(bare_corner or counts)


def _stand_out(cells: list[str], others: np.ndarray) -> bool:
    """Whether numbers lie apart from the other lines, or run one way as few of those do."""
    values = as_values(cells)
    if np.isnan(values).any() or len(values) < 2 or 5 * len(set(cells)) < 4 * len(cells):
        return False
    steady = [
        np.abs(np.sign(np.diff(lines)).sum(axis=-1)) == len(values) - 1
        for lines in (values, others)
    ]
    runs = len(values) >= FEWEST_IN_A_PATTERN and steady[0] and steady[1].mean() < 0.5
    return bool(runs or (len(others) > 2 and lie_apart(values, others)))


def _are_codes(cells: list[str], others: np.ndarray) -> bool:
    """Whether numbers all differ and are above 0, and are unlike the other lines in some way."""
    values = as_values(cells)
    enough = min(len(cells) + 1, len(others)) >= FEWEST_IN_A_PATTERN and others.shape[1] == len(
        cells
    )
    if not enough or len(set(cells)) < len(cells) or not (values > 0).all():
        return False
    are_whole, all_whole = not (values % 1).any(), not (others % 1 > 0).any()
    if not are_whole:
        return all_whole
    ordered = np.sort(others, axis=1)
    alike = (np.diff(ordered) > 0).all(axis=1) & (ordered[:, 0] > 0) & ~(ordered % 1).any(axis=1)
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    return not alike.any() or bool(np.mean(values > 2 * high - low) >= FAR_OUT)


def _identify(grid: Grid) -> bool:
    """Whether the numbers in the first column could be labels."""
    some = evenly_spaced(len(grid.body), SAMPLE)
    labels, others = grid.labels or [], grid.body.values[some].T
    whole = len(labels) >= FEWEST_IN_A_PATTERN and all(map(NUMBERED.fullmatch, labels))
    if whole and len(set(labels)) == len(labels):
        return True
    cells = [labels[at] for at in some]
    values = as_values(cells)  # a measurement in its own unit lies apart too
    if identifies(grid.corner, values) or ((values % 1 > 0).any() and _are_codes(cells, others)):
        return True
    return (whole or bool((np.diff(values) > 0).all())) and _stand_out(cells, others)
