"""A list of `a, b, value` as a matrix of pairs, or as a long table of items and features."""

import shlex
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._input import Pairs
from .base import Flags, Found

LARGEST_DENSE = 10**7  # cells of a long table; a larger one stays sparse
FEWEST_LINES = 6  # fewer pairs often have no item on both sides


def from_list(pairs: Pairs, flags: Flags) -> Found:
    """Return a list as a matrix of pairs, or with --table as a table of items by features."""
    if flags.table:
        return _pivoted(pairs, flags)
    matrix = pairs.as_matrix()
    layout = f"a list of {len(pairs.values):,} pairs"
    return Found(matrix.data, layout, matrix.labels)


def require_pairs(pairs: Pairs, width: int) -> None:
    """Raise if a list that the user did not call one seems to be a table instead."""
    sides = [np.bincount(side, minlength=len(pairs.names)) > 0 for side in pairs.ends.T]
    several = len(pairs.ends) >= FEWEST_LINES and min(side.sum() for side in sides) > 1
    if several and not (sides[0] & sides[1]).any():
        flag = "--columns 1,2,3" if width == 3 else "--columns 1,2"
        raise InputError(
            "no item stands in both of its first two columns, so it seems to be a table. If it is "
            f"a long one, of item, feature and value, give --table {flag}. If each line is an "
            f"item, give --table. If it does list pairs of items, give {flag}."
        )


def long_table(columns: Sequence[object]) -> InputError:
    """Return the error for a long table that was read as a wide one, with the flags to pivot it."""
    return InputError(
        "its labels repeat beside a column of text, as in a long table of item, feature and value. "
        f"To pivot it, give --table --columns {shlex.quote(','.join(map(str, columns)))}."
    )


def _pivoted(pairs: Pairs, flags: Flags) -> Found:
    """Return a long table as a wide one. Lines with the same item and feature add up."""
    (rows, labels), (columns, features) = pairs.items(0), pairs.items(1)
    shape = len(labels), len(features)
    table = sparse.coo_array((pairs.values.astype(float), (rows, columns)), shape).tocsr()
    repeats = len(rows) - table.nnz if (pairs.values != 1).any() else 0
    note = f"{repeats:,} lines repeat an item and a feature, and were added up."
    notes = (note,) if repeats else ()
    if flags.absent == "zero" and shape[0] * shape[1] <= LARGEST_DENSE:
        table = table.toarray()
    return Found(table, "a long table", labels, features, warnings=notes)
