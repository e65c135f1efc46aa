"""NumPy, SciPy and Matrix Market files. A header's claims are checked before memory is taken."""

import io
import math
import os
import zipfile
from argparse import Namespace
from typing import IO, Any

import numpy as np
from scipy import sparse

from .._backend import require_memory
from .._errors import InputError

SPARSE_MEMBERS = {"format", "shape", "data"}
BYTES_PER_SPARSE_ENTRY = 48  # two indices and a value, mirrored
BYTES_PER_SPARSE_ROW = 1000  # far less than ordering it takes, so no job that fits is refused


def read_npy(file: IO[bytes], options: Namespace) -> np.ndarray:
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


def read_npz(file: IO[bytes], options: Namespace) -> Any:
    archive = zipfile.ZipFile(file)
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise InputError(
            "this archive holds no NumPy arrays. Unpack it, or save it as .xlsx or CSV."
        )
    headers = {name: _header(archive.open(f"{name}.npy"), objects=True) for name in names}
    if options.key is None and SPARSE_MEMBERS.issubset(names):
        require_memory(sum(size for _, size in headers.values()), "The matrix", "Use a part of it.")
        file.seek(0)
        return _checked_sparse(sparse.load_npz(file))

    key = options.key
    if key is None:
        shapes = {name: shape for name, (shape, _) in headers.items() if len(shape) == 2}
        fitting = [name for name, (a, b) in shapes.items() if a == b or options.table]
        key = fitting[0] if len(fitting) == 1 else names[0] if len(names) == 1 else None
    if key not in names:
        cause = "not just one could be the matrix" if key is None else f"none is named {key!r}"
        listing = ", ".join(f"{name} {shape}" for name, (shape, _) in headers.items())
        raise InputError(f"of its arrays, {cause}. Choose with --key: {listing}.")
    return read_npy(archive.open(f"{key}.npy"), options)


def read_matrix_market(file: IO[bytes], options: Namespace) -> Any:
    from scipy.io import mminfo, mmread

    content = file.read().removeprefix(b"\xef\xbb\xbf").rstrip() + b"\n"
    rows, columns, entries, layout, *_ = mminfo(io.BytesIO(content))
    size = 8 * rows * columns if layout == "array" else BYTES_PER_SPARSE_ENTRY * entries
    require_memory(size, f"The {rows:,} x {columns:,} matrix in its header", "Use a part of it.")
    matrix = mmread(io.BytesIO(content))
    return _checked_sparse(matrix) if sparse.issparse(matrix) else matrix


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
            "Save it again as numbers, with `A.astype(float)`."
        )
    return shape, math.prod(shape) * dtype.itemsize
