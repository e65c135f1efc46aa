"""The choice among lines, rings, parts and no order at all: one loop, and two criteria.

`select` has the loop, and `candidates` what it chooses among. One criterion is the `neighbours`'
`score`. The other is the likelihood, of a `matrix` or of a `table`.
"""

from .candidates import Candidate, Problem
from .matrix import MatrixLikelihood
from .neighbours import Neighbours
from .select import Criterion, select
from .table import TableLikelihood, fits_better

__all__ = [
    "Candidate",
    "Criterion",
    "MatrixLikelihood",
    "Neighbours",
    "Problem",
    "TableLikelihood",
    "fits_better",
    "select",
]
