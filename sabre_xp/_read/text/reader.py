"""Find the delimiter of a text, and split it into a sheet."""

import csv
import re
from dataclasses import replace
from itertools import islice
from typing import IO, Any

import numpy as np

from ..._backend import require_memory
from ..._errors import InputError
from ..base import Flags, Found
from .bulk import Bulk, RawLines, split_off_bulk
from .decoding import as_utf8, with_plain_weights
from .filling import filled_sheet
from .numbers import MISSING_WORDS, count_numbers
from .phylip import is_count, phylip_lines
from .readings import interpret
from .sheet import Line, Sheet, Text, described, without_comments

DELIMITERS = ("\t", ";", ",", "|", " ")  # on a tie, the one least likely to occur inside a cell
SAMPLE_LINES, SAMPLE_BYTES = 200, 1000  # evenly spaced lines, and the start of each
FITTED_CELLS = 12  # of a line
BYTES_PER_SPLIT_BYTE = 24  # each short cell becomes a Python string on its way to a number
EXCELS_HINT = re.compile(r'"?sep=(.)"?\W*$')


def read_text(file: IO[bytes], flags: Flags) -> Found:
    """Return the matrix or the table in a file of text."""
    if flags.key is not None:
        raise InputError("--key does not apply to text, which holds one matrix. Leave it out.")
    try:
        sheet, flags, said = _sheet(file, flags)
    except csv.Error as error:
        raise InputError(f"its quotes do not pair up ({error}). Check them.") from error
    found = interpret(sheet, flags)
    return replace(
        found,
        layout=said.layout + found.layout,
        left_out=said.left_out + found.left_out,
        warnings=said.warnings + found.warnings,
    )


def read_lines(lines: list[Line], flags: Flags) -> Found:
    """Return the matrix or the table in lines that are already split into cells."""
    sheet, left_out = _without_comments(lines, None, [], flags, ",")
    found = interpret(sheet, flags)
    return replace(found, left_out=left_out + found.left_out)


def _sheet(file: IO[bytes], flags: Flags) -> tuple[Sheet, Flags, Found]:
    """Return a text as a sheet, the flags that it implies, and what is to be said of it so far."""
    content, notes = with_plain_weights(as_utf8(file, flags.encoding))
    raw = RawLines(content, flags.skip_rows or 0)
    delimiter = flags.delimiter
    number, first = next(raw.text(raw.all), (0, ""))
    if hint := EXCELS_HINT.match(first):
        delimiter = delimiter or hint[1]
        raw.all = range(number, raw.all.stop)

    plain = not (flags.table or flags.header or flags.labels is False or flags.layout == "pairs")
    if plain and delimiter in (None, " ", "\t") and (items := _phylip(raw)):
        flags = replace(flags, layout=items[1], header=False, labels=True, skip_rows=0)
        sheet, left_out = _without_comments(items[0], None, [], flags, " ")
        sheet, notes = _without_saturated(sheet)
        return sheet, flags, Found(None, "PHYLIP, ", left_out=left_out, warnings=notes)

    spaced = raw.all[:: -max(len(raw.all) // SAMPLE_LINES, 1)]
    sample = [line for _, line in raw.text(spaced, SAMPLE_BYTES) if line.strip()]
    sample = [line for line in sample if line.lstrip()[0] not in "#%"] or sample
    delimiter = delimiter or max(DELIMITERS, key=lambda one: _fitness(sample, one))
    text, bulk = split_off_bulk(raw, delimiter)
    lines = _lines(text, delimiter)
    seen = [_whole_cells(line, delimiter) for line in sample] if bulk else []
    sheet, left_out = _without_comments(lines, bulk, seen, flags, delimiter)
    return sheet, flags, Found(None, "", left_out=left_out, warnings=notes)


def _without_comments(
    lines: list[Line], bulk: Bulk | None, sample: list[list[str]], flags: Flags, delimiter: str
) -> tuple[Sheet, tuple[str, ...]]:
    """Return the sheet of the lines that are no comments, and in words what was left out."""
    lines, comments = without_comments(lines, delimiter)
    if not bulk and not any(any(line.cells) for line in lines):
        raise InputError("it is empty, so there is nothing to order.")
    skipped = [f"the first {flags.skip_rows} lines"] if flags.skip_rows else []
    sheet = filled_sheet(lines, bulk, sample, flags, delimiter)
    return sheet, (*skipped, *described(comments))


def _phylip(raw: RawLines) -> tuple[list[Line], str] | None:
    """Return the lines and the layout of a PHYLIP file, or None if the text is not one."""
    filled = (numbered for numbered in raw.text(raw.all) if numbered[1].strip())
    top = list(islice(filled, 1))
    if not top or not is_count(top[0][1]):
        return None
    require_memory(BYTES_PER_SPLIT_BYTE * len(raw.content), "Reading it", "Save it as .npy.")
    return phylip_lines([*top, *filled])


def _without_saturated(sheet: Sheet) -> tuple[Sheet, tuple[str, ...]]:
    """Return PHYLIP's entries with its -1 as missing, if no other is negative, and any warning."""
    entries = sheet.values[:, 1:]
    is_code = entries == -1
    if not is_code.any() or (is_code != (entries < 0)).any():
        return sheet, ()
    values = sheet.values.copy()
    values[:, 1:][is_code] = np.nan
    note = "PHYLIP writes -1 for a distance that it could not compute, so those count as missing."
    return replace(sheet, values=values), (note,)


def _lines(text: Text, delimiter: str) -> list[Line]:
    """Return the lines split into cells.

    A quoted cell may run over several lines, but a stray quote in a comment must not.
    """
    size = sum(len(line) for _, line in text)
    require_memory(BYTES_PER_SPLIT_BYTE * size, "Reading it", "Save it as .npy.")
    lines = [
        line.replace('"', "") if line[0] in "#%" and line.count('"') % 2 else line
        for _, line in text
    ]
    reader = _split(lines, delimiter)
    found = []
    done = 0
    for cells in reader:
        found.append(Line(text[done][0], [cell.strip() for cell in cells] or [""]))
        done = reader.line_num
    return found


def _split(lines: list[str], delimiter: str) -> Any:
    """Return a CSV reader of these lines. If spaces delimit, so do tabs."""
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line."""
    return [cell.strip() for cell in next(_split([line], delimiter))]


def _whole_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of a sampled line, without the last one if the line was cut short."""
    cells = _cells(line, delimiter)
    return cells if line.endswith("\n") else cells[:-1]


def _fitness(lines: list[str], delimiter: str) -> tuple[bool, float, int]:
    """Return a key by which the right delimiter sorts last.

    That one splits the lines, and leaves cells that are numbers.
    """
    rows = [_cells(line, delimiter) for line in lines]
    # A row may begin with a label, and a pair with two.
    entries = (row[2:] if len(row) == 3 else row[1:] for row in rows)
    filled = ([cell for cell in row if cell.lower() not in MISSING_WORDS] for row in entries)
    cells = [cell for row in filled for cell in row[:FITTED_CELLS]]
    splits = sum(len(row) > 1 for row in rows)
    share = count_numbers(cells) / len(cells) if cells else 0
    return 2 * splits >= len(rows) and share > 0.3, round(share, 1), splits
