"""Take rows and columns out of a sheet: those that the flags name, and blank ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..found import Flags
from .lines import described
from .sheet import EMPTY, TEXT, Sheet, as_slice

HEADER_LINES = 30  # a column's name is looked for this far down


def without_blanks(sheet: Sheet) -> Sheet:
    """Blank rows and columns go, unless they are those of unlabelled items with no entries."""
    rows, columns = _filled_rows(sheet), sheet.filled_columns()
    if rows.all() and columns.all():
        return sheet
    is_bare = (sheet.kinds[:, :3] != TEXT).all(axis=1)
    if is_bare.any() and (sheet.lengths[is_bare] == is_bare.sum()).all():
        bare, last = sheet.rows(is_bare), int(is_bare.sum()) - 1
        filled = _filled_rows(bare), bare.filled_columns()[: last + 1]
        blanks = tuple(np.flatnonzero(~each).tolist() for each in filled)
        if blanks[0] == blanks[1] or blanks in (([0], [last]), ([last], [0])):
            return sheet.rows(rows | is_bare)
    return _kept(sheet, rows, columns)


def _filled_rows(sheet: Sheet) -> np.ndarray:
    first = sheet.kinds[:, 0] != EMPTY
    first[~first] = sheet.kinds[~first].any(axis=1)
    return first


def _kept(sheet: Sheet, rows: np.ndarray, columns: np.ndarray) -> Sheet:
    return sheet.rows(as_slice(np.flatnonzero(rows))).columns(as_slice(np.flatnonzero(columns)))


def after_columns(sheet: Sheet, flags: Flags) -> tuple[Sheet, Flags, list[str]]:
    """The pairs that --columns picks, what that says of the header, and what went."""
    assert flags.columns
    row, width, words = _aligned_header(sheet, flags.columns)
    picked = [column_number(name, sheet.line(row).cells, width) for name in flags.columns]
    kept, short = sheet.columns(picked), np.flatnonzero(sheet.lengths <= max(picked))
    # A line that is too short may be a title. It keeps its first cells, but is no pair.
    for name in ("codes", "values", "kinds"):
        getattr(kept, name)[short] = getattr(sheet.widened(3), name)[short, : len(picked)]
    kept.lengths[short] = np.minimum(sheet.lengths[short], len(picked) - 1)
    others = [f"{width - len(picked)} more columns"] * (width > len(picked))
    return kept, replace(flags, header=True if words else flags.header), others


def after_drop(sheet: Sheet, names: Sequence[str]) -> tuple[Sheet, list[str]]:
    """Without these columns and the rows of these labels, and what went."""
    row, width, words = _aligned_header(sheet, names)
    header, goes = sheet.line(row).cells, sheet.columns([0]).holds(words)[:, 0]
    goes[row] = False
    lines = [sheet.line(at) for at in np.flatnonzero(goes).tolist()]
    only_rows = {line.cells[0] for line in lines} - set(header)
    columns = [name for name in names if name not in only_rows]
    kept = np.ones(sheet.width, bool)
    kept[[column_number(name, header, width) for name in columns]] = False
    gone = [f"column {name}" for name in columns] + described(lines)
    return _kept(sheet, ~goes, kept), gone


def _aligned_header(sheet: Sheet, names: Sequence[str]) -> tuple[int, int, set[str]]:
    """The row that would name the columns, their count, and the names that are no numbers.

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
    """From 0. A number counts from 1, unless there are fewer columns and one has it as a name."""
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    for spellings in (header, [cell.removeprefix("#") for cell in header]):
        if name in spellings:
            return spellings.index(name)
    raise InputError(
        f"it has no column {name!r}. Give a number from 1 to {width}, or a name such as those in "
        f"{header[:12]}."
    )
