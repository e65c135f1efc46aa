"""The heavy operations, each in a module of its own.

A module has the portable definition in the Array API, then any version for NumPy on the host and
any `fused` one for CuPy, whose CUDA is in the `.cu` file of the same name. Its public function
picks among them by `versions`, and `cuda` builds the kernels.

The default method's passes are `row_statistics`, `strongest` and `pooling`. They see the entries
through a `scale`, and `pools` says what to pool. `expectations` and `evidence` score the items. The
paper's method has `gram`, `nearest`, `distances`, `bits` and `verdicts`, and the order of a tree's
leaves has `min_plus`. `gather` and `eigenpairs` serve all. `links`, `components` and `graphs` run
only on the host.
"""

from .distances import distances_in_place
from .eigenpairs import leading_eigenpairs
from .gather import (
    diagonal,
    lookup,
    read_only,
    scattered,
    stacked,
    submatrix,
    sums_by_group,
    take,
    transposed,
)
from .gram import gram_by_bands, gram_matrix
from .nearest import nearest_neighbours
from .pools import Pooling, Windows
from .row_statistics import RowStatistics
from .scale import Scale
from .strongest import Strongest

__all__ = [
    "Pooling",
    "RowStatistics",
    "Scale",
    "Strongest",
    "Windows",
    "diagonal",
    "distances_in_place",
    "gram_by_bands",
    "gram_matrix",
    "leading_eigenpairs",
    "lookup",
    "nearest_neighbours",
    "read_only",
    "scattered",
    "stacked",
    "submatrix",
    "sums_by_group",
    "take",
    "transposed",
]
