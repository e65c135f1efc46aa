"""The ways to a GPU's code: CuPy's kernels, which compile on their first launch, and cuBLAS."""

from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from .._backend import Array, lies_by_columns, namespace

# CUDA's numbers for each type of entry, and cuBLAS's for sums in that type.
DATA_TYPES = {"float16": 2, "float32": 0, "float64": 1}
COMPUTE_TYPES = {"float32": 68, "float64": 70}


def source(*names: str) -> str:
    """Return the text of some of this package's `.cu` files."""
    folder = files(__package__)
    return "\n".join(folder.joinpath(name).read_text(encoding="ascii") for name in names)


@cache
def raw_kernel(name: str, file: str) -> Any:
    """Return the kernel of this name in a file. It checks no argument, and ignores strides."""
    import cupy

    return cupy.RawKernel(source(file), name)


@cache
def elementwise(name: str, inputs: str, outputs: str, body: str, *included: str) -> Any:
    """Return a kernel that runs `body` for each entry of its outputs, with its number in `i`.

    The body may call the functions of the `included` files.
    """
    import cupy

    preamble = f"#include <cupy/math_constants.h>\n{source(*included)}"
    return cupy.ElementwiseKernel(inputs, outputs, body, name, reduce_dims=False, preamble=preamble)


class Grid(NamedTuple):
    """A thread for each part of each of some rows of a block.

    Threads that run together read neighbouring entries: they take neighbouring rows if the block
    lies `by_columns`, and else neighbouring parts. A kernel takes a grid as `GRID` declares it, and
    begins with `ON_GRID`.
    """

    rows: int
    parts: int
    by_columns: bool

    @classmethod
    def over(cls, block: Array, parts: int) -> "Grid":
        """Return the grid over all rows of a block."""
        return cls(len(block), parts, lies_by_columns(block))

    def room(self, count: int, reference: Array) -> Array:
        """Return room for `count` results of each thread, of the type of `reference`."""
        return namespace(reference).empty((count, self.rows * self.parts), dtype=reference.dtype)

    def shaped(self, results: Array) -> Array:
        """Return a view of each of the threads' results as a matrix of rows by parts."""
        if self.by_columns:
            return results.reshape(-1, self.parts, self.rows).swapaxes(1, 2)
        return results.reshape(-1, self.rows, self.parts)


GRID = "int64 rows, int64 parts, bool by_columns"
ON_GRID = """
    const ptrdiff_t row = by_columns ? i % rows : i / parts;
    const ptrdiff_t part = by_columns ? i / rows : i % parts;
"""


def add_product(result: Array, left: Array, right: Array, factor: float) -> None:
    """Add `factor * left.T @ right` to `result`. All three have contiguous rows.

    The sums have the type of `result`, also for float16 inputs, where `cupy.matmul` would round.
    """
    from cupy.cuda import cublas, get_cublas_handle

    def described(matrix: Array) -> tuple[int, int, int]:
        # A matrix of one row may have any stride.
        step = max(matrix.strides[0] // matrix.itemsize, matrix.shape[1])
        return matrix.data.ptr, DATA_TYPES[matrix.dtype.name], step

    alpha, beta = np.array([[factor], [1]], result.dtype)
    # cuBLAS reads each matrix by columns, so it is asked for the transpose, `right.T @ left`.
    cublas.gemmEx(
        get_cublas_handle(),
        cublas.CUBLAS_OP_N,
        cublas.CUBLAS_OP_T,
        *result.shape[::-1],
        len(left),
        alpha.ctypes.data,
        *described(right),
        *described(left),
        beta.ctypes.data,
        *described(result),
        COMPUTE_TYPES[result.dtype.name],
        cublas.CUBLAS_GEMM_DEFAULT,
    )
