"""Rearranging entries. On the host these beat NumPy's general routines several times over."""

import array_api_extra as xpx
import numpy as np
from array_api_compat import is_dask_array
from scipy import sparse

from .._backend import Array, Backend, indices, namespace, to_device
from .._backend.blocks import spans
from .._backend.compiled import compiled
from .cuda import elementwise
from .versions import version_for

TILE = 128  # a square this size and its transpose fit in the CPU's cache
WORTH_COMPILING = 2**16  # entries


def submatrix(matrix: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
    """Return a copy of the entries in these rows and columns."""
    return version_for(matrix, _submatrix, _host_submatrix, _fused_submatrix)(matrix, rows, columns)


def _submatrix(matrix: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
    """Return `submatrix` by the Array API alone."""
    return matrix[to_device(matrix, rows)[:, None], to_device(matrix, columns)[None, :]]


def _host_submatrix(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return `submatrix` for NumPy, by a compiled kernel where that pays."""
    is_plain = matrix.dtype.char in "fdb" and matrix.flags.c_contiguous
    if not (is_plain and _on_fast_path(matrix, len(rows) * len(columns))):
        return matrix[np.ix_(rows, columns)]
    result = np.empty((len(rows), len(columns)), matrix.dtype)
    _copy_submatrix(read_only(matrix), _unsigned(rows), _unsigned(columns), result)
    return result


def _fused_submatrix(matrix: Array, rows: np.ndarray, columns: np.ndarray) -> Array:
    """Return `submatrix` by one kernel. CuPy's indexing would first make an index of each entry."""
    kernel = elementwise(
        "submatrix",
        "raw T matrix, int32 row, int32 column",
        "T entry",
        "const ptrdiff_t at[] = {row, column}; entry = matrix[at]",
    )
    down, across = (to_device(matrix, each.astype(np.int32)) for each in (rows, columns))
    return kernel(matrix, down[:, None], across)


def take(array: Array, keys: np.ndarray, axis: int) -> Array:
    """Return some rows (axis 0) or columns (axis 1) of an array of any library, sparse or Dask."""
    if sparse.issparse(array):
        array = sparse.csr_array(array)
    # NumPy's `take` would first copy the whole of an array that is not contiguous.
    if isinstance(array, np.ndarray) or sparse.issparse(array) or is_dask_array(array):
        return array[:, keys] if axis else array[keys]
    with Backend.of(array).active():
        return namespace(array).take(array, to_device(array, keys), axis=axis)


def scattered(array: Array, keys: np.ndarray, size: int, axis: int) -> Array:
    """Return `size` rows (axis 0) or columns (axis 1): the array's at `keys`, and else zeros."""
    sources = np.full(size, len(keys))
    sources[keys] = np.arange(len(keys))
    if sparse.issparse(array):
        shape = (array.shape[0], 1) if axis else (1, array.shape[1])
        zeros = sparse.csr_array(shape, dtype=array.dtype)
        return take((sparse.hstack if axis else sparse.vstack)([array, zeros]), sources, axis)
    with Backend.of(array).active():
        xp = namespace(array)
        zeros = xp.zeros_like(array[:, :1] if axis else array[:1, :])
        return xp.take(xp.concat([array, zeros], axis=axis), to_device(array, sources), axis=axis)


def diagonal(matrix: Array) -> Array:
    """Return the diagonal of a square matrix. The standard has one only in an optional part."""
    own_columns = indices(matrix, 0, matrix.shape[0])[:, None]
    return namespace(matrix).take_along_axis(matrix, own_columns, axis=1)[:, 0]


def stacked(blocks: list[Array]) -> Array:
    """Return blocks of rows as one array. A single block is not copied."""
    return blocks[0] if len(blocks) == 1 else namespace(blocks[0]).concat(blocks)


def lookup(table: Array, keys: Array) -> Array:
    """Return `table[keys]`, for keys of any shape that are known to be in range."""
    xp = namespace(table)
    flat = xp.reshape(keys, (-1,))
    if _on_fast_path(table, flat.shape[0]):
        found = np.empty(flat.shape, table.dtype)
        _copy_entries(read_only(table), flat.view(f"u{flat.itemsize}"), found)
    else:
        found = xp.take(table, flat, axis=0)
    return xp.reshape(found, keys.shape)


def sums_by_group(rows: Array, groups: Array, count: int) -> Array:
    """Return the sum of the rows of each of `count` groups. On the host they may be sparse."""
    if not isinstance(groups, np.ndarray):
        return xpx.one_hot(groups, count, dtype=rows.dtype).T @ rows
    members = np.ones(len(groups), rows.dtype), groups, np.arange(len(groups) + 1)
    return sparse.csc_array(members, (count, len(groups))) @ rows


def transposed(matrix: Array) -> Array:
    """Return a copy of the transpose, laid out so that reading it by rows is fast."""
    if not isinstance(matrix, np.ndarray):
        xp = namespace(matrix)
        return xp.reshape(xp.reshape(matrix.T, (-1,)), matrix.shape[::-1])  # flattening copies it
    result = np.empty(matrix.shape[::-1], matrix.dtype)
    for rows in spans(len(matrix), TILE):
        result[:, rows] = matrix[rows].T
    return result


def read_only(array: np.ndarray) -> np.ndarray:
    """Return a contiguous view that is not writable, so that one compiled kernel serves all."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def _on_fast_path(source: Array, entries: int) -> bool:
    """Return whether copying so many entries of `source` is worth a compiled kernel."""
    return isinstance(source, np.ndarray) and entries >= WORTH_COMPILING


def _unsigned(items: np.ndarray) -> np.ndarray:
    """Return indices as unsigned, which spares each access the test for a negative one."""
    return items.astype(np.uint32)


@compiled
def _copy_submatrix(
    matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray, result: np.ndarray
) -> None:
    """Fill `result` with the entries in these rows and columns."""
    for i in range(len(rows)):
        source, target = matrix[rows[i]], result[i]
        for j in range(len(columns)):
            target[j] = source[columns[j]]


@compiled
def _copy_entries(table: np.ndarray, keys: np.ndarray, found: np.ndarray) -> None:
    """Fill `found` with `table[keys]`."""
    for at in range(len(keys)):
        found[at] = table[keys[at]]
