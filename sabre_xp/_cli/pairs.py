"""Lists of `i, j, value`, or of `i, j` for the edges of a graph."""

from argparse import Namespace

import numpy as np
from scipy import sparse

from .._backend import require_memory
from .._errors import InputError
from .cells import Rows
from .headings import is_counter, is_name
from .numbers import is_entry, to_numbers


def lists_pairs(rows: Rows) -> bool:
    """Whether there are two or three columns that cannot be a small square matrix."""
    rows = _without_row_numbers(rows)
    widths = {len(row) for row in rows}
    if widths not in ({2}, {3}):
        return False
    (width,), first, labels = widths, rows[0], [row[0] for row in rows[1:]]
    if set(first[1:]) == set(labels) and len(rows) == width:
        return False  # symmetric numbers, or a header that matches the labels
    identifiers = all(is_name(cell) or cell.isdigit() for row in rows for cell in row[:2])
    named = all(is_name(row[1]) for row in rows[1:] or rows)
    if len(rows) == width + 1 and all(map(is_name, first)) and not named:
        return identifiers and rows[1][1:] != labels[1:]  # or it is a square under a header
    return identifiers and (len(rows) > width or named)


def from_pairs(rows: Rows, decimal: str, options: Namespace) -> tuple[object, list[str]]:
    import pandas as pd

    rows = _without_row_numbers(rows)
    rows = rows[1:] if (_has_header(rows) if options.header is None else options.header) else rows
    if {len(row) for row in rows} not in ({2}, {3}) or not all(all(row[:2]) for row in rows):
        raise InputError("each line of a list of pairs must be `i, j, value` or `i, j`.")
    cells = np.array(rows, dtype=object)
    values = np.ones(len(cells))
    if cells.shape[1] == 3:
        values = to_numbers(cells[:, 2:], decimal, range(1, len(cells) + 1), [3])[:, 0]

    names = pd.unique(cells[:, :2].ravel()).tolist()
    if all(name.isdecimal() for name in names):
        names.sort(key=int)
    n, (i, j) = len(names), (pd.Index(names).get_indexer(column) for column in cells[:, :2].T)
    entries = pd.DataFrame({"i": i, "j": j, "value": values}).drop_duplicates()
    if len(clashes := entries[entries.duplicated(["i", "j"])]):
        pair = names[clashes["i"].iloc[0]], names[clashes["j"].iloc[0]]
        raise InputError(
            f"the pair {pair} is listed with different values. Add them up or keep one."
        )
    mirrored = entries.rename(columns={"i": "j", "j": "i"})
    entries = pd.concat([entries, mirrored]).drop_duplicates(["i", "j"])
    i, j, values = (entries[column].to_numpy() for column in ("i", "j", "value"))

    if options.absent == "zero":
        return sparse.coo_array((values, (i, j)), shape=(n, n)), names
    require_memory(8 * n * n, f"A dense matrix of {n:,} items", "Leave out --absent missing.")
    matrix = np.full((n, n), np.nan)
    matrix[i, j] = values
    return matrix, names


def _without_row_numbers(rows: Rows) -> Rows:
    """R and pandas number the rows, in a first column with no name."""
    unnamed = rows[0][1:] if not rows[0][0] else rows[0]
    numbered = len(rows) > 5 and len(rows[1]) == len(unnamed) + 1 == 4
    if numbered and is_counter([row[0] for row in rows[1:]]):
        return [unnamed, *(row[1:] for row in rows[1:])]
    return rows


def _has_header(rows: Rows) -> bool:
    first = rows[0]
    if len(first) == 3:
        return not is_entry(first[2])
    mentioned = {cell for row in rows[1:] for cell in row}
    return all(map(is_name, first)) and len(rows) > 1 and mentioned.isdisjoint(first)
