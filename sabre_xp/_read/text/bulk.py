"""The plain lines in the middle of a large text, which pandas' C parser reads.

All other lines are split in Python, so a file is read the same at any size.
"""

import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._backend import spans
from .lines import Text

SMALL = 2**20  # bytes; so few are read sooner than pandas is imported
EDGE_LINES, EDGE_BYTES, FEWEST_EDGE_LINES = 40, 2**14, 3  # at either end, for titles and headings
SCANNED_BYTES, PARSED_CELLS, FEWEST_PARSED_LINES = 2**20, 2**19, 256  # at a time
WIDE = 50  # columns
NEWLINE, QUOTE, SPACE, TAB = b'\n" \t'


class RawLines:
    """The lines of some UTF-8, counted from 0, of which the first `skipped` do not count."""

    def __init__(self, content: bytes, skipped: int) -> None:
        self.content, self.bytes = content, np.frombuffer(content, np.uint8)
        blocks = spans(len(content), SCANNED_BYTES)
        ends = [np.flatnonzero(self.bytes[some] == NEWLINE) + some.start + 1 for some in blocks]
        self.starts = np.concatenate([[0], *ends])
        self.all = range(len(self.starts) - 1)[skipped:]

    def text(self, rows: Any, longest: int | None = None) -> Iterator[tuple[int, str]]:
        """The number and text of each that is not blank, maybe cut after `longest` bytes."""
        for row in rows:
            start, stop = self.starts[row : row + 2].tolist()
            line = self.content[start : min(stop, start + longest) if longest else stop]
            if line.strip(b" \n"):
                yield int(row) + 1, line.decode(errors="ignore")


@dataclass(frozen=True, eq=False)
class Bulk:
    """These `rows` have `lengths` cells."""

    raw: RawLines
    rows: np.ndarray
    lengths: np.ndarray
    delimiter: str

    def frames(
        self, decimal: str, blank: str, as_text: Collection[int]
    ) -> Iterator[tuple[slice, Any]]:
        """Some rows at a time. NaN stands for `blank`, and a column with other text keeps it."""
        import pandas as pd

        options = {
            "sep": r"\s+" if self.delimiter == " " else self.delimiter,
            "index_col": False,
            "decimal": decimal,
            "na_values": [blank],
            "keep_default_na": False,
            "skipinitialspace": True,
            "skip_blank_lines": False,
            "low_memory": False,
        }
        # Given any types, pandas makes a Series of each column, which is slow if they are many.
        how, kind = ("converters", str) if self.lengths.max() > WIDE else ("dtype", object)
        options[how] = dict.fromkeys(as_text, kind)
        height = max(PARSED_CELLS // int(self.lengths.max()), FEWEST_PARSED_LINES)
        for some in spans(len(self.rows), height):
            text, names = io.BytesIO(self._joined(self.rows[some])), range(self.lengths[some].max())
            yield some, pd.read_csv(text, names=names, **options)

    def _joined(self, rows: np.ndarray) -> bytes:
        breaks = np.flatnonzero(np.diff(rows) > 1)
        firsts, lasts = rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)]
        runs = zip(self.raw.starts[firsts], self.raw.starts[lasts + 1])
        return b"".join(self.raw.content[start:stop] for start, stop in runs)


def parted(raw: RawLines, delimiter: str) -> tuple[Text, Bulk | None]:
    """The lines to be split in Python, and the bulk if there is one."""
    sizes = np.diff(raw.starts[raw.all.start :])
    first, stop = raw.all.start + _edge(sizes), raw.all.stop - _edge(sizes[::-1])
    suits = len(raw.content) >= SMALL and first < stop and delimiter.isascii()
    if not suits or (lengths := _lengths(raw, first, stop, delimiter)) is None:
        return list(raw.text(raw.all)), None
    # Comments may lie anywhere, and a line of one cell may be blank.
    leading = raw.bytes[raw.starts[first:stop]]
    plain = (leading != ord("#")) & (leading != ord("%")) & (lengths > (leading <= SPACE))
    others = np.r_[raw.all.start : first, first + np.flatnonzero(~plain), stop : raw.all.stop]
    bulk = Bulk(raw, first + np.flatnonzero(plain), lengths[plain], delimiter)
    return list(raw.text(others)), bulk if plain.any() else None


def _edge(sizes: np.ndarray) -> int:
    short = np.count_nonzero(np.cumsum(sizes[:EDGE_LINES]) < EDGE_BYTES)
    return int(short) + FEWEST_EDGE_LINES


def _lengths(raw: RawLines, first: int, stop: int, delimiter: str) -> np.ndarray | None:
    """The cells in each of these lines, or None if their quotes do more than enclose cells."""
    lengths, height = [], max(SCANNED_BYTES * len(raw.starts) // len(raw.content), 1)
    for some in spans(stop - first, height):
        starts = raw.starts[first + some.start : first + some.stop + 1]
        block, starts = raw.bytes[starts[0] : starts[-1]], starts - starts[0]
        parts = block == ord(delimiter)
        if delimiter == " ":
            parts |= (block == TAB) | (block == NEWLINE)
        if (quotes := block == QUOTE).any():
            inside = np.logical_xor.accumulate(quotes)
            before = np.flatnonzero(quotes & inside) - 1
            opens_a_cell = parts[before] | quotes[before] | (block[before] == NEWLINE)
            if inside[starts[1:] - 1].any() or not opens_a_cell.all():
                return None
            parts &= ~inside
        if delimiter == " ":  # a cell ends where a run of spaces begins
            parts &= ~np.roll(parts, 1)
        lengths.append(np.add.reduceat(parts, starts[:-1], dtype=np.int32) + (delimiter != " "))
    return np.concatenate(lengths)
