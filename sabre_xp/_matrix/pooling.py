"""What one block of the matrix adds to a pooling."""

import math

import numpy as np

from .._backend import (
    Array,
    as_float,
    cpu,
    indicator,
    indices,
    like,
    lookup,
    namespace,
    off_diagonal,
)
from .base import Pooling, Window


def pool_block(pooling: Pooling, block: Array, first_row: int, first_column: int) -> Array:
    """Sums, absent weights and window entries, side by side. Blocks of the same rows add up."""
    block = as_float(block)
    group_sums = compiled_group_sums if isinstance(block, np.ndarray) else portable_group_sums
    parts = group_sums(pooling, block, first_row, first_column)
    if pooling.window is not None:
        parts.append(_window_entries(pooling.window, block, first_row, first_column))
    return namespace(block).concat(parts, axis=1)


def portable_group_sums(
    pooling: Pooling, block: Array, first_row: int, first_column: int
) -> list[Array]:
    xp, columns = namespace(block), slice(first_column, first_column + block.shape[1])
    present = off_diagonal(block, first_row, first_column) & ~xp.isnan(block)
    scaled = pooling.scale(xp.where(present, block, pooling.scale.origin))
    weights = indicator(block, pooling.groups[columns], pooling.count)
    weights = weights * like(block, pooling.weights[columns])[:, None]
    sums = (scaled * like(block, pooling.gains[columns])) @ weights
    return [sums, xp.astype(~present, block.dtype) @ weights]


def compiled_group_sums(
    pooling: Pooling, block: np.ndarray, first_row: int, first_column: int
) -> list[np.ndarray]:
    scale, columns = pooling.scale, slice(first_column, first_column + block.shape[1])
    sums, absent = np.zeros((2, len(block), pooling.count), dtype=block.dtype)
    readable = np.ascontiguousarray(block).view()
    readable.flags.writeable = False  # one compiled version then serves memory maps too
    cpu.pool_rows(
        readable,
        first_row - first_column,
        like(block, np.array([scale.origin, scale.unit, scale.high, 0, 1])),
        scale.root,
        pooling.groups[columns].astype(np.uint16),
        like(block, pooling.weights[columns] * pooling.gains[columns]),
        like(block, pooling.weights[columns]),
        sums,
        absent,
    )
    return [sums, absent]


def _window_entries(window: Window, block: Array, first_row: int, first_column: int) -> Array:
    """The raw entries, zero for those outside this block and NaN for the diagonal."""
    xp, (height, width) = namespace(block), block.shape
    starts = like(block, window.starts[first_row : first_row + height])
    places = (starts[:, None] + indices(block, 0, window.width)) % len(window.order)
    columns = lookup(like(block, window.order), places)
    inside = (columns >= first_column) & (columns < first_column + width)
    entries = xp.take_along_axis(block, xp.where(inside, columns - first_column, 0), axis=1)
    own = columns == indices(block, first_row, first_row + height)[:, None]
    return xp.where(inside, xp.where(own, math.nan, entries), 0.0)
