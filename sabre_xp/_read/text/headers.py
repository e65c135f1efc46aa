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
    if stop < 2 or top.shape[1] < 2 or 2 * np.sum(top[stop - 2] == TEXT) <= top.shape[1]:
        return sheet, []
    # Under a header, a line with a label and few words is an item with no entries.
    if sheet.kinds[stop - 1, 0] == TEXT and 2 * np.sum(top[stop - 1] == TEXT) <= top.shape[1]:
        return sheet, []
    upper, lower = (sheet.line(row).cells for row in (stop - 2, stop - 1))
    if len(upper) != len(lower) or sheet.numbers[stop - 1] - sheet.numbers[stop - 2] > 1:
        return sheet, []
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
