"""Compiled passes over the rows of a matrix on the host. `_matrix` has the portable definitions.

`scale` is (origin, 1 / unit, high, root, 0, 1) in the rows' precision. Row i of a block has its
diagonal entry in column `own + i`.
"""

import numpy as np

from .compiled import compiled

LANES = 512  # a row is dealt into these, and a lane is skipped if its maximum is not strong enough
LOTS = 4093  # a prime, so that products of two items' lots do not repeat in patterns


@compiled
def _scale_row(row: np.ndarray, scale: np.ndarray, own: int, scaled: np.ndarray) -> bool:
    """Fill `scaled` with a row's scaled entries, and return whether the row has any NaN.

    NaN and the diagonal, in column `own`, become 0. This is `Scale.__call__`, entry by entry.
    """
    origin, per_unit, high, zero, one = scale[0], scale[1], scale[2], scale[4], scale[5]
    root = scale[3] > 0
    holes = False
    for j in range(len(row)):  # branch-free, so that it vectorises
        value = (row[j] - origin) * per_unit
        holes |= value != value  # only NaN differs from itself
        value = value if value == value else zero
        if root:
            value = np.sqrt(value if value > zero else zero)
        inside = value if value > zero else zero
        inside = inside if inside < high else high
        scaled[j] = inside + (value - inside) / (one + abs(value - inside))
    if 0 <= own < len(row):
        scaled[own] = zero
    return holes


@compiled
def pool_rows(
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
            has_holes = _scale_row(row, scale, own + i, entries)
            for j in range(len(row)):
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
    """Add the stored entries of sparse rows to their cells, as `pool_rows` does for dense ones.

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


@compiled
def _offer(key: float, item: int, keys: np.ndarray, items: np.ndarray) -> None:
    """Insert an item among the falling `keys`, and drop the last one."""
    at = len(keys) - 1
    while at > 0 and keys[at - 1] < key:
        keys[at], items[at] = keys[at - 1], items[at - 1]
        at -= 1
    keys[at], items[at] = key, item


@compiled
def strongest_in_rows(
    block: np.ndarray,
    own: int,
    scale: np.ndarray,
    row_lots: np.ndarray,
    lots: np.ndarray,
    nudge: float,
    scaled: np.ndarray,
    keys: np.ndarray,
    items: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill `keys` and `items` with each row's largest scaled entries, and `totals` with its sum.

    An entry must beat the key that is there. Ties are drawn by lot. `scaled` is room for one row.
    """
    sums = np.empty(LANES, scaled.dtype)
    maxima = np.empty(LANES, scaled.dtype)
    zero = scale[4]
    for i in range(len(block)):
        _scale_row(block[i], scale, own + i, scaled)

        # Deal the row into lanes, and take the sum and the maximum of each in vector code.
        sums.fill(0)
        maxima.fill(-np.inf)
        for start in range(0, len(scaled), LANES):
            run = scaled[start : start + LANES]
            for k in range(len(run)):  # adding zero keeps the store unconditional, and so quick
                sums[k], maxima[k] = sums[k] + run[k], max(maxima[k], run[k]) + zero

        # Look at single entries only in the lanes that could hold one of the largest.
        best, total = keys[i], 0.0
        floor = _reached(maxima, keys.shape[1])
        for k in range(LANES):
            total += sums[k]
            least = max(floor, best[-1]) - nudge * LOTS
            if maxima[k] >= least:
                for j in range(k, len(scaled), LANES):
                    if scaled[j] >= least:
                        key = scaled[j] + nudge * (row_lots[i] * lots[j] % LOTS)
                        if key > best[-1] and j != own + i and block[i, j] == block[i, j]:
                            _offer(key, j, best, items[i])
        totals[i] = total


@compiled
def _reached(maxima: np.ndarray, count: int) -> float:
    """Return a value that at least `count` of the lanes' maxima reach.

    Zero does not count, as it may stand for a hole.
    """
    floor = np.inf
    for first in range(count):
        top = -np.inf
        for k in range(first, len(maxima), count):
            top = max(top, maxima[k])
        floor = min(floor, top)
    return floor if floor > 0 else -np.inf


@compiled
def strongest_entries(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, keys: np.ndarray, items: np.ndarray
) -> None:
    """Fill `keys` and `items` with the largest stored entries of each sparse row.

    The `values` are scaled, and have their lots already.
    """
    for i in range(len(starts) - 1):
        for at in range(starts[i], starts[i + 1]):
            if values[at] > keys[i, -1]:
                _offer(values[at], columns[at], keys[i], items[i])
