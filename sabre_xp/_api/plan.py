"""Which method suits a matrix, and whether it fits in memory."""

from contextlib import AbstractContextManager, nullcontext

from .._backend import cuda, require_memory
from .._backend.blocks import (
    DEVICE_BLOCK_BYTES,
    HOST_BLOCK_BYTES,
    device_block_bytes,
    smaller_blocks,
    thread_count,
)
from .._backend.memory import gigabytes
from .._engine.refine import column_count
from .._errors import InputError
from .._matrix import PASS_BLOCKS, ROWS_PER_BLOCK, Matrix

LARGEST_ADAPTIVE = 2500  # `auto` switches here, where the exact search starts to take seconds
SMALLEST_LANDMARK = 128  # so few items are one block in any case, and get the exact search

# The sizes below are measured peaks with a margin.
ADAPTIVE_COPIES = 5  # of the matrix on the host. On a GPU there is one, beside the matrix itself
LANDMARK_ROW_ENTRIES = 5000  # `landmark` on the host, in entries for each item
# A pass on a GPU holds blocks of the matrix, and in float32 copies of a block of the rows' means,
# and more entries for each item.
DEVICE_BLOCKS, MEANS_COPIES, DEVICE_ROW_ENTRIES = 2, 14, 2000
TABLE_WORK_BYTES = 24 * DEVICE_BLOCK_BYTES  # beside a table on a GPU: for its sample, or its blocks
# Beside its distances, `paper` holds matrices of bits. On the host, each thread also holds copies
# of a block, and the witnesses of a tile of pairs, in entries for each item.
PAPER_BIT_MATRICES, THREAD_BLOCKS, THREAD_ROW_ENTRIES = 16, 24, 1500
PAPER_BLOCKS = 10  # on a GPU, at least so many, or their temporaries would outweigh the matrix


def plan(matrix: Matrix, method: str) -> tuple[str, int]:
    """Return the method to report, and the most items that are tried for an exact order."""
    n = matrix.n
    if matrix.distributed and method in ("adaptive", "paper"):
        raise InputError(
            f'method={method!r} needs the whole matrix in one place. Use method="landmark" for a '
            "Dask array, or call `.compute()` on it first."
        )
    largest = {"auto": LARGEST_ADAPTIVE, "landmark": SMALLEST_LANDMARK}.get(method, n)
    if matrix.distributed:
        method, largest = "landmark", SMALLEST_LANDMARK
    elif method == "auto":
        method = "adaptive" if n <= largest else "landmark"
    require_room(matrix, method)
    return method, largest


def blocks_for(matrix: Matrix, method: str) -> AbstractContextManager[None]:
    """Return the context that sets the size of a method's blocks on a GPU."""
    if method == "paper" and matrix.backend.name == "cupy":
        return smaller_blocks(_size(matrix) // PAPER_BLOCKS)
    return nullcontext()


def spare_bytes(matrix: Matrix, method: str) -> int:
    """Return the memory that must stay free on the back end if the matrix is to be kept there."""
    return paper_bytes(matrix) if method == "paper" else pass_bytes(matrix)


def pass_bytes(matrix: Matrix) -> int:
    """Return the memory that the passes over a matrix need on its back end."""
    n, width = matrix.n, matrix.dtype.itemsize
    if matrix.backend.name != "cupy":
        return _host_pass_bytes(matrix)
    block = min(max(device_block_bytes(PASS_BLOCKS), ROWS_PER_BLOCK * n * width), _size(matrix))
    means = min(device_block_bytes(), 4 * n * column_count(n))
    return DEVICE_BLOCKS * block + MEANS_COPIES * means + 4 * DEVICE_ROW_ENTRIES * n


def paper_bytes(matrix: Matrix) -> int:
    """Return the memory that `paper` needs on the back end, beside the matrix."""
    held = _size(matrix) + _bit_bytes(matrix)
    if matrix.backend.name == "cupy":
        with blocks_for(matrix, "paper"):
            return held + pass_bytes(matrix)
    witnesses = THREAD_ROW_ENTRIES * matrix.n * matrix.dtype.itemsize
    return held + thread_count() * (THREAD_BLOCKS * HOST_BLOCK_BYTES + witnesses)


def _host_pass_bytes(matrix: Matrix) -> int:
    """Return the memory that the passes need on the host."""
    return LANDMARK_ROW_ENTRIES * matrix.n * matrix.dtype.itemsize


def _size(matrix: Matrix) -> int:
    """Return the bytes of one dense copy of the matrix."""
    return matrix.n**2 * matrix.dtype.itemsize


def _bit_bytes(matrix: Matrix) -> int:
    """Return the bytes of the matrices of bits that `paper` holds at once."""
    return PAPER_BIT_MATRICES * matrix.n**2 // 8


def require_room(matrix: Matrix, method: str) -> None:
    """Raise unless the memory that `method` needs is free, on the back end and on the host."""
    backend = matrix.backend
    in_blocks = pass_bytes(matrix)
    on_gpu = backend.name == "cupy"
    job = f"method={method!r} on {matrix.n:,} items"
    remedy = cuda.FALL_BACK if on_gpu else "Use float32, fewer items, or more memory."
    if method == "landmark":
        require_memory(in_blocks, job, remedy, backend)
        return
    # The other methods hold the whole matrix, so reading it in blocks may be the remedy.
    landmark = (
        'Use method="landmark", which reads the matrix in blocks and needs about '
        f"{gigabytes(in_blocks)}."
    )
    if not on_gpu:
        needed = paper_bytes(matrix) if method == "paper" else ADAPTIVE_COPIES * _size(matrix)
        require_memory(needed, job, landmark if in_blocks < needed else remedy)
        return
    if method == "paper":
        on_device = paper_bytes(matrix)
        on_host = _bit_bytes(matrix) + _host_pass_bytes(matrix)
    else:
        on_device = in_blocks + _size(matrix) * (1 if matrix.resident else 2)
        on_host = ADAPTIVE_COPIES * _size(matrix)
    require_memory(on_device, job, landmark if backend.has_room(in_blocks) else remedy, backend)
    require_memory(on_host, job, landmark)
