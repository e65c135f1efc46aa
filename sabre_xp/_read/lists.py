"""A list of `a, b, value` as a matrix of pairs, or as a long table of items and features."""

import numpy as np
from scipy import sparse

from .._backend import require_memory
from .._input import Pairs
from .found import Flags, Found

LARGEST_DENSE = 10**7  # cells of a long table; a larger one stays sparse
FEWEST_LINES = 4  # fewer pairs often have no item on both sides
NOT_PAIRS = (
    "no item stands in both of its first two columns, so it seems to be a table. If it is a long "
    "one, of item, feature and value, give --table --columns {0}. If each line is an item, give "
    "--table. If it does list pairs of items, give --columns {0}."
)


def from_list(pairs: Pairs, flags: Flags) -> Found:
    if flags.table:
        return _long_table(pairs, flags)
    matrix, layout = pairs.as_matrix(), f"a list of {len(pairs.values):,} pairs"
    entries = matrix.data if flags.absent == "zero" else _dense(matrix.data, np.nan)
    return Found(entries, layout, matrix.labels)


def why_not_pairs(pairs: Pairs, width: int) -> str | None:
    """For a list that the user did not say is one."""
    sides = [np.bincount(side, minlength=len(pairs.names)) > 0 for side in pairs.ends.T]
    several = len(pairs.ends) >= FEWEST_LINES and min(side.sum() for side in sides) > 1
    if several and not (sides[0] & sides[1]).any():
        return NOT_PAIRS.format("1,2,3" if width == 3 else "1,2")
    return None


def _long_table(pairs: Pairs, flags: Flags) -> Found:
    (rows, labels), (columns, features) = pairs.items(0), pairs.items(1)
    shape = len(labels), len(features)
    table = sparse.coo_array((pairs.values.astype(float), (rows, columns)), shape).tocsr()
    repeats = len(rows) - table.nnz if (pairs.values != 1).any() else 0
    notes = (f"{repeats:,} lines repeat an item and a feature, and were added up.",) * bool(repeats)
    if flags.absent == "missing" or shape[0] * shape[1] <= LARGEST_DENSE:
        table = _dense(table.tocoo(), np.nan if flags.absent == "missing" else 0.0)
    return Found(table, "a long table", labels, features, warnings=notes)


def _dense(entries: sparse.coo_array, absent: float) -> np.ndarray:
    job = "An array of {:,} x {:,}".format(*entries.shape)
    require_memory(8 * entries.shape[0] * entries.shape[1], job, "Leave out --absent missing.")
    array = np.full(entries.shape, absent)
    array[entries.row, entries.col] = entries.data
    return array
