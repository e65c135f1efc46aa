"""The ways to part a sheet into a header, a column of labels and a body, and how each is judged."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import product

import numpy as np

from ..base import Flags, Found, drop_flag
from ..checks import without_margins
from .numbers import is_entry, to_number
from .sheet import NUMBER, TEXT, Sheet

UNANIMOUS = 100  # cells drawn at random; if all are of one kind, the majority surely is too
NUMBERING = re.compile(r"\W*[0-9]+\W*")  # such as 7, 7: or (7)


class Stage(IntEnum):
    """The checks in their order. If no reading passes all, the one that got farthest is shown."""

    KIND, SHAPE, ROWS, NAMES, CELLS, LAYOUT = range(6)


class BadReading(Exception):
    """A reading does not fit the sheet. It failed at this `stage` of the checks."""

    def __init__(self, stage: Stage, message: str) -> None:
        super().__init__(message)
        self.stage = stage


@dataclass(frozen=True, eq=False)
class Reading:
    """A way to read a sheet that fits all of it.

    `flags` would ask for it, and `oddities` count against it. `finish` runs only on the reading
    that is taken, since a fault that it finds is no reason to take another.
    """

    found: Found
    flags: dict[str, object]
    oddities: int = 0
    finish: Callable[[Found], Found] = without_margins


Attempt = Callable[[], Reading]


@dataclass(frozen=True, eq=False)
class Grid:
    """A sheet parted into a `header`, a column of `labels` and a `body`.

    The header is without the `corner`, which is the cell above the labels if there is one.
    """

    corner: str | None
    header: list[str] | None
    labels: list[str] | None
    body: Sheet

    @property
    def flags(self) -> dict[str, object]:
        """Return the flags that would ask for this grid."""
        return {"header": self.header is not None, "labels": self.labels is not None}

    def place(self, row: int) -> str:
        """Return a row of the body as a message names it: by its line, and any label."""
        line = f"line {self.body.numbers[row]}"
        return f"{line} ({self.labels[row]!r})" if self.labels else line

    def column(self, at: int) -> str:
        """Return a column of the body as --drop takes it: by its name, or else its number."""
        if self.header and len(self.header) == self.body.width and is_name(self.header[at]):
            return self.header[at]
        return str(at + 1 if self.labels is None else at + 2)


def grids(sheet: Sheet, flags: Flags) -> Iterator[Grid]:
    """Yield each grid that the sheet and the flags allow.

    A first row or column of names can only be a heading. One of numbers may be one, or not.
    """
    first = sheet.line(0).cells
    column = sheet.column(0)
    while first and not first[-1]:
        first.pop()
    may_have_header = len(sheet) > 1 and (len(first) > 1 or sheet.width == 1)
    header_options = _options(flags.header, first[1:], may_have_header)
    label_options = _options(flags.labels, column[1:], True)
    for has_header, has_labels in product(header_options, label_options):
        rows = slice(1 if has_header else 0, None)
        body = sheet.part(rows, 1 if has_labels else 0)
        labels = column[rows]
        if not len(body):
            continue
        if not (has_header and has_labels):
            yield Grid(None, first if has_header else None, labels if has_labels else None, body)
            continue
        yield Grid(first[0], first[1:], labels, body)
        if first[0]:  # R leaves out the corner, so the header begins at once
            yield Grid(None, first, labels, body)


def _options(given: bool | None, cells: Sequence[str], possible: bool) -> list[bool]:
    """Return the answers to try for whether these cells are a heading."""
    if given is not None:
        return [given]
    if not possible:
        return [False]
    return [True] if are_names(cells) else [False, True]


def is_name(cell: str) -> bool:
    """Return whether a cell is text, or digits with a leading zero, which no number has."""
    return not is_entry(cell) or re.fullmatch(r"0[0-9]+", cell) is not None


def are_names(cells: Sequence[str]) -> bool:
    """Return whether most of these cells are names."""
    if len(cells) > UNANIMOUS:
        drawn = np.random.default_rng(0).integers(len(cells), size=UNANIMOUS)
        if len(verdicts := {is_name(cells[at]) for at in drawn}) == 1:
            return verdicts.pop()
    return 2 * sum(map(is_name, cells)) > len(cells)


def is_counter(names: Sequence[str]) -> bool:
    """Return whether the names are 0, 1, ... or 1, 2, ..., maybe with R's V or X, or a dot."""
    return any(
        all(name.removesuffix(".") == f"{prefix}{first + at}" for at, name in enumerate(names))
        for prefix, first in (("", 0), ("", 1), ("V", 1), ("X", 1))
    )


def are_identifiers(cells: Sequence[str]) -> bool:
    """Return whether the cells are whole numbers that all differ."""
    return all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)


def as_values(cells: Sequence[str]) -> np.ndarray:
    """Return the cells as numbers, with either decimal mark, and NaN for text."""
    return np.array([to_number(cell, "," if "," in cell else ".") for cell in cells], float)


def lie_apart(values: np.ndarray, others: np.ndarray) -> bool:
    """Return whether all the values are above, or all below, the others."""
    low, high = (end.reduce(others, axis=None, initial=np.nan) for end in (np.fmin, np.fmax))
    return bool(values.min() > high or values.max() < low)


def require_names(names: list[str] | None, what: str) -> None:
    """Raise if a name of the rows or the columns is empty or repeats."""
    if names is not None and not all(names):
        raise BadReading(
            Stage.NAMES,
            f"{what} {names.index('') + 1} of the data has no label. Give it one, or remove it.",
        )
    if names is not None and len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise BadReading(
            Stage.NAMES, f"the label {repeated!r} repeats. Give each item a label of its own."
        )


def require_numbers(grid: Grid, text: np.ndarray) -> None:
    """Raise if `text` marks any cell of the body that should be a number, and is not."""
    if count := np.count_nonzero(text):
        row, column = divmod(int(np.argmax(text)), text.shape[1])
        raise BadReading(
            Stage.CELLS,
            f"{'1 cell is' if count == 1 else f'{count} cells are'} text, the first being "
            f"{grid.body.cell(row, column)!r} in {grid.place(row)}, column {grid.column(column)}. "
            "Replace each by a number or NA (by 0, if it means that none was found), or set "
            "--header, --labels, --delimiter or --decimal.",
        )


def text_columns(grid: Grid) -> np.ndarray:
    """Return the columns that hold more text than numbers, in a body that is mostly numbers.

    A word such as n.d. stands in for a number, if it is all the text of a column that has numbers.
    """
    if not (is_text := grid.body.kinds == TEXT).any():
        return np.empty(0, np.int64)
    codes = grid.body.codes
    text, numbers = is_text.sum(axis=0), (grid.body.kinds == NUMBER).sum(axis=0)
    mixed = np.flatnonzero((text > 0) & (numbers > 0))
    words = (np.unique(codes[is_text[:, at], at]) for at in mixed)
    stand_ins = [each[0] for each in words if len(each) == 1]
    has_other_text = (is_text & ~np.isin(codes, stand_ins)).any(axis=0)
    return np.flatnonzero((text > numbers) & has_other_text & (numbers.sum() > text.sum()))


def droppable(grid: Grid, columns: Sequence[int] | np.ndarray, fault: str) -> BadReading:
    """Return the error for columns that are in the way, with the flag that drops them."""
    names = [grid.column(at) for at in columns]
    # If the labels only number the rows and names follow them, it is the numbers that should go.
    is_numbered = grid.labels and all(map(NUMBERING.fullmatch, grid.labels))
    if is_numbered and columns[0] == 0 and len(set(grid.body.column(0))) == len(grid.body):
        names[0] = "1"
    return BadReading(
        Stage.CELLS, f"{fault}: {','.join(names)}. Leave them out with {drop_flag(names)}."
    )


def no_numbers() -> BadReading:
    """Return the error for a grid whose body has no cells."""
    return BadReading(Stage.KIND, "it holds no numbers. Check --delimiter, --header and --labels.")


def uneven_row(grid: Grid, wanted: np.ndarray | int, wrong: np.ndarray) -> BadReading:
    """Return the error for the first row that is `wrong`, as it lacks the `wanted` length."""
    row = int(np.argmax(wrong))
    return BadReading(
        Stage.ROWS,
        f"its rows differ in length: {grid.place(row)} has {grid.body.lengths[row]} cells, and not "
        f"{np.broadcast_to(wanted, wrong.shape)[row]}. Mend that line, or check --delimiter.",
    )
