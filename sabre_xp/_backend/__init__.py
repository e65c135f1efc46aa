"""Where arrays live and kernels run. No other package names CuPy or moves data to a device."""

from .arrays import (
    Array,
    as_float,
    assigned,
    clamp,
    float_dtype,
    indicator,
    indices,
    is_array,
    is_cupy_array,
    is_dask_array,
    is_instance,
    is_sparse_tensor,
    like,
    namespace,
    off_diagonal,
    row_sums,
    signs,
    single,
    to_host,
    to_host_sparse,
)
from .blocks import map_blocks, row_blocks, spans
from .choice import Backend, choose_backend
from .eigen import leading_eigenpairs
from .gather import lookup, read_only, submatrix, sums_by_group, taken, transposed
from .gram import gram_matrix
from .memory import falling_back, require_memory

__all__ = [
    "Array",
    "Backend",
    "as_float",
    "assigned",
    "choose_backend",
    "clamp",
    "falling_back",
    "float_dtype",
    "gram_matrix",
    "indicator",
    "indices",
    "is_array",
    "is_cupy_array",
    "is_dask_array",
    "is_instance",
    "is_sparse_tensor",
    "leading_eigenpairs",
    "like",
    "lookup",
    "map_blocks",
    "namespace",
    "off_diagonal",
    "read_only",
    "require_memory",
    "row_blocks",
    "row_sums",
    "signs",
    "single",
    "spans",
    "submatrix",
    "sums_by_group",
    "taken",
    "to_host",
    "to_host_sparse",
    "transposed",
]
