"""Excel workbooks, whose sheets are read as text is."""

import zipfile
from itertools import accumulate
from typing import IO, Any
from unicodedata import normalize

from .._backend import require_memory
from .._errors import InputError
from .base import Flags, Found
from .text import Line, count_numbers, read_lines

BYTES_PER_XML_BYTE = 6


def read_workbook(file: IO[bytes], flags: Flags) -> Found:
    """Return what the sheet of --key holds, or else the only visible sheet with numbers."""
    import openpyxl

    # The size that a sheet declares takes in every cell that was ever formatted.
    unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
    require_memory(BYTES_PER_XML_BYTE * unpacked, "The workbook", "Save its sheet as CSV.")
    workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    if flags.key is not None and flags.key not in sheets:
        raise InputError(f"it has no sheet {flags.key!r}. --key takes {list(sheets)}.")
    shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    names = shown if flags.key is None else [flags.key]
    found = {name: _lines(sheets[name], flags.skip_rows or 0) for name in names}
    filled = [name for name, lines in found.items() if _holds_numbers(lines)]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers. Choose with --key: {filled}.")
    return read_lines(next((found[name] for name in filled or found), []), flags)


def _holds_numbers(lines: list[Line]) -> bool:
    """Return whether these lines hold more numbers than a sheet of notes does."""
    return any(count > 3 for count in accumulate(count_numbers(cells) for _, cells in lines))


def _lines(sheet: Any, skipped: int) -> list[Line]:
    """Return the lines of a sheet that are not blank, padded to one length."""
    sheet.reset_dimensions()
    lines = []
    for number, row in enumerate(sheet.iter_rows(min_row=1), start=1):
        cells = [_text(cell) for cell in row] if number > skipped else []
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(Line(number, cells))
    width = max((len(line.cells) for line in lines), default=0)
    require_memory(8 * width * len(lines), f"The sheet {sheet.title!r}", "Clear its far cells.")
    return [Line(number, cells + [""] * (width - len(cells))) for number, cells in lines]


def _text(cell: Any) -> str:
    """Return a cell as a CSV file would have it. A formula's error counts as missing."""
    if cell.value is None or cell.data_type == "e":
        return "" if cell.value is None else "#N/A"
    is_whole = isinstance(cell.value, float) and cell.value.is_integer()
    return normalize("NFC", str(int(cell.value) if is_whole else cell.value).strip())
