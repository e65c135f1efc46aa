"""Lines of cells, each parsed once, so that any reading of them is quick to test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .lines import Line

EMPTY, MISSING, NUMBER, TEXT = range(4)
PLAIN = -1  # the code of a number whose text was not kept


@dataclass(frozen=True, eq=False)
class Sheet:
    """Arrays with a row for each line. Those of short lines, of `lengths` cells, are padded.

    A cell's text is its code's among the `words`.
    """

    numbers: np.ndarray
    lengths: np.ndarray
    codes: np.ndarray
    values: np.ndarray
    kinds: np.ndarray
    words: np.ndarray

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def width(self) -> int:
        return self.codes.shape[1]

    @property
    def usual_length(self) -> int:
        return int(np.median(self.lengths))

    def cells(self, rows: Any, columns: Any) -> list[str]:
        """The text of a run of cells, or of those at some rows and columns."""
        codes = self.codes[rows, columns]
        texts, plain = self.words[codes], codes == PLAIN
        texts[plain] = [f"{value:.15g}" for value in self.values[rows, columns][plain].tolist()]
        return texts.tolist()

    def cell(self, row: int, column: int) -> str:
        return self.cells([row], [column])[0]

    def column(self, at: int) -> list[str]:
        return self.cells(slice(None), at)

    def line(self, row: int) -> Line:
        return Line(int(self.numbers[row]), self.cells(row, slice(self.lengths[row])))

    def holds(self, words: Any) -> np.ndarray:
        """Which cells are one of these words."""
        return np.append([word in words for word in self.words], False)[self.codes]

    def filled_columns(self) -> np.ndarray:
        some = np.any(self.kinds[:: len(self) // 2 + 1], axis=0)  # mostly enough
        return np.asarray(some if some.all() else self.kinds.any(axis=0))

    def rows(self, rows: Any) -> "Sheet":
        parts = self.numbers, self.lengths, self.codes, self.values, self.kinds
        numbers, lengths, codes, values, kinds = (part[rows] for part in parts)
        return Sheet(numbers, lengths, codes, values, kinds, self.words)

    def columns(self, columns: Any) -> "Sheet":
        """A line's length becomes the number of these that it reaches."""
        reached = np.searchsorted(np.sort(np.arange(self.width)[columns]), range(self.width + 1))
        codes, values, kinds = (part[:, columns] for part in (self.codes, self.values, self.kinds))
        return Sheet(self.numbers, reached[self.lengths], codes, values, kinds, self.words)

    def part(self, rows: slice | np.ndarray, first_column: int = 0) -> "Sheet":
        """Without the empty columns at its right, which only other lines may have filled."""
        some = self.rows(rows)
        stop = len(np.trim_zeros(some.filled_columns(), "b"))
        whole = (first_column, stop) == (0, self.width)
        return some if whole else some.columns(slice(first_column, stop))

    def widened(self, width: int) -> "Sheet":
        """With columns that nothing fills, if a heading says that they are there."""
        if width <= self.width:
            return self
        more = (0, 0), (0, width - self.width)
        parts = (self.codes, 0), (self.values, np.nan), (self.kinds, EMPTY)
        codes, values, kinds = (np.pad(part, more, constant_values=fill) for part, fill in parts)
        lengths = np.where(self.lengths == self.width, width, self.lengths)
        return replace(self, lengths=lengths, codes=codes, values=values, kinds=kinds)


def as_slice(rising: np.ndarray) -> slice | np.ndarray:
    """Indices as a slice where that will do, as it makes no copy."""
    is_run = len(rising) and rising[-1] - rising[0] == len(rising) - 1
    return slice(rising[0], rising[-1] + 1) if is_run else rising
