"""Decode text, and split it into lines of cells."""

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
from .lines import Line
from .numbers import count_numbers
from .phylip import Text, phylip_lines
from .readings import interpret

DELIMITERS = ("\t", ";", ",", "|", " ")  # on a tie, the one least likely to occur inside a cell
SAMPLE_LINES = 60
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
    whole = decoded(bytes(content), flags.encoding).lstrip("\ufeff").rstrip("\x1a\x00")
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
        found = interpret(items[0], known, " ")
        return replace(found, layout=f"PHYLIP, {found.layout}")
    try:
        sample = [line for _, line in filled if line.lstrip()[0] not in "#%"] or [
            line for _, line in filled
        ]
        delimiter = delimiter or max(DELIMITERS, key=lambda one: _fitness(sample, one))
        return interpret(_lines(text, delimiter), flags, delimiter)
    except csv.Error as error:
        raise InputError(f"its quotes do not pair up ({error}). Check them.") from error


def _weight(attributes: re.Match[str]) -> str:
    return found[1] if (found := WEIGHT.search(attributes[0])) else "1"


def decoded(content: bytes, encoding: str | None) -> str:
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


def _fitness(lines: list[str], delimiter: str) -> tuple[bool, float, int]:
    """The right delimiter splits the lines, and leaves cells that are numbers."""
    step = max(1, len(lines) // SAMPLE_LINES)
    rows = [row[:SAMPLE_LINES] for line in lines[::-step] for row in _split([line], delimiter)]
    # A row may begin with a label, and a pair with two.
    cells = [cell.strip() for row in rows for cell in row[1 + (len(row) == 3) :] if cell.strip()]
    splits = sum(len(row) > 1 for row in rows)
    share = count_numbers(cells) / len(cells) if cells else 0
    return 2 * splits >= len(rows) and share > 0.3, round(share, 1), splits
