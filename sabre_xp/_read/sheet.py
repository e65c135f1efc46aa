"""Lines of cells, each parsed once, so that any reading of them is quick to test."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .found import Flags
from .numbers import decimal_mark, to_number

EMPTY, MISSING, NUMBER, TEXT = range(4)
HEADER_LINES = 30  # a column's name is looked for this far down
MOST_NAMED = 3


class Line(NamedTuple):
    number: int
    cells: list[str]

    def __str__(self) -> str:
        text = " ".join(filter(None, self.cells))
        return f"line {self.number} ({text[:30] + '...' * (len(text) > 30)!r})"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Arrays with a row for each line. Those of short lines, of `lengths` cells, are padded."""

    numbers: np.ndarray
    lengths: np.ndarray
    cells: np.ndarray
    values: np.ndarray
    kinds: np.ndarray

    @classmethod
    def of(cls, lines: list[Line], decimal: str | None, delimiter: str) -> "Sheet":
        decimal = decimal or decimal_mark([line.cells for line in lines], delimiter)
        lengths = np.array([len(line.cells) for line in lines])
        width, code_of = lengths.max(), {"": 0}
        codes = np.zeros((len(lines), width), np.int32)
        codes[np.arange(width) < lengths[:, None]] = [
            code_of.setdefault(cell, len(code_of)) for line in lines for cell in line.cells
        ]
        parsed = [to_number(cell, decimal) for cell in code_of]
        values, text = np.array(parsed, float), [number is None for number in parsed]
        kinds = np.where(text, TEXT, np.where(np.isnan(values), MISSING, NUMBER)).astype(np.int8)
        kinds[0], numbers = EMPTY, np.array([line.number for line in lines])
        return cls(
            numbers, lengths, np.array(list(code_of), object)[codes], values[codes], kinds[codes]
        )

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def part(self, rows: slice | np.ndarray, first_column: int = 0) -> "Sheet":
        """Without the empty columns at its right, which only other lines may have filled."""
        filled = np.flatnonzero(self.kinds[rows, first_column:].any(axis=0))
        width = filled[-1] + 1 if len(filled) else 0
        at = rows, slice(first_column, first_column + width)
        lengths = np.clip(self.lengths[rows] - first_column, 0, width)
        return Sheet(self.numbers[rows], lengths, self.cells[at], self.values[at], self.kinds[at])

    def widened(self, width: int) -> "Sheet":
        """With columns that nothing fills, if a heading says that they are there."""
        if width <= self.width:
            return self
        more = (0, 0), (0, width - self.width)
        parts = (self.cells, ""), (self.values, np.nan), (self.kinds, EMPTY)
        cells, values, kinds = (np.pad(part, more, constant_values=fill) for part, fill in parts)
        lengths = np.where(self.lengths == self.width, width, self.lengths)
        return replace(self, lengths=lengths, cells=cells, values=values, kinds=kinds)

    def line(self, row: int) -> Line:
        return Line(int(self.numbers[row]), self.cells[row, : self.lengths[row]].tolist())


def with_columns(lines: list[Line], flags: Flags) -> tuple[list[Line], Flags, list[str]]:
    """The lines after --columns or --drop, what that says of the header, and what went."""
    names = flags.columns or flags.drop
    if not names:
        return lines, flags, []
    width = Counter(len(line.cells) for line in lines).most_common(1)[0][0]
    top = [
        line
        for line in lines[:HEADER_LINES]
        if len(line.cells) >= width - 1 and sum(map(bool, line.cells)) > 1
    ]
    header = next((line for line in top if _names_any(line, names, width)), (top or lines)[0])
    if len(header.cells) == width - 1 and len(lines) > 2:  # R gives its row labels no heading
        header.cells.insert(0, "")
    rows = [
        line
        for line in lines
        if flags.drop and line is not header and _names_any(Line(0, line.cells[:1]), names, width)
    ]
    only_rows = {line.cells[0] for line in rows} - set(header.cells)
    picked = [
        column_number(name, header.cells, max(width, len(header.cells)))
        for name in names
        if name not in only_rows
    ]
    if flags.drop:
        gone = {line.number for line in rows}
        kept = [
            Line(line.number, [cell for at, cell in enumerate(line.cells) if at not in picked])
            for line in lines
            if line.number not in gone
        ]
        return (
            kept,
            flags,
            [f"column {name}" for name in names if name not in only_rows] + described(rows),
        )
    kept = [
        line
        if len(line.cells) <= max(picked)
        else Line(line.number, [line.cells[at] for at in picked])
        for line in lines
    ]
    has_header = True if _names_any(header, names, width) else flags.header
    others = [f"{width - len(picked)} more columns"] * (width > len(picked))
    return kept, replace(flags, layout="pairs", header=has_header), others


def column_number(name: str, header: list[str], width: int) -> int:
    """From 0. A number counts from 1, unless there are fewer columns and one has it as a name."""
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    for spellings in (header, [re.sub("^#", "", cell) for cell in header]):
        if name in spellings:
            return spellings.index(name)
    raise InputError(
        f"it has no column {name!r}. Give a number from 1 to {width}, or a name such as those in "
        f"{header[:12]}."
    )


def described(lines: list[Line]) -> list[str]:
    more = len(lines) - MOST_NAMED
    return [*map(str, lines[:MOST_NAMED]), *[f"{more:,} more such lines"] * (more > 0)]


def _names_any(line: Line, names: Sequence[str], width: int) -> bool:
    return any(
        name in line.cells for name in names if not (name.isdecimal() and int(name) <= width)
    )
