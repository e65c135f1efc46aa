"""Which method suits a matrix, and whether it fits in memory."""

from .._backend import require_memory
from .._errors import InputError
from .._matrix import Matrix

LARGEST_ADAPTIVE = 2500  # `auto` switches here, where the exact search starts to take seconds
SMALLEST_LANDMARK = 128  # so few items are one block in any case, and get the exact search

# Peak memory beside the input, in copies of the matrix: (on a GPU, on its host, with no GPU).
# The last is the measured peak and a margin. The first two are bounds that follow from it.
COPIES = {"paper": (6, 3, 5), "adaptive": (2, 5, 5)}
LANDMARK_ROW_ENTRIES = 5000  # the same for `landmark`, in entries for each item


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


def _require_room(matrix: Matrix, method: str) -> None:
    n, backend = matrix.n, matrix.backend
    job, row_bytes = f"method={method!r} on {n:,} items", n * matrix.dtype.itemsize
    if method == "landmark":
        remedy = 'Use float32, fewer items, or a machine with more memory (a GPU: backend="numpy").'
        require_memory(LANDMARK_ROW_ENTRIES * row_bytes, job, remedy, backend)
        return
    remedy = (
        'Use method="landmark", which reads the matrix in blocks and needs about '
        f"{LANDMARK_ROW_ENTRIES * row_bytes / 1e9:.2g} GB."
    )
    on_device, on_host, alone = (copies * n * row_bytes for copies in COPIES[method])
    if backend.name == "cupy":
        require_memory(on_device + n * row_bytes, job, remedy, backend)
        require_memory(on_host, job, remedy)
    else:
        require_memory(alone, job, remedy)
