"""What some rows of the matrix add to a pooling.

By symmetry, pooling the columns of a group is adding up its rows, which needs no scattered access.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._backend import Array, cpu, indicator, indices, like, namespace, read_only, submatrix
from .base import Pooling, Window


@dataclass(frozen=True)
class Picked:
    """The rows of `items`, from `first_column` on. They are rows `picks` of `source`."""

    source: Array
    picks: np.ndarray
    items: np.ndarray
    first_column: int = 0

    @classmethod
    def all_of(cls, rows: Array, items: np.ndarray, first_column: int = 0) -> "Picked":
        return cls(rows, np.arange(len(items)), items, first_column)


def group_sums(pooling: Pooling, picked: Picked, groups: slice) -> Array:
    """Sums and absent weights, stacked, for each of `groups` and each column."""
    on_host = isinstance(picked.source, np.ndarray)
    return (compiled_group_sums if on_host else portable_group_sums)(pooling, picked, groups)


def portable_group_sums(pooling: Pooling, picked: Picked, groups: slice) -> Array:
    xp, items, first = namespace(picked.source), picked.items, picked.first_column
    rows = xp.take(picked.source, like(picked.source, picked.picks), axis=0)
    columns = indices(rows, first, first + rows.shape[1])
    present = (like(rows, items)[:, None] != columns) & ~xp.isnan(rows)
    scaled = pooling.scale(xp.where(present, rows, pooling.scale.origin))
    members = indicator(rows, pooling.groups[items] - groups.start, groups.stop - groups.start)
    weights = members.T * like(rows, pooling.weights[items])
    sums = (weights * like(rows, pooling.gains[items])) @ scaled
    return xp.stack([sums, weights @ xp.astype(~present, rows.dtype)])


def compiled_group_sums(pooling: Pooling, picked: Picked, groups: slice) -> np.ndarray:
    scale, rows, items = pooling.scale, picked.source, picked.items
    totals = np.zeros((2, groups.stop - groups.start, rows.shape[1]), dtype=rows.dtype)
    cpu.add_rows(
        read_only(rows),
        picked.picks,
        items - picked.first_column,
        like(rows, np.array([scale.origin, 1 / scale.unit, scale.high, 0, 1])),
        scale.root,
        pooling.groups[items].astype(np.int64) - groups.start,
        like(rows, pooling.weights[items] * pooling.gains[items]),
        like(rows, pooling.weights[items]),
        *totals,
    )
    return totals


def window_entries(window: Window, picked: Picked) -> Array:
    """The raw entries, zero for those outside these columns and NaN for the diagonal."""
    source, width = picked.source, picked.source.shape[1]
    xp, starts, parts = namespace(source), window.starts[picked.items], []
    for start in np.unique(starts):  # a few hundred rows share each
        rows = starts == start
        columns = window.order[(start + np.arange(window.width)) % len(window.order)]
        own = like(source, picked.items[rows])[:, None] == like(source, columns)
        columns = columns - picked.first_column
        inside = (columns >= 0) & (columns < width)
        entries = submatrix(source, picked.picks[rows], np.where(inside, columns, 0))
        entries = xp.where(own, math.nan, entries)
        parts.append(entries if inside.all() else xp.where(like(source, inside), entries, 0.0))
    back = np.argsort(np.argsort(starts, kind="stable"))
    return xp.take(xp.concat(parts), like(source, back), axis=0)
