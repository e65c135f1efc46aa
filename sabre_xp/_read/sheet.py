"""Lines of cells, each parsed once, so that any reading of them is quick to test."""

from dataclasses import dataclass, replace

import numpy as np

from .lines import Line
from .numbers import decimal_mark, to_number

EMPTY, MISSING, NUMBER, TEXT = range(4)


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
