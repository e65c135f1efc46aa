"""CuPy's devices, memory and errors. It is imported only when a caller asks for it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from .._errors import BackendError, DeviceFullError
from .arrays import Array, is_instance

INSTALL = (
    'Install it with `pip install ".[cuda12]"` or `pip install ".[cuda13]"` in a clone of '
    "sabre_xp, to match the CUDA version that `nvidia-smi` shows."
)
FALL_BACK = 'To run on the CPU instead, pass backend="auto" or backend="numpy".'
COMPILING = (
    "sabre_xp: CuPy compiles its kernels on a first call, which may take a minute. "
    "It keeps them on disk, so later calls start at once."
)
FORKED = (
    "The CUDA driver does not start, as happens in a process that was forked from one that had "
    'used a GPU. Start workers by the method "spawn", as in `multiprocessing.get_context("spawn")`.'
)
NOT_STARTED, INSUFFICIENT_DRIVER, NO_DEVICE = 3, 35, 100  # values of cudaError_t
# The status by which each of CuPy's layers says that memory ran out.
NO_MEMORY = {"CUDARuntimeError": 2, "CUDADriverError": 2, "CUBLASError": 3}
# Where cuBLAS finds no room for its own work, it says only that it did not start, or did not run.
VAGUE_BLAS_FAILURES = (1, 13)
BLAS_BYTES = 2**28  # more than it needs for that work
DLPACK_CUDA = (2, 13)  # its types of device for ordinary and for managed memory


def connect(index: int | None = None) -> tuple[Any, Any]:
    """Return CuPy's Array API namespace and a device, or raise if they do not work.

    An `index` of None stands for the current device.
    """
    try:
        import cupy
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "CuPy is not installed." if absent else f"CuPy fails to import: {error}"
        raise BackendError(f"{cause} {INSTALL} {FALL_BACK}") from error
    _require_device(cupy)
    try:
        # CuPy loads NVRTC and cuBLAS on first use, so a device alone proves little.
        with cupy.cuda.Device(index):
            probe = cupy.ones((2, 2), dtype=cupy.float32)
            (probe @ probe).get()
    except Exception as error:
        if is_out_of_memory(error):
            raise DeviceFullError(f"The GPU has no memory free. {FALL_BACK}") from error
        raise BackendError(
            f"CuPy finds a GPU but cannot compute on it ({error}). "
            f"The CUDA libraries may be missing. {INSTALL} {FALL_BACK}"
        ) from error
    import array_api_compat.cupy as xp

    return xp, cupy.cuda.Device(index)


def _require_device(cupy: Any) -> None:
    """Raise unless the driver starts and shows a device."""
    no_device = "No CUDA device is visible. Check `nvidia-smi` and CUDA_VISIBLE_DEVICES."
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        causes = {
            INSUFFICIENT_DRIVER: "The NVIDIA driver is missing, or too old for this CuPy. "
            "Install a current driver, or the extra (cuda12, cuda13) that matches yours.",
            NO_DEVICE: no_device,
            NOT_STARTED: FORKED,
        }
        cause = causes.get(getattr(error, "status", 0), "The CUDA driver does not start.")
        raise BackendError(f"{cause} ({error}) {FALL_BACK}") from error
    if count == 0:
        raise BackendError(f"{no_device} {FALL_BACK}")


def holding_device(array: object) -> int | None:
    """Return the number of the GPU that holds an array of any library, or None."""
    if isinstance(array, np.ndarray) or not hasattr(array, "__dlpack_device__"):
        return None
    kind, index = array.__dlpack_device__()
    return int(index) if kind in DLPACK_CUDA else None


def shared(array: object) -> Array:
    """Return CuPy's view of another library's array on a GPU, which copies nothing."""
    index = holding_device(array)
    connect(index)
    import cupy

    if index is None:  # it has only the CUDA array interface, and no DLPack
        return cupy.asarray(array)
    with cupy.cuda.Device(index):
        return cupy.from_dlpack(array)


@cache
def announce_compiling() -> None:
    """Say once in a process that CuPy may have to compile."""
    print(COMPILING, file=sys.stderr)


@contextmanager
def use(device: Any) -> Iterator[None]:
    """Make this device current inside the block."""
    import cupy

    _require_device(cupy)  # a forked process still has its parent's arrays
    with cupy.cuda.Device(device.id):
        yield


def pinned_bytes(size: int) -> np.ndarray:
    """Return so many bytes of host memory that a GPU can read while the host goes on."""
    import cupy

    return np.frombuffer(cupy.cuda.alloc_pinned_memory(size), np.uint8, size)


def two_streams() -> tuple[Any, Any]:
    """Return the current stream, and a new one that begins once that has done its queued work."""
    import cupy

    current, new = cupy.cuda.get_current_stream(), cupy.cuda.Stream(non_blocking=True)
    new.wait_event(current.record())
    return current, new


def finish_own_streams() -> None:
    """Wait for the streams that this thread has made current, on any device.

    A current stream belongs to one thread. Any other would read while it may still be writing.
    """
    import cupy

    for index in range(cupy.cuda.runtime.getDeviceCount()):
        stream = cupy.cuda.get_current_stream(index)
        if stream.ptr:  # the null stream is the same for all threads
            with cupy.cuda.Device(index):
                stream.synchronize()


def is_out_of_memory(error: BaseException) -> bool:
    """Return whether an error of any GPU library means that the device is full."""
    if is_instance(error, "cupy.cuda.memory", "OutOfMemoryError"):
        return True
    if is_instance(error, "torch", "OutOfMemoryError"):
        return True
    if isinstance(error, MemoryError):  # as RMM's allocator and Thrust raise it
        return "bad_alloc" in str(error)
    layer, status = type(error).__name__, getattr(error, "status", None)
    if layer == "CUBLASError" and status in VAGUE_BLAS_FAILURES:
        import cupy

        return bool(cupy.cuda.runtime.memGetInfo()[0] < BLAS_BYTES)
    return status == NO_MEMORY.get(layer, "none")


def available_bytes(device: Any, wanted: int) -> int:
    """Return how much of the `wanted` memory CuPy can allocate."""
    import cupy

    with use(device):
        pool = cupy.get_default_memory_pool()
        free = cupy.cuda.runtime.memGetInfo()[0]
        if cupy.cuda.get_allocator() != pool.malloc:
            # Another allocator may hold idle memory, or page it. Only a trial tells.
            return wanted if free >= wanted or _can_allocate(wanted) else int(free)
        free += pool.free_bytes()  # the driver counts the pool's idle blocks as used
        if limit := pool.get_limit():
            free = min(free, limit - pool.used_bytes())
        return int(min(free, wanted))


def _can_allocate(size: int) -> bool:
    """Return whether a trial allocation of this size succeeds."""
    import cupy

    try:
        cupy.cuda.alloc(size)
    except Exception as error:
        if isinstance(error, MemoryError) or is_out_of_memory(error):
            return False
        raise
    return True


def pool_bytes(release: bool = False) -> int:
    """Return the memory in the current device's pool, which is its peak since the last release."""
    import cupy

    pool = cupy.get_default_memory_pool()
    if release:
        pool.free_all_blocks()
    return int(pool.total_bytes())


def describe() -> list[str]:
    """Return a line with CuPy's version, and then one for each device."""
    connect()
    import cupy

    lines = [f"CuPy {cupy.__version__}"]
    for index in range(cupy.cuda.runtime.getDeviceCount()):
        card = cupy.cuda.runtime.getDeviceProperties(index)
        lines.append(
            f"device {index}: {card['name'].decode()}, sm_{card['major']}{card['minor']}, "
            f"{card['totalGlobalMem'] / 1e9:.1f} GB"
        )
    return lines
