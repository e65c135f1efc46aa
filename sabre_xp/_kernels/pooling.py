"""Sums of each row over cells of columns: what every pass of the engine reads of a matrix.

In the kernels, row i of a block has its diagonal entry in column `own + i`.
"""

from dataclasses import replace

import array_api_extra as xpx
import numpy as np

from .._backend import Array, float_dtype, namespace, off_diagonal, row_sums, single, to_device
from .._backend.compiled import compiled
from .cuda import GRID, ON_GRID, Grid, elementwise
from .gather import read_only
from .pools import Pooler, Pooling
from .scale import FUSED_SCALE, scale_row
from .versions import version_for


def summing(reference: Array) -> Array:
    """Return a reference in the precision for sums of scaled entries.

    They need no double precision, which is very slow on most cards.
    """
    return reference if isinstance(reference, np.ndarray) else single(reference)


def adder(pooling: Pooling, reference: Array, columns: slice) -> Pooler:
    """Return the function that adds up a block in these columns, given its first row.

    It gives each cell's sum, stacked on the weight of the cell's absent entries. Entries are
    scaled in their own precision, and then added up in that of `reference`.
    """
    make = version_for(reference, portable_adder, compiled_adder, fused_adder)
    return make(pooling, reference, columns)


def means_of_new_items(pooling: Pooling, entries: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the means of new items' rows, with their windows around these places."""
    n = len(pooling.groups)
    pooling = replace(pooling, windows=replace(pooling.windows, queries=places))
    add = adder(pooling, entries, slice(0, n))
    average = pooling.averager(entries)
    return average(add(entries, n), n)  # as rows n and on, which have no diagonal


def portable_adder(pooling: Pooling, reference: Array, columns: slice) -> Pooler:
    """Return `adder` by the Array API alone. The other two must match this."""
    xp = namespace(reference)
    windows = pooling.window_columns(columns)
    groups = to_device(reference, pooling.groups[columns])
    members = xpx.one_hot(groups, pooling.count, dtype=reference.dtype)
    weights, gains = (
        to_device(reference, values[columns]) for values in (pooling.weights, pooling.gains)
    )
    keys = to_device(reference, windows.reshape(len(windows), -1))
    tiles = to_device(reference, pooling.windows.tiles)

    def add(block: Array, first_row: int) -> Array:
        height = block.shape[0]
        present = off_diagonal(block, first_row, columns.start) & ~xp.isnan(block)
        scaled = pooling.scale(xp.where(present, block, pooling.scale.origin))
        scaled = xp.astype(scaled, reference.dtype, copy=False)
        both = xp.stack([scaled * gains, xp.astype(~present, reference.dtype)]) * weights
        if not windows.size:
            return both @ members
        picks = xp.take(keys, tiles[first_row : first_row + height], axis=0)[None, ...]
        # A last column of zeros stands for the window's items outside this block.
        padded = xp.concat([both, xp.zeros_like(both[..., :1])], axis=2)
        near = xp.take_along_axis(padded, xp.broadcast_to(picks, (2, *picks.shape[1:])), axis=2)
        near = xp.reshape(near, (2, height, *windows.shape[1:]))
        return xp.concat([both @ members, row_sums(near)], axis=2)

    return add


def _factors(pooling: Pooling, reference: Array, columns: slice) -> Array:
    """Return what each column's entries are multiplied by, or no factors if all would be 1."""
    factors = (pooling.weights * pooling.gains)[columns]
    return to_device(reference, factors[:0] if (factors == 1).all() else factors)


def compiled_adder(pooling: Pooling, reference: np.ndarray, columns: slice) -> Pooler:
    """Return `adder` for the host, which runs a compiled kernel."""
    groups = pooling.groups[columns].astype(np.uint32)
    windows = pooling.window_columns(columns).astype(np.uint32)
    factors = _factors(pooling, reference, columns)
    weights = to_device(reference, pooling.weights[columns])
    scale = pooling.scale.packed(reference.dtype)

    def add(block: np.ndarray, first_row: int) -> np.ndarray:
        pooled = np.zeros((2, len(block), pooling.count + windows.shape[1]), reference.dtype)
        own = first_row - columns.start
        tiles = pooling.windows.tiles[first_row:]
        scratch = np.zeros((4, len(groups) + 1), reference.dtype)
        by_column = groups, factors, weights
        _pool_rows(read_only(block), own, scale, *by_column, windows, tiles, scratch, *pooled)
        return pooled

    return add


@compiled
def _pool_rows(
    block: np.ndarray,
    own: int,
    scale: np.ndarray,
    groups: np.ndarray,
    factors: np.ndarray,
    weights: np.ndarray,
    windows: np.ndarray,
    tiles: np.ndarray,
    scaled: np.ndarray,
    sums: np.ndarray,
    absent: np.ndarray,
) -> None:
    """Add each scaled entry times its factor to its cells of `sums`, or its weight to `absent`.

    A row's first cells are the `groups` of columns, and the others are those of its window.
    `windows[tiles[i], k]` lists the columns of row i's kth near cell. `scaled` has room for four
    rows, each followed by a zero that stands for the columns outside the block.
    """
    count = sums.shape[1] - windows.shape[1]
    zero = scale[4]
    far = np.empty((count, 4), sums.dtype)
    for top in range(0, len(block), 4):
        height = min(4, len(block) - top)
        for i in range(top, top + height):
            row, entries, lacking = block[i], scaled[i - top], absent[i]
            has_holes = scale_row(row, scale, own + i, entries)
            for j in range(len(factors)):
                entries[j] *= factors[j]

            # Holes and the diagonal are absent from their groups.
            if has_holes:
                for j in range(len(row)):
                    if row[j] != row[j] and j != own + i:
                        lacking[groups[j]] += weights[j]
            if 0 <= own + i < len(row):
                lacking[groups[own + i]] += weights[own + i]

            # Add up each near cell, and go through it again only if it may lack an entry.
            window = windows[tiles[i]]
            for cell in range(window.shape[0]):
                near = zero
                is_complete = not has_holes
                for k in range(window.shape[1]):
                    near += entries[window[cell, k]]
                    is_complete &= window[cell, k] != own + i
                sums[i, count + cell] = near
                if is_complete:
                    continue
                for k in range(window.shape[1]):
                    j = window[cell, k]
                    if j < len(row) and (j == own + i or row[j] != row[j]):
                        lacking[count + cell] += weights[j]

        # Add up the groups. Four sums at once share each index, and do not wait for each other.
        far.fill(0)
        for j in range(len(groups)):
            group = groups[j]
            for i in range(4):
                far[group, i] += scaled[i, j]
        for i in range(height):
            for k in range(count):
                sums[top + i, k] = far[k, i]


@compiled
def pool_entries(
    starts: np.ndarray,
    columns: np.ndarray,
    changes: np.ndarray,
    own: int,
    by_column: np.ndarray,
    firsts: np.ndarray,
    step: int,
    count: int,
    sums: np.ndarray,
    absent: np.ndarray,
) -> None:
    """Add the stored entries of sparse rows to their cells, as `_pool_rows` does for dense ones.

    `sums` begins as that of a row of zeros. `changes` has what each stored entry adds to a zero,
    and last the scaled zero itself. `by_column` has records of a group, a place, a factor and a
    weight. Row i's window begins at place `firsts[i]`.
    """
    n, cells = len(by_column), sums.shape[1]
    for i in range(len(starts) - 1):
        # One more turn stands for the diagonal, which is absent whether it is stored or not.
        for at in range(starts[i], starts[i + 1] + 1):
            is_diagonal = at == starts[i + 1]
            j = own + i if is_diagonal else columns[at]
            if j == own + i and not is_diagonal:
                continue
            column = by_column[j]
            offset = column.place - firsts[i]
            near = count + (offset + n if offset < 0 else offset) // step
            for cell in (np.int64(column.group), near):
                if cell < cells:
                    # An absent entry must also give back the zero that it was counted as.
                    if is_diagonal or changes[at] != changes[at]:
                        absent[i, cell] += column.weight
                        sums[i, cell] -= changes[-1] * column.factor
                    else:
                        sums[i, cell] += changes[at] * column.factor


def fused_adder(pooling: Pooling, reference: Array, columns: slice) -> Pooler:
    """Return `adder` for CuPy, which runs one kernel for each block.

    In a block that lies by columns, the threads of a group read the same columns together.
    """
    groups = pooling.groups[columns]
    windows = pooling.window_columns(columns)
    inside = windows < len(groups)
    # The kernel takes a list of columns for each group, and then for each cell of each tile.
    members = np.append(np.argsort(groups, kind="stable"), windows[inside])
    sizes = np.r_[0, np.bincount(groups, minlength=pooling.count), inside.sum(axis=2).ravel()]
    starts, members = (
        to_device(reference, each.astype(np.int32)) for each in (np.cumsum(sizes), members)
    )
    factors = _factors(pooling, reference, columns)
    weights = to_device(reference, pooling.weights[columns])
    tiles = to_device(reference, pooling.windows.tiles)
    cells = pooling.count + windows.shape[1]
    kernel = elementwise(
        "pool_rows",
        f"{GRID}, raw T block, int64 own, {FUSED_SCALE}, raw int32 starts, raw int32 columns, "
        "raw int64 tiles, raw float32 factors, raw float32 weights, int32 count",
        "float32 sums, float32 absent",
        ON_GRID + "pool_cell(row, part, block, own, Scale<T>{origin, unit, high, root}, "
        "&starts[0], &columns[0], &tiles[0], factors.size() ? &factors[0] : nullptr, "
        "&weights[0], count, parts, sums, absent)",
        "scale.cu",
        "pooling.cu",
    )

    def add(block: Array, first_row: int) -> Array:
        grid = Grid.over(block, cells)
        pooled = grid.room(2, reference)
        scale = pooling.scale.arguments(float_dtype(block))
        lists = starts, members, tiles[first_row:], factors, weights
        kernel(*grid, block, first_row - columns.start, *scale, *lists, pooling.count, *pooled)
        return grid.shaped(pooled)

    return add
