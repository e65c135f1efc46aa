"""One interface to the input matrix, however it is stored. It is read by rows only."""

from .base import Matrix, components
from .blocked import ROWS_PER_BLOCK, DaskMatrix, DenseMatrix
from .mirror import both_ways
from .pooling import Pooling, Windows
from .scale import Scale
from .sparse import SparseMatrix
from .strongest import Strongest
from .summary import RowSummary

__all__ = [
    "ROWS_PER_BLOCK",
    "DaskMatrix",
    "DenseMatrix",
    "Matrix",
    "Pooling",
    "RowSummary",
    "Scale",
    "SparseMatrix",
    "Strongest",
    "Windows",
    "both_ways",
    "components",
]
