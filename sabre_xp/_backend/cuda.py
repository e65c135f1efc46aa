"""Every direct use of CuPy. It is imported only when a caller asks for it."""

import os
from contextlib import AbstractContextManager
from functools import cache
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import BackendError
from .._progress import steps
from .arrays import Array

TILE = 64  # rows and columns of the output tile of one thread block, as in nearest.cu
THREADS = (16, 16)
# Comparisons in one launch. Short launches keep Ctrl-C and display watchdogs happy.
WORK_PER_LAUNCH = 2**37

INSTALL = (
    'Install it with `pip install ".[cuda12]"` or `pip install ".[cuda13]"` in a clone of '
    "sabre_xp, to match the CUDA version that `nvidia-smi` shows."
)
FALL_BACK = 'To run on the CPU instead, pass backend="auto" or backend="numpy".'
COMPILING = (
    "sabre_xp: CuPy compiles its kernels on a first call, which may take a minute. "
    "It keeps them on disk, so later calls start at once."
)
KERNELS_OF_A_CALL = 30  # at least; a cache with fewer cannot hold ours
INSUFFICIENT_DRIVER, NO_DEVICE = 35, 100  # values of cudaError_t


def connect() -> tuple[Any, Any]:
    """CuPy's Array API namespace and its current device, once they are seen to work."""
    try:
        import cupy
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "CuPy is not installed." if absent else f"CuPy fails to import: {error}"
        raise BackendError(f"{cause} {INSTALL} {FALL_BACK}") from error
    _require_device(cupy)
    try:
        # CuPy loads NVRTC and cuBLAS on first use, so a device alone proves little.
        probe = cupy.ones((2, 2), dtype=cupy.float32)
        (probe @ probe).get()
    except Exception as error:
        raise BackendError(
            f"CuPy finds a GPU but cannot compute on it ({error}). "
            f"The CUDA libraries may be missing. {INSTALL} {FALL_BACK}"
        ) from error
    import array_api_compat.cupy as xp

    return xp, cupy.cuda.Device()


def _require_device(cupy: Any) -> None:
    no_device = "No CUDA device is visible. Check `nvidia-smi` and CUDA_VISIBLE_DEVICES."
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        causes = {
            INSUFFICIENT_DRIVER: "The NVIDIA driver is missing, or too old for this CuPy. "
            "Install a current driver, or the extra (cuda12, cuda13) that matches yours.",
            NO_DEVICE: no_device,
        }
        cause = causes.get(getattr(error, "status", 0), "The CUDA driver does not start.")
        raise BackendError(f"{cause} ({error}) {FALL_BACK}") from error
    if count == 0:
        raise BackendError(f"{no_device} {FALL_BACK}")


def first_call_compiles() -> bool:
    folder = Path(os.environ.get("CUPY_CACHE_DIR", "~/.cupy/kernel_cache")).expanduser()
    return len(list(islice(folder.glob("*.cubin"), KERNELS_OF_A_CALL))) < KERNELS_OF_A_CALL


def use(device: Any) -> AbstractContextManager[object]:
    import cupy

    return cupy.cuda.Device(device.id)


def free_bytes(device: Any) -> int:
    """What CuPy can still allocate: the driver does not count the pool's idle blocks as free."""
    import cupy

    with use(device):
        pool = cupy.get_default_memory_pool()
        free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        limit = pool.get_limit()
        return int(min(free, limit - pool.used_bytes()) if limit else free)


def pool_bytes(release: bool = False) -> int:
    """Memory held by the current device's pool, which is its peak use since the last release."""
    import cupy

    pool = cupy.get_default_memory_pool()
    if release:
        pool.free_all_blocks()
    return int(pool.total_bytes())


def describe() -> list[str]:
    """CuPy's version, then a line for each device."""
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


def kernel_source() -> str:
    return files(__package__).joinpath("nearest.cu").read_text(encoding="ascii")


@cache
def _kernel(name: str) -> Any:
    import cupy

    return cupy.RawKernel(kernel_source(), name)


def nearest_rows(gram: Array) -> Array:
    """The max-over-k search of `nearest.cu`: a minimum for each tile, then the best tile."""
    import cupy

    # A raw kernel checks no argument and ignores strides.
    gram = cupy.ascontiguousarray(gram)
    kernel = _kernel(f"nearest_{gram.dtype.name}")
    n = gram.shape[0]
    tiles = -(-n // TILE)
    gaps = cupy.empty((n, tiles), dtype=gram.dtype)
    rows = cupy.empty((n, tiles), dtype=cupy.int64)
    tiles_per_launch = max(1, WORK_PER_LAUNCH // (TILE * n * n))
    firsts = range(0, tiles, tiles_per_launch)
    for first in steps(firsts, len(firsts)):
        grid = (tiles, min(tiles_per_launch, tiles - first))
        kernel(grid, THREADS, (gram, np.int64(n), np.int64(first * TILE), gaps, rows))
        if len(firsts) > 1:
            gram.device.synchronize()
    return cupy.take_along_axis(rows, cupy.argmin(gaps, axis=1)[:, None], axis=1)[:, 0]
