"""Which method suits a matrix, and whether it fits in memory."""

from .._backend import cuda, require_memory
from .._backend.blocks import DEVICE_BLOCK_BYTES
from .._engine.refine import column_count
from .._errors import InputError
from .._matrix import ROWS_PER_BLOCK, Matrix

LARGEST_ADAPTIVE = 2500  # `auto` switches here, where the exact search starts to take seconds
SMALLEST_LANDMARK = 128  # so few items are one block in any case, and get the exact search

# Measured peaks with a margin. In copies of the matrix, beside it: (on a GPU, on its host, alone).
COPIES = {"paper": (6, 3, 5), "adaptive": (1, 5, 5)}
LANDMARK_ROW_ENTRIES = 5000  # `landmark` on the host, in entries for each item
# A pass on a GPU holds blocks of the matrix, and in float32 copies of a block of the rows' means,
# and more entries for each item.
DEVICE_BLOCKS, MEANS_COPIES, DEVICE_ROW_ENTRIES = 2, 28, 2000
TABLE_WORK_BYTES = 24 * DEVICE_BLOCK_BYTES  # beside a table on a GPU: for its sample, or its blocks


def plan(matrix: Matrix, method: str) -> tuple[str, int]:
    """The method to report, and the largest set of items that is tried for an exact order."""
    n = matrix.n
    if matrix.distributed and method in COPIES:
        raise InputError(
            f'method={method!r} needs the whole matrix in one place. Use method="landmark" for a '
            "Dask array, or call `.compute()` on it first."
        )
    largest = {"auto": LARGEST_ADAPTIVE, "landmark": SMALLEST_LANDMARK}.get(method, n)
    if matrix.distributed:
        method, largest = "landmark", SMALLEST_LANDMARK
    elif method == "auto":
        method = "adaptive" if n <= largest else "landmark"
    _require_room(matrix, method)
    return method, largest


def pass_bytes(matrix: Matrix) -> int:
    """The memory that the passes over a matrix need on its back end."""
    n, width = matrix.n, matrix.dtype.itemsize
    if matrix.backend.name != "cupy":
        return LANDMARK_ROW_ENTRIES * n * width
    block = min(max(DEVICE_BLOCK_BYTES, ROWS_PER_BLOCK * n * width), n * n * width)
    means = min(DEVICE_BLOCK_BYTES, 4 * n * column_count(n))
    return DEVICE_BLOCKS * block + MEANS_COPIES * means + 4 * DEVICE_ROW_ENTRIES * n


def _require_room(matrix: Matrix, method: str) -> None:
    backend, in_blocks = matrix.backend, pass_bytes(matrix)
    on_gpu, job = backend.name == "cupy", f"method={method!r} on {matrix.n:,} items"
    remedy = cuda.FALL_BACK if on_gpu else "Use float32, fewer items, or more memory."
    if method == "landmark":
        require_memory(in_blocks, job, remedy, backend)
        return
    size = matrix.n**2 * matrix.dtype.itemsize
    on_device, on_host, alone = (copies * size for copies in COPIES[method])
    landmark = (
        'Use method="landmark", which reads the matrix in blocks and needs about '
        f"{in_blocks / 1e9:.2g} GB."
    )
    if not on_gpu:
        require_memory(alone, job, landmark if in_blocks < alone else remedy)
        return
    fits = backend.has_room(in_blocks)
    needed = on_device + in_blocks + (0 if matrix.resident else size)
    require_memory(needed, job, landmark if fits else remedy, backend)
    require_memory(on_host, job, landmark)
