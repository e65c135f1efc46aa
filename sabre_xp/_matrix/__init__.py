"""One interface to the input matrix, however it is stored. It is read by rows only."""

from .base import Matrix, Pooled, Pooling, Window
from .blocked import DaskMatrix, DenseMatrix
from .scale import Scale
from .sparse import SparseMatrix
from .summary import RowSummary

__all__ = [
    "DaskMatrix",
    "DenseMatrix",
    "Matrix",
    "Pooled",
    "Pooling",
    "RowSummary",
    "Scale",
    "SparseMatrix",
    "Window",
]
