"""NumPy, SciPy, Matrix Market and MATLAB files. Sizes are checked before memory is taken."""

import io
import math
import os
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np
from scipy import sparse

from .._backend import Backend, require_memory, require_sparse_room
from .._backend.memory import BYTES_PER_SPARSE_ENTRY, gigabytes
from .._chunked import Store
from .._errors import InputError
from .._input import condensed_items, in_memory
from .._matrix import both_ways
from .base import Flags, Found, chosen_key

NOT_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque")
SPARSE_MEMBERS = {"format", "shape", "data"}


def read_npy(file: IO[bytes], flags: Flags) -> Found:
    """Return the array in a .npy file, as a memory map if the file is not packed."""
    flags.allow_only(what="a .npy file")
    return completed(_array(file), "an array", flags)


def completed(matrix: Any, layout: str, flags: Flags) -> Found:
    """Return an array as a whole matrix, if it holds only a triangle, and else as it is.

    A triangle is a single row or column, or a square of which one side is all zero.
    """
    is_vector = matrix.ndim == 1 or (matrix.ndim == 2 and min(matrix.shape) == 1)
    if flags.layout and not is_vector:
        raise InputError(f"--layout does not apply to {layout} with several rows and columns.")
    if flags.layout and matrix.ndim == 1:
        return condensed(matrix, flags.layout)
    if flags.table or matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        return Found(matrix, layout)
    if isinstance(matrix, Store):
        if min(matrix.shape) > 1 and not matrix.is_sparse and not _is_triangle(matrix):
            return Found(matrix, layout)
        matrix = in_memory(matrix, "Store both sides of a square, which is read in blocks.")
    if min(matrix.shape) == 1 < max(matrix.shape) and not sparse.issparse(matrix):
        return condensed(matrix.ravel(), flags.layout)
    if not matrix.shape[0] == matrix.shape[1] > 2:
        return Found(matrix, layout)
    lower, upper = _filled_sides(matrix)
    if lower == upper:
        return Found(matrix, layout)
    if sparse.issparse(matrix):
        side = sparse.tril(matrix) if lower else sparse.triu(matrix)
        return Found(both_ways(side).tocoo(), f"one triangle of {layout}")
    require_memory(2 * matrix.nbytes, "Mirroring it", "Store both sides.")
    side = np.tril(matrix, -1) if lower else np.triu(matrix, 1)
    return Found(matrix + side.T, f"one triangle of {layout}")


def _is_triangle(store: Store) -> bool:
    """Return whether a store is square, and all zero on just one side. It reads only until sure."""
    if store.shape[0] != store.shape[1]:
        return False

    def filled(tile: np.ndarray, first_row: int, first_column: int) -> np.ndarray:
        diagonal = first_row - first_column
        return np.array([np.tril(tile, diagonal - 1).any(), np.triu(tile, diagonal + 1).any()])

    sides = np.zeros(2, bool)
    for found in store.map(filled, partial(np.any, axis=0), store.bands(), Backend.host()):
        sides |= found
        if sides.all():
            return False
    return bool(sides.any())


def _filled_sides(square: Any) -> tuple[bool, bool]:
    """Return whether any entry below the diagonal is not zero, and whether any above it is."""
    if sparse.issparse(square):
        below = sparse.tril(square, -1)
        above = sparse.triu(square, 1)
        return below.count_nonzero() > 0, above.count_nonzero() > 0
    if square[0, 1:].any() and square[1:, 0].any():  # spares a memory map the full look
        return True, True
    lower = any(row[:at].any() for at, row in enumerate(square))
    upper = any(row[at + 1 :].any() for at, row in enumerate(square))
    return lower, upper


def condensed(values: np.ndarray, layout: str | None) -> Found:
    """Return a vector as the triangle of a matrix, or raise if no triangle has its length.

    It holds the rows of the triangle that `layout` names, which in SciPy's form is "strict-upper".
    """
    if layout in ("square", "pairs"):
        raise InputError(f"it holds one run of numbers, which --layout {layout} does not fit.")
    size = condensed_items(len(values))
    if math.comb(size, 2) != len(values):
        raise InputError(
            f"it holds one run of {len(values):,} numbers, which no condensed triangle has. If it "
            "has a number for each item, add --table."
        )
    if layout in (None, "strict-upper"):
        return Found(values, "a condensed triangle")
    n = size if layout == "strict-lower" else size - 1
    require_memory(n * n * (values.itemsize + 2), "Its square", "Save it in SciPy's order.")
    square, lower = np.zeros((n, n), values.dtype), np.tri(n, k=size - n - 1, dtype=bool)
    given = lower.T if layout == "upper" else lower
    square[given] = square.T[given] = values
    return Found(square, f"a condensed {layout} triangle")


def with_gaps(stored: Any) -> np.ndarray:
    """Return a sparse matrix as a dense one, with NaN for what it leaves out."""
    job = "An array of {:,} x {:,}".format(*stored.shape)
    require_memory(8 * math.prod(stored.shape), job, "Leave out --absent missing.")
    entries = sparse.csr_array(stored).tocoo()
    array = np.full(stored.shape, np.nan)
    array[entries.row, entries.col] = entries.data
    return array


def _array(file: IO[bytes]) -> np.ndarray:
    """Return the array in an open .npy file, after checking the size that its header claims."""
    shape, size = _header(file)
    if isinstance(file, io.BufferedReader) and size:
        if size > (held := os.fstat(file.fileno()).st_size - file.tell()):
            raise InputError(
                f"its header claims an array of shape {shape}, which is {gigabytes(size)}, but "
                f"it holds {held:,} bytes. It is cut short, or too large: save it again."
            )
        return np.load(file.name, mmap_mode="r", allow_pickle=False)
    require_memory(size, f"An array of shape {shape}", "An unpacked .npy file is read in blocks.")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npz(file: IO[bytes], flags: Flags) -> Found:
    """Return the sparse matrix in a .npz file, or else the array that the flags name."""
    flags.allow_only("key", what="a .npz file")
    archive = zipfile.ZipFile(file)
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise InputError(
            "this archive holds no NumPy arrays. Unpack it, or save it as .xlsx or CSV."
        )
    headers = {name: _header(archive.open(f"{name}.npy"), objects=True) for name in names}
    if flags.key is None and SPARSE_MEMBERS.issubset(names):
        require_memory(sum(size for _, size in headers.values()), "The matrix", "Use a part of it.")
        file.seek(0)
        return completed(checked_sparse(sparse.load_npz(file), flags), "a sparse matrix", flags)
    key = chosen_key({name: shape for name, (shape, _) in headers.items()}, flags)
    return completed(_array(archive.open(f"{key}.npy")), f"the array {key!r}", flags)


def read_mat(file: IO[bytes], flags: Flags) -> Found:
    """Return the array of a MATLAB file, up to version 7, that the flags name."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    flags.allow_only("key", what="a MATLAB file")
    try:
        listed = whosmat(file)
        held = {name: (shape, kind) for name, shape, kind in listed if kind not in NOT_NUMBERS}
        structs = [name for name, _, kind in listed if kind == "struct"]
        if structs and (not held or str(flags.key).split(".")[0] in structs):
            raise InputError(
                f"its {structs[0]!r} is a struct. In MATLAB, save its fields as arrays with "
                f"save('fields.mat', '-struct', '{structs[0]}')."
            )
        key = chosen_key({name: shape for name, (shape, _) in held.items()}, flags)
        shape, kind = held[key]
        dense_size = 0 if kind in ("sparse", "logical") else 8 * math.prod(shape)
        require_memory(dense_size, f"The array {key!r}", "A .npy file is read in blocks.")
        matrix = loadmat(file, variable_names=[key])[key]
    except (MatReadError, TypeError) as error:
        raise ValueError(error) from error
    return completed(checked_sparse(matrix, flags), f"the array {key!r}", flags)


def read_matrix_market(file: IO[bytes], flags: Flags) -> Found:
    """Return the matrix in a Matrix Market file."""
    from scipy.io import mminfo, mmread

    flags.allow_only(what="a Matrix Market file")
    content = file.read().removeprefix(b"\xef\xbb\xbf").rstrip() + b"\n"
    rows, columns, entries, layout, *_ = mminfo(io.BytesIO(content))
    size = 8 * rows * columns if layout == "array" else BYTES_PER_SPARSE_ENTRY * entries
    require_memory(size, f"The {rows:,} x {columns:,} matrix in its header", "Use a part of it.")
    matrix = mmread(io.BytesIO(content))
    return completed(checked_sparse(matrix, flags), "a Matrix Market file", flags)


def checked_sparse(matrix: Any, flags: Flags) -> Any:
    """Return a matrix. If it is sparse, first check its indices and that there is room for it."""
    if not sparse.issparse(matrix):
        return matrix
    require_sparse_room(matrix.shape, 0, flags.table)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's loops trust the indices
    return matrix


def _header(file: IO[bytes], objects: bool = False) -> tuple[tuple[int, ...], int]:
    """Return the shape of the array that follows, and its size in bytes.

    An array of Python objects raises, unless `objects` allows it to be listed.
    """
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.hasobject and not objects:
        raise InputError(
            "the array holds Python objects, and unpickling them could run code. "
            "Save it again as an array of numbers."
        )
    return shape, math.prod(shape) * dtype.itemsize
