"""Excel workbooks, whose sheets are read as text is."""

from typing import IO
from unicodedata import normalize

from .._backend import require_memory
from .._errors import InputError
from .found import Flags, Found
from .lines import Line
from .numbers import count_numbers
from .readings import interpret

BYTES_PER_CELL = 200


def read_workbook(file: IO[bytes], flags: Flags) -> Found:
    import pandas as pd

    with pd.ExcelFile(file, engine="openpyxl") as workbook:
        sheets = {sheet.title: sheet for sheet in workbook.book.worksheets}
        if flags.key is not None and flags.key not in sheets:
            raise InputError(f"it has no sheet {flags.key!r}. --key takes {list(sheets)}.")
        shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        found = {}
        for name in shown if flags.key is None else [flags.key]:
            cells = (sheets[name].max_row or 0) * (sheets[name].max_column or 0)
            require_memory(BYTES_PER_CELL * cells, f"The sheet {name!r}", "Save it as CSV or .npy.")
            frame = workbook.parse(name, header=None, dtype=str, na_filter=False)
            rows = enumerate(frame.to_numpy(dtype=object, na_value="#N/A").tolist(), start=1)
            found[name] = [
                Line(number, [normalize("NFC", cell.strip()) for cell in row])
                for number, row in list(rows)[flags.skip_rows :]
                if any(row)
            ]
    filled = [
        name for name, lines in found.items() if sum(count_numbers(cells) for _, cells in lines) > 3
    ]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers. Choose with --key: {filled}.")
    return interpret(next((found[name] for name in filled or found), []), flags, ",")
