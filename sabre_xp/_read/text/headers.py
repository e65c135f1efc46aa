"""Several lines of headings above a table, of which one has the names."""

import re

import numpy as np

from .lines import described
from .sheet import NUMBER, TEXT, Sheet

MOST_LINES = 30  # from the top
UNIT = re.compile(r"\(.*\)|\[.*\]|.*[/%°].*|\S{0,3}")


def with_one_header(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """Without the lines of units, of groups of columns, and of the name of the labels."""
    top = sheet.kinds[:MOST_LINES, 1:]
    has_numbers = (top == NUMBER).any(axis=1)
    first = int(np.argmax(has_numbers))
    stop = first - (first > 2 and not top[first - 1].any())  # pandas names its index on a line
    rows = [row for row in range(stop) if 2 * np.sum(top[row] == TEXT) > top.shape[1]]
    if len(rows) < 2 or rows[-2:] != [stop - 2, stop - 1] or top.shape[1] < 2:
        return sheet, []
    upper, lower = (sheet.line(row).cells for row in rows[-2:])
    gone = [*range(stop, first)] if not _are_names(upper) and _are_names(lower) else []
    if _are_names(upper) and (not _are_names(lower) or _are_units(lower, upper)):
        gone.append(stop - 1)
    lines = described([sheet.line(row) for row in sorted(gone)])
    return (sheet.rows(np.delete(np.arange(len(sheet)), gone)) if gone else sheet), lines


def _are_names(cells: list[str]) -> bool:
    return all(cells[1:]) and len(set(cells[1:])) == len(cells) - 1


def _are_units(cells: list[str], names: list[str]) -> bool:
    unlabelled = cells[0].lower().startswith("unit") or (not cells[0] and bool(names[0]))
    return unlabelled or (not cells[0] and all(map(UNIT.fullmatch, cells[1:])))
