"""Where arrays live, and how they move between the host and a device.

`arrays` has the transfers and some idioms for any device, and `blocks` cuts work into pieces.
`choice`, `cuda`, `precision` and `memory` pick a device, set it up and check its room, and `upload`
feeds it. `compiled` is how loops are compiled for the host.
"""

from .arrays import (
    Array,
    as_float,
    clamp,
    float_dtype,
    indices,
    is_array,
    is_cupy_sparse,
    is_instance,
    is_small_float,
    is_sparse_tensor,
    lies_by_columns,
    namespace,
    off_diagonal,
    plain,
    row_sums,
    signs,
    single,
    to_device,
    to_host,
    to_host_sparse,
    to_host_together,
)
from .blocks import map_blocks, row_blocks, spans
from .choice import Backend, choose_backend
from .memory import falling_back, require_memory, require_sparse_room

__all__ = [
    "Array",
    "Backend",
    "as_float",
    "choose_backend",
    "clamp",
    "falling_back",
    "float_dtype",
    "indices",
    "is_array",
    "is_cupy_sparse",
    "is_instance",
    "is_small_float",
    "is_sparse_tensor",
    "lies_by_columns",
    "map_blocks",
    "namespace",
    "off_diagonal",
    "plain",
    "require_memory",
    "require_sparse_room",
    "row_blocks",
    "row_sums",
    "signs",
    "single",
    "spans",
    "to_device",
    "to_host",
    "to_host_sparse",
    "to_host_together",
]
