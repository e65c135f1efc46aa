"""One interface to the input matrix, however it is stored. It is read by rows only.

`base` has the interface, which `blocked` gives to arrays, `chunked` to stores and Dask, and
`sparse` to SciPy's matrices.
"""

from .base import SURVEYED_ITEMS, Matrix, components
from .blocked import LARGEST_COPY, PASS_BLOCKS, ROWS_PER_BLOCK, DenseMatrix
from .chunked import ChunkedMatrix
from .sparse import SparseMatrix, both_ways

__all__ = [
    "LARGEST_COPY",
    "PASS_BLOCKS",
    "ROWS_PER_BLOCK",
    "SURVEYED_ITEMS",
    "ChunkedMatrix",
    "DenseMatrix",
    "Matrix",
    "SparseMatrix",
    "both_ways",
    "components",
]
