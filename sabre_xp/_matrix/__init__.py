"""One interface to the input matrix, however it is stored. It is read by rows only.

`base` has the interface, which `blocked` gives to dense storage and `sparse` to SciPy's. The three
kinds of pass are `row_statistics`, `strongest` and `pooling`. The last two see the entries through
a `scale`.
"""

from .base import Matrix, components
from .blocked import ROWS_PER_BLOCK, DaskMatrix, DenseMatrix
from .pooling import Pooling, Windows
from .row_statistics import RowStatistics
from .scale import Scale
from .sparse import SparseMatrix, both_ways
from .strongest import Strongest

__all__ = [
    "ROWS_PER_BLOCK",
    "DaskMatrix",
    "DenseMatrix",
    "Matrix",
    "Pooling",
    "RowStatistics",
    "Scale",
    "SparseMatrix",
    "Strongest",
    "Windows",
    "both_ways",
    "components",
]
