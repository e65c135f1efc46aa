"""The ways to part a sheet into a header, a column of labels and a body, and how each is judged."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import product

import numpy as np

from ..checks import without_summaries
from ..found import Flags, Found, drop_flag
from .numbers import is_entry, to_number
from .sheet import NUMBER, TEXT, Sheet


class Stage(IntEnum):
    """The checks in their order. If no reading passes all, the one that got farthest is told."""

    KIND, SHAPE, ROWS, NAMES, CELLS, LAYOUT = range(6)


class Misfit(Exception):
    def __init__(self, stage: Stage, message: str) -> None:
        super().__init__(message)
        self.stage = stage


@dataclass(frozen=True, eq=False)
class Reading:
    """One that fits the whole file. `flags` would ask for it, and `oddities` count against it.

    `finish` is for the one that is taken: a fault that it finds is no reason to take another.
    """

    found: Found
    flags: dict[str, object]
    oddities: int = 0
    finish: Callable[[Found], Found] = without_summaries


Attempt = Callable[[], Reading]


@dataclass(frozen=True, eq=False)
class Grid:
    """`header` is without the `corner`, which is the cell above the labels if there is one."""

    corner: str | None
    header: list[str] | None
    labels: list[str] | None
    body: Sheet

    @property
    def flags(self) -> dict[str, object]:
        return {"header": self.header is not None, "labels": self.labels is not None}

    def place(self, row: int) -> str:
        return f"line {self.body.numbers[row]}" + (
            f" ({self.labels[row]!r})" if self.labels else ""
        )

    def column(self, at: int) -> str:
        """As --drop would take it."""
        named = self.header and len(self.header) == self.body.width and is_name(self.header[at])
        return self.header[at] if self.header and named else str(at + 1 + (self.labels is not None))


def grids(sheet: Sheet, flags: Flags) -> Iterator[Grid]:
    """A row or column of names can only be a heading. One of numbers may be one, or not."""
    first, column = sheet.line(0).cells, sheet.column(0)
    while first and not first[-1]:
        first.pop()
    headers = _options(
        flags.header, first[1:], len(sheet) > 1 and (len(first) > 1 or sheet.width == 1)
    )
    for has_header, has_labels in product(headers, _options(flags.labels, column[1:], True)):
        rows = slice(int(has_header), None)
        body, labels = sheet.part(rows, int(has_labels)), column[rows]
        if not len(body):
            continue
        if not (has_header and has_labels):
            yield Grid(None, first if has_header else None, labels if has_labels else None, body)
            continue
        yield Grid(first[0], first[1:], labels, body)
        if first[0]:
            yield Grid(None, first, labels, body)


def _options(given: bool | None, cells: Sequence[str], possible: bool) -> list[bool]:
    if given is not None:
        return [given]
    return [True] if are_names(cells) and possible else [False, True][: 1 + possible]


def is_name(cell: str) -> bool:
    """Text, or digits with a leading zero, which no program writes for a number."""
    return not is_entry(cell) or re.fullmatch(r"0[0-9]+", cell) is not None


def are_names(cells: Sequence[str]) -> bool:
    sample = cells[:: 1 + len(cells) // 200]
    return 2 * sum(map(is_name, sample)) > len(sample)


def is_counter(names: Sequence[str]) -> bool:
    """Whether the names are 0, 1, ... or 1, 2, ..., maybe after R's V or X, or before a dot."""
    return any(
        all(name.removesuffix(".") == f"{prefix}{first + at}" for at, name in enumerate(names))
        for prefix, first in (("", 0), ("", 1), ("V", 1), ("X", 1))
    )


def are_identifiers(cells: Sequence[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)


def as_values(cells: Sequence[str]) -> np.ndarray:
    return np.array([to_number(cell, "," if "," in cell else ".") for cell in cells], float)


def lie_apart(values: np.ndarray, others: np.ndarray) -> bool:
    """Whether all are above, or all below, the others."""
    low, high = (end.reduce(others, axis=None, initial=np.nan) for end in (np.fmin, np.fmax))
    return bool(values.min() > high or values.max() < low)


def require_names(names: list[str] | None, what: str) -> None:
    if names is not None and not all(names):
        raise Misfit(
            Stage.NAMES,
            f"{what} {names.index('') + 1} of the data has no label. Give it one, or remove it.",
        )
    if names is not None and len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise Misfit(
            Stage.NAMES, f"the label {repeated!r} repeats. Give each item a label of its own."
        )


def require_numbers(grid: Grid, text: np.ndarray) -> None:
    """`text` marks the cells of the body that should be numbers, and are not."""
    if count := np.count_nonzero(text):
        row, column = divmod(int(np.argmax(text)), text.shape[1])
        raise Misfit(
            Stage.CELLS,
            f"{'1 cell is' if count == 1 else f'{count} cells are'} text, the first being "
            f"{grid.body.cell(row, column)!r} in {grid.place(row)}, column {grid.column(column)}. "
            "Replace each by a number or NA, or set --header, --labels, --delimiter or --decimal.",
        )


def text_columns(grid: Grid) -> np.ndarray:
    """Those that hold more text than numbers, in a body that is mostly numbers."""
    if not (is_text := grid.body.kinds == TEXT).any():
        return np.empty(0, np.int64)
    text, numbers = is_text.sum(axis=0), (grid.body.kinds == NUMBER).sum(axis=0)
    return np.flatnonzero((text > numbers) & (numbers.sum() > text.sum()))


def droppable(grid: Grid, columns: Sequence[int] | np.ndarray, fault: str) -> Misfit:
    names = [grid.column(at) for at in columns]
    return Misfit(
        Stage.CELLS, f"{fault}: {','.join(names)}. Leave them out with {drop_flag(names)}."
    )


def no_numbers() -> Misfit:
    return Misfit(Stage.KIND, "it holds no numbers. Check --delimiter, --header and --labels.")


def uneven_row(grid: Grid, wanted: np.ndarray | int, wrong: np.ndarray) -> Misfit:
    row = int(np.argmax(wrong))
    return Misfit(
        Stage.ROWS,
        f"its rows differ in length: {grid.place(row)} has {grid.body.lengths[row]} cells, and not "
        f"{np.broadcast_to(wanted, wrong.shape)[row]}. Mend that line, or check --delimiter.",
    )
