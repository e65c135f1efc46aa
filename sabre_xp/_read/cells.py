"""Turn text or a workbook into lines of cells, and have them interpreted."""

import codecs
import csv
import io
import re
import warnings
from dataclasses import replace
from typing import IO, Any
from unicodedata import normalize

from .._backend import require_memory
from .._errors import InputError, SeriationWarning
from .found import Flags, Found
from .numbers import is_entry, is_number
from .phylip import Text, phylip_lines
from .readings import interpret
from .sheet import Line, Sheet, described, with_columns

DELIMITERS = ("\t", ";", ",", "|", " ")  # on a tie, the one least likely to occur inside a cell
SAMPLE_LINES = 60
BYTES_PER_CELL = 200
BYTES_PER_TEXT_BYTE = 24  # each short cell becomes a Python string on its way to a number
ATTRIBUTES = re.compile(r"\{('.*)?\}(?=\s*$)")  # as networkx writes them after an edge
WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,)}]+)")
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(file: IO[bytes], flags: Flags) -> Found:
    if flags.key is not None:
        raise InputError("--key does not apply to text, which holds one matrix. Leave it out.")
    content = bytearray()
    while chunk := file.read(2**26):
        content += chunk
        require_memory(BYTES_PER_TEXT_BYTE * len(content), "Reading it", "Save it as .npy.")
    whole = _decoded(bytes(content), flags.encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in whole:
        raise InputError("this is not text, or any known format. If it is text, give --encoding.")
    numbered = list(enumerate(io.StringIO(normalize("NFC", whole), newline=None), start=1))
    text = [(number, line) for number, line in numbered[flags.skip_rows :] if line.strip(" \n")]
    delimiter = flags.delimiter
    if text and (hint := re.match(r'"?sep=(.)"?\W*$', text[0][1])):  # Excel's own marker
        delimiter, text = delimiter or hint[1], text[1:]
    if "}" in whole:
        text = [(number, ATTRIBUTES.sub(_weight, line)) for number, line in text]

    filled = [(number, line) for number, line in text if line.strip()]
    plain = not (flags.table or flags.header or flags.labels is False or flags.layout == "pairs")
    if plain and delimiter in (None, " ", "\t") and (items := phylip_lines(filled)):
        known = replace(flags, layout=items[1], header=False, labels=True, skip_rows=0)
        found = _interpreted(items[0], known, " ")
        return replace(found, layout=f"PHYLIP, {found.layout}")
    try:
        sample = [line for _, line in filled if line.lstrip()[0] not in "#%"] or [
            line for _, line in filled
        ]
        delimiter = delimiter or max(DELIMITERS, key=lambda one: _fitness(sample, one))
        return _interpreted(_lines(text, delimiter), flags, delimiter)
    except csv.Error as error:
        raise InputError(f"its quotes do not pair up ({error}). Check them.") from error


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
        name for name, lines in found.items() if sum(_numbers_in(line.cells) for line in lines) > 3
    ]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers. Choose with --key: {filled}.")
    return _interpreted(next((found[name] for name in filled or found), []), flags, ",")


def _interpreted(lines: list[Line], flags: Flags, delimiter: str) -> Found:
    lines, comments = _without_comments(lines, delimiter)
    if not any(any(line.cells) for line in lines):
        raise InputError("it is empty, so there is nothing to order.")
    skipped = [f"the first {flags.skip_rows} lines"] if flags.skip_rows else []
    lines, flags, dropped = with_columns(lines, flags)
    if not (lines := _tidied(lines)):
        raise InputError("nothing is left of it. Check --drop and --columns.")
    found = interpret(Sheet.of(lines, flags.decimal, delimiter), flags)
    return replace(found, left_out=(*skipped, *described(comments), *dropped, *found.left_out))


def _weight(attributes: re.Match[str]) -> str:
    return found[1] if (found := WEIGHT.search(attributes[0])) else "1"


def _without_comments(lines: list[Line], delimiter: str) -> tuple[list[Line], list[Line]]:
    """A line that begins with # or % stays if it has a label, and cells as the lines near it do."""
    marked = [line.cells[0].startswith(("#", "%")) for line in lines]
    kept, comments, width = (
        [],
        [],
        next((len(line.cells) for line, mark in zip(lines, marked) if not mark), 0),
    )
    for line, mark in zip(lines, marked):
        label, filled = line.cells[0].lstrip("#% "), sum(map(bool, line.cells))
        labelled = not is_number(label) or (
            line.cells[0][1:].isdigit() and delimiter != " " and not is_number(lines[-1].cells[0])
        )
        fits = (
            filled > 1 and len(line.cells) >= width - 1 and labelled and (label or delimiter != " ")
        )
        if (
            mark
            and not is_entry(line.cells[0])
            and not (fits and (delimiter != " " or len(line.cells) <= width + 1))
        ):
            comments.append(line)
        else:
            kept.append(line)
            width = len(line.cells)
    return kept, comments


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


def _lines(text: Text, delimiter: str) -> list[Line]:
    """A quoted cell may run over several lines, but a stray quote in a comment must not."""
    lines = [
        line.replace('"', "") if line[0] in "#%" and line.count('"') % 2 else line
        for _, line in text
    ]
    reader, found, done = _split(lines, delimiter), [], 0
    for cells in reader:
        found.append(Line(text[done][0], [cell.strip() for cell in cells] or [""]))
        done = reader.line_num
    return found


def _split(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _tidied(lines: list[Line]) -> list[Line]:
    """Without blank rows and columns, unless they are those of items with no entries."""
    if _blanks(lines) == (set(), set()):
        return lines
    bare = [line for line in lines if not _has_text(line.cells[:3])]
    if bare and {len(line.cells) for line in bare} == {len(bare)}:
        rows, columns, last = *_blanks(bare), len(bare) - 1
        if rows == columns or (rows, columns) in (({0}, {last}), ({last}, {0})):
            kept = {line.number for line in bare}
            return [line for line in lines if any(line.cells) or line.number in kept]
    rows, columns = _blanks(lines)
    return [
        Line(line.number, [cell for at, cell in enumerate(line.cells) if at not in columns])
        if columns
        else line
        for row, line in enumerate(lines)
        if row not in rows
    ]


def _blanks(lines: list[Line]) -> tuple[set[int], set[int]]:
    width = max(len(line.cells) for line in lines)
    return (
        {at for at, line in enumerate(lines) if not any(line.cells)},
        {at for at in range(width) if not any(at < len(cells) and cells[at] for _, cells in lines)},
    )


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
