"""Lines of cells, and the sheet that holds them parsed, so that any reading is quick to test."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .numbers import is_entry, is_number

MOST_NAMED = 3

Text = list[tuple[int, str]]
"""Lines with their numbers."""
EMPTY, MISSING, NUMBER, TEXT = range(4)
PLAIN = -1  # the code of a number whose text was not kept


class Line(NamedTuple):
    """The cells of a line, and its `number` in the file, counted from 1."""

    number: int
    cells: list[str]

    def __str__(self) -> str:
        text = " ".join(filter(None, self.cells))
        shown = f"{text[:30]}..." if len(text) > 30 else text
        return f"line {self.number} ({shown!r})"


def described(lines: list[Line]) -> list[str]:
    """Return the first few lines as a message names them, and how many more there are."""
    named = [str(line) for line in lines[:MOST_NAMED]]
    if len(lines) > MOST_NAMED:
        named.append(f"{len(lines) - MOST_NAMED:,} more such lines")
    return named


def without_comments(lines: list[Line], delimiter: str) -> tuple[list[Line], list[Line]]:
    """Return the lines of data, and the comments.

    A line that begins with # or % is data if it has a label, and cells as the lines near it do.
    """
    kept: list[Line] = []
    comments: list[Line] = []
    plain = next((line.cells for line in lines if not _is_marked(line)), [""])
    width = len(plain)
    labelled = not is_number(plain[0])
    for line in lines:
        if _is_marked(line) and not _could_be_data(line.cells, width, labelled, delimiter == " "):
            comments.append(line)
        else:
            kept.append(line)
            width = len(line.cells)
    return kept, comments


def _is_marked(line: Line) -> bool:
    """Return whether a line begins as a comment does. An entry such as #N/A is no such mark."""
    return line.cells[0].startswith(("#", "%")) and not is_entry(line.cells[0])


def _could_be_data(cells: list[str], width: int, labelled: bool, spaced: bool) -> bool:
    """Return whether a marked line is built like lines of data that are `width` cells long.

    Any sentence splits at its spaces. So in a `spaced` file, the mark must touch a label.
    """
    label = cells[0].lstrip("#% ")
    if spaced and (not label or len(cells) > width + 1):
        return False
    fits = sum(map(bool, cells)) > 1 and len(cells) >= width - 1
    return fits and (labelled or not is_number(label))


@dataclass(frozen=True, eq=False)
class Sheet:
    """The parsed cells of a text, in arrays with a row for each line.

    Each line has its number in the file among the `numbers`, and is padded beyond its length. Each
    cell has a value, one of the four kinds, and a code, which is the index of its text among the
    `words`.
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
        """Return the number of cells in the longest line."""
        return self.codes.shape[1]

    @property
    def usual_length(self) -> int:
        """Return the median number of cells in a line."""
        return int(np.median(self.lengths))

    def cells(self, rows: Any, columns: Any) -> list[str]:
        """Return the text of a run of cells, or of those at some rows and columns."""
        codes = self.codes[rows, columns]
        texts = self.words[codes]
        plain = codes == PLAIN
        texts[plain] = [f"{value:.15g}" for value in self.values[rows, columns][plain].tolist()]
        return texts.tolist()

    def cell(self, row: int, column: int) -> str:
        """Return the text of one cell."""
        return self.cells([row], [column])[0]

    def column(self, at: int) -> list[str]:
        """Return the text of each cell in a column."""
        return self.cells(slice(None), at)

    def line(self, row: int) -> Line:
        """Return one row as a line, without its padding."""
        return Line(int(self.numbers[row]), self.cells(row, slice(self.lengths[row])))

    def holds(self, words: Any) -> np.ndarray:
        """Return which cells are one of these words."""
        return np.append([word in words for word in self.words], False)[self.codes]

    def filled_columns(self) -> np.ndarray:
        """Return which columns have any cell that is not empty."""
        some = np.any(self.kinds[:: len(self) // 2 + 1], axis=0)  # mostly enough
        return np.asarray(some if some.all() else self.kinds.any(axis=0))

    def rows(self, rows: Any) -> "Sheet":
        """Return the sheet of some rows."""
        parts = self.numbers, self.lengths, self.codes, self.values, self.kinds
        numbers, lengths, codes, values, kinds = (part[rows] for part in parts)
        return Sheet(numbers, lengths, codes, values, kinds, self.words)

    def columns(self, columns: Any) -> "Sheet":
        """Return the sheet of some columns. A line's length becomes how many of them it reaches."""
        reached = np.searchsorted(np.sort(np.arange(self.width)[columns]), range(self.width + 1))
        codes, values, kinds = (part[:, columns] for part in (self.codes, self.values, self.kinds))
        return Sheet(self.numbers, reached[self.lengths], codes, values, kinds, self.words)

    def part(self, rows: slice | np.ndarray, first_column: int = 0) -> "Sheet":
        """Return some rows from a first column on, without the empty columns at their right."""
        some = self.rows(rows)
        stop = len(np.trim_zeros(some.filled_columns(), "b"))
        whole = (first_column, stop) == (0, self.width)
        return some if whole else some.columns(slice(first_column, stop))

    def widened(self, width: int) -> "Sheet":
        """Return the sheet with empty columns up to this width, as its header says are there."""
        if width <= self.width:
            return self
        more = (0, 0), (0, width - self.width)
        parts = (self.codes, 0), (self.values, np.nan), (self.kinds, EMPTY)
        codes, values, kinds = (np.pad(part, more, constant_values=fill) for part, fill in parts)
        lengths = np.where(self.lengths == self.width, width, self.lengths)
        return replace(self, lengths=lengths, codes=codes, values=values, kinds=kinds)


def as_slice(rising: np.ndarray) -> slice | np.ndarray:
    """Return rising indices as a slice where that will do, since a slice makes no copy."""
    is_run = len(rising) and rising[-1] - rising[0] == len(rising) - 1
    return slice(rising[0], rising[-1] + 1) if is_run else rising
