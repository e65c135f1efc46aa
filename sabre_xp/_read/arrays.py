"""NumPy, SciPy, Matrix Market and MATLAB files. Sizes are checked before memory is taken."""

import io
import math
import os
import zipfile
from typing import IO, Any

import numpy as np
from scipy import sparse

from .._backend import require_memory
from .._errors import InputError
from .choosing import chosen_key
from .found import Flags, Found

NOT_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque")
SPARSE_MEMBERS = {"format", "shape", "data"}
BYTES_PER_SPARSE_ENTRY = 48  # two indices and a value, mirrored
BYTES_PER_SPARSE_ROW = 1000  # far less than ordering it takes, so no job that fits is refused


def read_npy(file: IO[bytes], flags: Flags) -> Found:
    flags.allow_only(what="a .npy file")
    return whole(_array(file), "an array", flags)


def whole(matrix: Any, layout: str, flags: Flags) -> Found:
    """A square of which one side is all zero is one triangle, and gets its other side."""
    if (
        flags.table
        or matrix.ndim != 2
        or not matrix.shape[0] == matrix.shape[1] > 2
        or matrix.dtype.kind not in "biuf"
    ):
        return Found(matrix, layout)
    if sparse.issparse(matrix):
        sides = sparse.tril(matrix, -1), sparse.triu(matrix, 1)
        filled = [side for side in sides if side.count_nonzero()]
    elif matrix[0, 1:].any() and matrix[1:, 0].any():  # spares a memory map the full look
        filled = []
    else:
        lower = any(row[:at].any() for at, row in enumerate(matrix))
        upper = any(row[at + 1 :].any() for at, row in enumerate(matrix))
        require_memory(2 * matrix.nbytes * (lower != upper), "Mirroring it", "Store both sides.")
        filled = [np.tril(matrix, -1) if lower else np.triu(matrix, 1)] if lower != upper else []
    if len(filled) != 1:
        return Found(matrix, layout)
    if sparse.issparse(matrix):  # a sum would drop stored zeros, which may be distances
        parts = matrix.tocoo(), filled[0].T.tocoo()
        values, *places = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("data", "row", "col")
        )
        return Found(sparse.coo_array((values, places), matrix.shape), f"one triangle of {layout}")
    return Found(matrix + filled[0].T, f"one triangle of {layout}")


def _array(file: IO[bytes]) -> np.ndarray:
    shape, size = _header(file)
    if isinstance(file, io.BufferedReader) and size:
        if size > (held := os.fstat(file.fileno()).st_size - file.tell()):
            raise InputError(
                f"its header claims an array of shape {shape}, which is {size / 1e9:.3g} GB, but "
                f"it holds {held:,} bytes. It is cut short, or too large: save it again."
            )
        return np.load(file.name, mmap_mode="r", allow_pickle=False)
    require_memory(size, f"An array of shape {shape}", "An unpacked .npy file is read in blocks.")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npz(file: IO[bytes], flags: Flags) -> Found:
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
        return whole(_checked_sparse(sparse.load_npz(file)), "a sparse matrix", flags)
    key = chosen_key({name: shape for name, (shape, _) in headers.items()}, flags)
    return whole(_array(archive.open(f"{key}.npy")), f"the array {key!r}", flags)


def read_mat(file: IO[bytes], flags: Flags) -> Found:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    flags.allow_only("key", what="a MATLAB file")
    try:
        held = {
            name: (shape, kind) for name, shape, kind in whosmat(file) if kind not in NOT_NUMBERS
        }
        key = chosen_key({name: shape for name, (shape, _) in held.items()}, flags)
        dense_size = 8 * math.prod(held[key][0]) * (held[key][1] not in ("sparse", "logical"))
        require_memory(dense_size, f"The array {key!r}", "A .npy file is read in blocks.")
        matrix = loadmat(file, variable_names=[key])[key]
    except (MatReadError, TypeError) as error:
        raise ValueError(error) from error
    return whole(
        _checked_sparse(matrix) if sparse.issparse(matrix) else matrix, f"the array {key!r}", flags
    )


def read_matrix_market(file: IO[bytes], flags: Flags) -> Found:
    from scipy.io import mminfo, mmread

    flags.allow_only(what="a Matrix Market file")
    content = file.read().removeprefix(b"\xef\xbb\xbf").rstrip() + b"\n"
    rows, columns, entries, layout, *_ = mminfo(io.BytesIO(content))
    size = 8 * rows * columns if layout == "array" else BYTES_PER_SPARSE_ENTRY * entries
    require_memory(size, f"The {rows:,} x {columns:,} matrix in its header", "Use a part of it.")
    matrix = mmread(io.BytesIO(content))
    return whole(
        _checked_sparse(matrix) if sparse.issparse(matrix) else matrix,
        "a Matrix Market file",
        flags,
    )


def _checked_sparse(matrix: Any) -> Any:
    job = f"The matrix of shape {matrix.shape} in its header"
    require_memory(BYTES_PER_SPARSE_ROW * max(matrix.shape), job, "Use a part of it.")
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's loops trust the indices
    return matrix


def _header(file: IO[bytes], objects: bool = False) -> tuple[tuple[int, ...], int]:
    """The shape of the array that follows, and its size in bytes."""
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.hasobject and not objects:
        raise InputError(
            "the array holds Python objects, and unpickling them could run code. "
            "Save it again as an array of numbers."
        )
    return shape, math.prod(shape) * dtype.itemsize
