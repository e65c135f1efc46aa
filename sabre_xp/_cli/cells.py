"""Turn text or a workbook into rows of cells, each cell as text."""

import codecs
import csv
import io
import re
import warnings
from argparse import Namespace
from typing import IO
from unicodedata import normalize

from .._backend import require_memory
from .._errors import InputError, SeriationWarning
from .numbers import decimal_mark, is_entry, is_number

Rows = list[list[str]]

DELIMITERS = ("\t", ";", ",", "|", " ")  # on a tie, the one least likely to occur inside a cell
SAMPLE_LINES = 60
BYTES_PER_CELL = 200
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def text_rows(content: bytes, options: Namespace) -> tuple[Rows, str]:
    """The rows that are not blank, and the decimal mark."""
    text = _decoded(content, options.encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError("this is not text, .npy, .npz or .xlsx. If it is text, give --encoding.")
    lines = io.StringIO(text, newline=None).readlines()[options.skip_rows :]
    delimiter = options.delimiter
    if lines and (hint := re.match(r'"?sep=(.)"?\W*$', lines[0])):  # Excel's own marker
        delimiter, lines = delimiter or hint[1], lines[1:]
    lines = [line for line in lines if line.strip() and not re.match(r"[#%]+(\s|$)[^\t]*$", line)]
    try:
        delimiter = delimiter or max(DELIMITERS, key=lambda one: _fitness(lines, one))
        rows = _tidied(_split(lines, delimiter))
    except csv.Error as error:
        raise InputError(f"its quotes do not pair up ({error}). Check them.") from error
    return rows, options.decimal or decimal_mark(rows, delimiter)


def workbook_rows(file: IO[bytes], options: Namespace) -> tuple[Rows, str]:
    import pandas as pd

    with pd.ExcelFile(file, engine="openpyxl") as workbook:
        sheets = {sheet.title: sheet for sheet in workbook.book.worksheets}
        if options.key is not None and options.key not in sheets:
            raise InputError(f"it has no sheet {options.key!r}. --key takes {list(sheets)}.")
        shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        found = {}
        for name in shown if options.key is None else [options.key]:
            cells = (sheets[name].max_row or 0) * (sheets[name].max_column or 0)
            require_memory(BYTES_PER_CELL * cells, f"The sheet {name!r}", "Save it as CSV or .npy.")
            frame = workbook.parse(name, header=None, dtype=str, na_filter=False)
            rows = frame.to_numpy(dtype=object, na_value="#N/A")[options.skip_rows :].tolist()
            found[name] = _tidied([row for row in rows if any(row)])
    tables = {name: rows for name, rows in found.items() if sum(map(_numbers_in, rows)) > 3}
    if len(tables) > 1:
        raise InputError(f"several sheets hold numbers. Choose with --key: {list(tables)}.")
    rows = next(iter((tables or found).values()), [])
    return rows, options.decimal or decimal_mark(rows, ",")


def _decoded(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:200]
    if not marked and start.count(0) > len(start) // 3:
        marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or marked or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding or marked:
            raise InputError(f"it cannot be decoded ({error}). Check --encoding.") from error
    if 0 not in content:
        warnings.warn(
            "The file is not UTF-8, and was read as Windows-1252. The order is unaffected, but if "
            "labels look wrong, give --encoding.",
            SeriationWarning,
            stacklevel=1,
        )
    return content.decode("cp1252", errors="backslashreplace")


def _split(lines: list[str], delimiter: str) -> Rows:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _tidied(rows: Rows) -> Rows:
    """Without blank rows and columns, unless they are those of items with no entries."""
    rows = [[normalize("NFC", cell.strip()) for cell in row] for row in rows]
    blank_rows = {at for at, row in enumerate(rows) if not any(row)}
    width = max(map(len, rows), default=0)
    blank_columns = {
        at for at in range(width) if not any(at < len(row) and row[at] for row in rows)
    }
    if blank_rows == blank_columns and len(rows) == width and not any(map(_has_text, rows[:3])):
        return rows
    kept = [row for at, row in enumerate(rows) if at not in blank_rows]
    if not blank_columns:
        return kept
    return [[cell for at, cell in enumerate(row) if at not in blank_columns] for row in kept]


def _has_text(row: list[str]) -> bool:
    return not all(map(is_entry, row))


def _numbers_in(row: list[str]) -> int:
    return sum(is_number(cell) for cell in row)


def _fitness(lines: list[str], delimiter: str) -> tuple[bool, float, int]:
    """The right delimiter splits the lines, and leaves cells that are numbers."""
    step = max(1, len(lines) // SAMPLE_LINES)
    rows = [row[:SAMPLE_LINES] for line in lines[::-step] for row in _split([line], delimiter)]
    # A row may begin with a label, and a pair with two.
    cells = [cell.strip() for row in rows for cell in row[1 + (len(row) == 3) :] if cell.strip()]
    splits = sum(len(row) > 1 for row in rows)
    share = _numbers_in(cells) / len(cells) if cells else 0
    return 2 * splits >= len(rows) and share > 0.3, round(share, 1), splits
