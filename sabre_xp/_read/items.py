"""The files that name items: pairs for `--before`, and known values for `--known`."""

import csv
import re
import zipfile
from collections.abc import Container
from typing import IO, Any

from .._errors import InputError
from .base import Flags
from .files import opened
from .text import DELIMITERS, as_utf8
from .text.numbers import MISSING_WORDS, decimal_mark, is_number, to_number

# A column may be named for its own item, or for how the first item relates to the second.
LATER = re.compile(r"later|after|younger|newer|successor", re.I)
EARLIER = re.compile(r"(earlier|older|predecessor)(?![\W_]*(than|of))", re.I)
FIRST = re.compile(r"before|earlier|older|predecessor", re.I)
IS_LATER = re.compile(
    r"(is[\W_]*)?((later|younger|newer)[\W_]*than|after|follows|cuts|overlies|postdates)", re.I
)
ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9:.]+(Z|[-+][0-9:]+)?)?")

Lines = list[tuple[int, list[str]]]
"""The number and the cells of each line."""


def read_before(
    path: str, items: Container[str], flags: Flags
) -> tuple[list[list[str]], list[str]]:
    """Return the pairs in a file, and its header: a first line that names none of the `items`."""
    with opened(path) as file:
        text, what = _lines_of(file, flags), "the earlier item and the later one"
        lines, header, _ = _two_columns(text, items, "pairs", what)
        _require_earlier_first(header)
        return [cells for _, cells in lines], header


def read_known(path: str, items: Container[str], flags: Flags) -> list[tuple[str, Any]]:
    """Return the items in a file with their values, which are all numbers or all dates.

    An item with an empty or missing value is left out.
    """
    with opened(path) as file:
        text, what = _lines_of(file, flags), "an item and its number or date"
        lines, header, delimiter = _two_columns(text, items, "values", what, may_lack_second=True)
        is_filled = len(header) == 2 and header[0]
        if is_filled and (is_number(header[1]) or ISO_DATE.fullmatch(header[1])):
            lines.insert(0, (1, header))  # it is data, though its item is misspelt
        lines = [(number, cells) for number, cells in lines if _has_value(cells)]
        decimal = flags.decimal or decimal_mark(((cells[1], 1) for _, cells in lines), delimiter)
        return [(cells[0], _value(cells[1], decimal, number)) for number, cells in lines]


def _lines_of(file: IO[bytes], flags: Flags) -> list[str]:
    """Return the lines of a file, which may be in Unicode or in the main file's encoding."""
    if zipfile.is_zipfile(file):
        raise InputError("this is a workbook or an archive. Save its two columns as CSV.")
    file.seek(0)
    return as_utf8(file, code_page=flags.encoding).decode().split("\n")


def _has_value(cells: list[str]) -> bool:
    """Return whether a line has a second cell, and that does not say that the value is missing."""
    return len(cells) > 1 and cells[1].lower() not in MISSING_WORDS


def _value(cell: str, decimal: str, line: int) -> Any:
    """Return the number or the date in a cell of this line."""
    import pandas as pd

    try:
        value = pd.Timestamp(cell) if ISO_DATE.fullmatch(cell) else to_number(cell, decimal)
    except ValueError as error:
        raise InputError(f"the date {cell!r} in line {line} does not exist. Mend it.") from error
    if value is None:
        raise InputError(
            f"{cell!r} in line {line} is no number or date. Write a date as 1850-12-31, and a year "
            "before the common era as a negative number."
        )
    return value


def _two_columns(
    text: list[str], items: Container[str], what: str, meaning: str, may_lack_second: bool = False
) -> tuple[Lines, list[str], str]:
    """Return the lines of a file of two columns, its header, and its delimiter."""
    readings = {delimiter: _split(text, delimiter, items) for delimiter in DELIMITERS}
    delimiter = max(readings, key=lambda delimiter: _fitness(readings[delimiter], items))
    lines = readings[delimiter]
    if not lines:
        raise InputError(f"it has no {what}. Give a line for each, with {meaning}.")
    header: list[str] = []
    if len(lines) > 1 and not _names_an_item(lines[0][1], items):
        _, header = lines.pop(0)
        number, cells = lines[0]
        if not _names_an_item(cells, items):
            raise InputError(
                f"line {number} ({', '.join(cells)}) names no item. Spell items as they are "
                "printed. Only one header may stand above them, so begin any title with #."
            )
    for number, cells in lines:
        if len(cells) > 2 or not cells[0] or (len(cells) == 1 and not may_lack_second):
            count = "1 cell" if len(cells) == 1 else f"{len(cells)} cells"
            count += "" if all(cells) else ", of which some are empty"
            raise InputError(
                f"line {number} has {count}. Give two on each line, between a comma or a tab: "
                f"{meaning}."
            )
    return lines, header, delimiter


def _names_an_item(cells: list[str], items: Container[str]) -> bool:
    """Return whether any cell of a line is one of the items."""
    return any(cell in items for cell in cells)


def _require_earlier_first(header: list[str]) -> None:
    """Raise if a header says that the later item of each pair stands first."""
    if len(header) != 2:
        return
    first, second = header
    relates_as_later = IS_LATER.match(second) and not FIRST.match(first)
    if LATER.match(first) or EARLIER.match(second) or relates_as_later:
        raise InputError(
            f"its header, {', '.join(header)}, says that the later item is first, but --before "
            "takes the earlier item first. Swap the columns. To order from late to early, delete "
            "the header, and if the earlier item is first, name the columns earlier and later."
        )


def _split(text: list[str], delimiter: str, items: Container[str]) -> Lines:
    """Return the number and the cells of each line that is no comment.

    An empty cell keeps its place, unless it ends its line or its whole column is empty.
    """
    lines = []
    for number, line in enumerate(text, start=1):
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        filled = {at: cell.strip() for at, cell in enumerate(cells) if cell.strip()}
        first = next(iter(filled.values()), "#")
        if filled and (first in items or not first.startswith("#")):
            lines.append((number, filled))
    used = sorted({at for _, filled in lines for at in filled})
    return [
        (number, [filled.get(at, "") for at in used if at <= max(filled)])
        for number, filled in lines
    ]


def _fitness(lines: Lines, items: Container[str]) -> tuple[int, int]:
    """Return how well a delimiter has split the lines: the items found, and then the pairs."""
    known = sum(cell in items for _, cells in lines for cell in cells)
    return known, sum(len(cells) == 2 for _, cells in lines)
