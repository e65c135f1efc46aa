"""Work out what rows of cells hold: a square, a triangle, a list of pairs or a table."""

import re
import warnings
from argparse import Namespace
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError, SeriationWarning
from .._input import matched
from .cells import Rows
from .headings import Grid, is_counter, split_headings, without_captions
from .numbers import is_entry, to_numbers
from .pairs import from_pairs, lists_pairs
from .triangles import completed


def interpret(rows: Rows, decimal: str, options: Namespace) -> tuple[Any, list[str] | None]:
    """The matrix or table, and the labels of its items."""
    if options.skip_rows is None:
        rows = without_captions(rows, options.table)
    if not any(map(any, rows)):
        raise InputError("it is empty, so there is nothing to order.")
    if options.layout == "pairs" or (not (options.layout or options.table) and lists_pairs(rows)):
        return from_pairs(rows, decimal, options)

    grid = split_headings(rows, options)
    if options.table:
        return _table(grid, decimal), _distinct(grid.labels)
    values = _values(grid, decimal, ignore_diagonal=True)
    values = completed(values, grid, options.layout)
    return _named(values, grid.header, _distinct(grid.labels))


def _table(grid: Grid, decimal: str) -> np.ndarray:
    if empty := sum(row.count("") for row in grid.body):
        _warn(f"{empty} cells of the table are empty, and were read as 0: the feature is absent.")
        grid = replace(grid, body=[[cell or "0" for cell in row] for row in grid.body])
    values = _values(grid, decimal, ignore_diagonal=False)
    for axis, lines in (("row", values), ("column", values.T)):
        if len(lines) > 3 and lines[-1].any() and np.allclose(lines[-1], lines[:-1].sum(axis=0)):
            _warn(f"The table's last {axis} is the sum of the others. If it is a total, remove it.")
    return values


def _warn(message: str) -> None:
    warnings.warn(message, SeriationWarning, stacklevel=1)


def _values(grid: Grid, decimal: str, ignore_diagonal: bool) -> np.ndarray:
    height, width = len(grid.body), max(map(len, grid.body), default=0)
    if not width:
        raise InputError("it holds no numbers. Check --delimiter, --header and --labels.")
    cells = np.array([row + [""] * (width - len(row)) for row in grid.body], dtype=object)
    named_alike = grid.header is None or grid.labels is None or grid.header == grid.labels
    square = height > 1 and {len(row) for row in grid.body} == {height}
    if ignore_diagonal and named_alike and square:
        np.fill_diagonal(cells, [cell if is_entry(cell) else "NA" for cell in cells.diagonal()])
    rows, columns = (
        [repr(name) for name in names] if names and len(names) >= count else range(1, count + 1)
        for names, count in ((grid.labels, height), (grid.header, width))
    )
    return to_numbers(cells, decimal, rows, columns)


def _named(
    values: np.ndarray, header: list[str] | None, labels: list[str] | None
) -> tuple[np.ndarray, list[str] | None]:
    """Match the columns to the rows, and pick the names of the items."""
    n = len(values)
    if header is None or labels is None:
        names = labels or header
        if names is not None and len(names) != n:
            raise InputError(
                f"it names {len(names)} items, but holds {n}. Check --header and --labels."
            )
        return values, _distinct(names)
    if len(labels) == len(header) == n - 1:  # a triangle with no diagonal names one item each less
        return values, _distinct(
            [header[0], *labels] if header[1:] == labels[:-1] else [labels[0], *header]
        )
    if sorted(map(len, (header, labels))) == [n - 1, n]:
        return values, _distinct(max(header, labels, key=len))
    if len(header) != n:
        raise InputError(f"it has {n} rows, but its header names {len(header)} columns.")
    if set(header) != set(labels):
        spelt_by_r = {_as_r_name(label): label for label in labels}
        if len(spelt_by_r) == n and set(map(_as_r_name, header)) == set(spelt_by_r):
            header = [spelt_by_r[_as_r_name(name)] for name in header]
        elif is_counter(header) or is_counter(labels):  # R and pandas number an unnamed axis
            return values, labels if is_counter(header) else _distinct(header)
    if header == labels:
        return values, labels
    return values[:, matched(header, labels, "row and column", strict=True)], labels


def _as_r_name(name: str) -> str:
    """R's readers turn a column name into an identifier, and leave the row's label alone."""
    return re.sub(r"\W", ".", "X" * (not name[:1].isalpha()) + name)


def _distinct(names: list[str] | None) -> list[str] | None:
    if names is not None and len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"the label {repeated!r} repeats. Give each item a label of its own.")
    return names
