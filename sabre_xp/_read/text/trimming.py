"""Take rows and columns out of a sheet: blank ones, those that flags name, and extra headers."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..base import Flags
from .sheet import EMPTY, NUMBER, TEXT, Sheet, as_slice, described

HEADER_LINES = 30  # the names of the columns are looked for this far down
UNIT = re.compile(r"\(.*\)|\[.*\]|.*[/%°].*|\S{0,3}")


def without_blanks(sheet: Sheet) -> Sheet:
    """Return the sheet without its blank rows and columns.

    They stay if they are those of unlabelled items with no entries.
    """
    rows = _filled_rows(sheet)
    columns = sheet.filled_columns()
    if rows.all() and columns.all():
        return sheet
    is_bare = (sheet.kinds[:, :3] != TEXT).all(axis=1)
    if is_bare.any() and (sheet.lengths[is_bare] == is_bare.sum()).all():
        bare = sheet.rows(is_bare)
        last = int(is_bare.sum()) - 1
        filled = _filled_rows(bare), bare.filled_columns()[: last + 1]
        blanks = tuple(np.flatnonzero(~each).tolist() for each in filled)
        # The same rows and columns are blank, or just the two at the tips of a strict triangle.
        if blanks[0] == blanks[1] or blanks in (([0], [last]), ([last], [0])):
            return sheet.rows(rows | is_bare)
    return _kept(sheet, rows, columns)


def _filled_rows(sheet: Sheet) -> np.ndarray:
    """Return which rows have any cell that is not empty."""
    first = sheet.kinds[:, 0] != EMPTY
    first[~first] = sheet.kinds[~first].any(axis=1)
    return first


def _kept(sheet: Sheet, rows: np.ndarray, columns: np.ndarray) -> Sheet:
    """Return the sheet of the rows and columns that these masks pick."""
    return sheet.rows(as_slice(np.flatnonzero(rows))).columns(as_slice(np.flatnonzero(columns)))


def after_columns(sheet: Sheet, flags: Flags) -> tuple[Sheet, Flags, list[str]]:
    """Return the columns that --columns picks, the flags that it implies, and what went."""
    assert flags.columns
    row, width, words = _aligned_header(sheet, flags.columns)
    picked = [column_number(name, sheet.line(row).cells, width) for name in flags.columns]
    kept = sheet.columns(picked)
    short = np.flatnonzero(sheet.lengths <= max(picked))
    # A line that is too short may be a title. It keeps its first cells, but is no pair.
    for name in ("codes", "values", "kinds"):
        getattr(kept, name)[short] = getattr(sheet.widened(3), name)[short, : len(picked)]
    kept.lengths[short] = np.minimum(sheet.lengths[short], len(picked) - 1)
    others = [f"{width - len(picked)} more columns"] if width > len(picked) else []
    return kept, replace(flags, header=True if words else flags.header), others


def after_drop(sheet: Sheet, names: Sequence[str]) -> tuple[Sheet, list[str]]:
    """Return the sheet without these columns and the rows of these labels, and what went."""
    row, width, words = _aligned_header(sheet, names)
    header = sheet.line(row).cells
    goes = sheet.columns([0]).holds(words)[:, 0]
    goes[row] = False
    lines = [sheet.line(at) for at in np.flatnonzero(goes).tolist()]
    only_rows = {line.cells[0] for line in lines} - set(header)
    columns = [name for name in names if name not in only_rows]
    kept = np.ones(sheet.width, bool)
    kept[[column_number(name, header, width) for name in columns]] = False
    gone = [f"column {name}" for name in columns] + described(lines)
    return _kept(sheet, ~goes, kept), gone


def _aligned_header(sheet: Sheet, names: Sequence[str]) -> tuple[int, int, set[str]]:
    """Return the row that names the columns, their count, and the names that are no numbers.

    A header that is one cell short is moved over in the sheet itself.
    """
    width = int(np.bincount(sheet.lengths).argmax())
    words = {name for name in names if not (name.isdecimal() and int(name) <= width)}
    lines = {row: sheet.line(row).cells for row in range(min(HEADER_LINES, len(sheet)))}
    top = [row for row, cells in lines.items() if len(cells) >= width - 1 and any(cells[1:])]
    row = ([row for row in top if words & set(lines[row][1:])] or top or [0])[0]
    if sheet.lengths[row] == width - 1 and len(sheet) > 2:  # R gives its row labels no heading
        for part in (sheet.codes, sheet.values, sheet.kinds):
            part[row] = np.roll(part[row], 1)
        sheet.lengths[row] = width
    return row, max(width, int(sheet.lengths[row])), words


def column_number(name: str, header: list[str], width: int) -> int:
    """Return the index of the column that a name, or a number from 1, means.

    A number that is too large for that may be a column's name.
    """
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    for spellings in (header, [cell.removeprefix("#") for cell in header]):
        if name in spellings:
            return spellings.index(name)
    raise InputError(
        f"it has no column {name!r}. Give a number from 1 to {width}, or a name such as those in "
        f"{header[:12]}."
    )


def with_one_header(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """Return a table's sheet with only the header line that has the names, and what went.

    The others are lines of units, of groups of columns, and of the name of the labels.
    """
    top = sheet.kinds[:HEADER_LINES, 1:]
    has_numbers = (top == NUMBER).any(axis=1)
    first = int(np.argmax(has_numbers))
    names_index = first > 2 and not top[first - 1].any()  # pandas does so on a line of its own
    stop = first - 1 if names_index else first
    if stop < 2 or top.shape[1] < 2 or 2 * np.sum(top[stop - 2] == TEXT) <= top.shape[1]:
        return sheet, []
    # Under a header, a line with a label and few words is an item with no entries.
    if sheet.kinds[stop - 1, 0] == TEXT and 2 * np.sum(top[stop - 1] == TEXT) <= top.shape[1]:
        return sheet, []
    upper, lower = (sheet.line(row).cells for row in (stop - 2, stop - 1))
    if len(upper) != len(lower) or sheet.numbers[stop - 1] - sheet.numbers[stop - 2] > 1:
        return sheet, []
    # Of the last two lines above the numbers, keep the one that has the names.
    gone = [*range(stop, first)] if not _are_names(upper) and _are_names(lower) else []
    if _are_names(upper) and (not _are_names(lower) or _are_units(lower, upper)):
        gone.append(stop - 1)
    lines = described([sheet.line(row) for row in sorted(gone)])
    return (sheet.rows(np.delete(np.arange(len(sheet)), gone)) if gone else sheet), lines


def _are_names(cells: list[str]) -> bool:
    """Return whether the cells after the first are all filled, and all differ."""
    return all(cells[1:]) and len(set(cells[1:])) == len(cells) - 1


def _are_units(cells: list[str], names: list[str]) -> bool:
    """Return whether a line holds the units of the `names` above it."""
    unlabelled = cells[0].lower().startswith("unit") or (not cells[0] and bool(names[0]))
    return unlabelled or (not cells[0] and all(map(UNIT.fullmatch, cells[1:])))
