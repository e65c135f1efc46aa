"""Cut work into blocks that fit a memory budget, and run them."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import RLock
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from .._progress import steps
from .arrays import Array, item_size

T = TypeVar("T")
R = TypeVar("R")

HOST_BLOCK_BYTES = 2**21  # a block and its temporaries stay in the CPU's cache
# Enough to fill a GPU. It does not follow the free memory, as then the rounding would too.
DEVICE_BLOCK_BYTES = 2**25
SMALLEST_BLOCK_BYTES = 2**20  # on a device; with less, the launches would take all the time

_blas_setting = RLock()
_block_limit: ContextVar[float] = ContextVar("block_limit", default=math.inf)


@contextmanager
def smaller_blocks(limit: int) -> Iterator[None]:
    """Keep a device's blocks within `limit` bytes, but no smaller than the smallest size."""
    token = _block_limit.set(max(limit, SMALLEST_BLOCK_BYTES))
    try:
        yield
    finally:
        _block_limit.reset(token)


def device_block_bytes(times: int = 1) -> int:
    """Return so many times the size of a block on a device, within any `smaller_blocks`."""
    return int(min(times * DEVICE_BLOCK_BYTES, _block_limit.get()))


def block_entries(reference: Array, device_times: int = 1) -> int:
    """Return the number of entries in a block, for the device and precision of `reference`."""
    on_host = isinstance(reference, np.ndarray)
    budget = HOST_BLOCK_BYTES if on_host else device_block_bytes(device_times)
    return budget // item_size(reference)


def spans(count: int, size: int) -> list[slice]:
    """Return consecutive slices of at most `size` that cover `count` things."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def row_blocks(reference: Array, rows: int, width: int, at_least: int = 1) -> list[slice]:
    """Cut `rows` rows of `width` entries into blocks that suit the device of `reference`.

    Matrix products ask for `at_least` some rows, without which they run far below their peak.
    """
    return spans(rows, max(at_least, block_entries(reference) // max(width, 1)))


def thread_count() -> int:
    """Return the number of threads to use: as the environment says, or one for each core."""
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(1, int(os.environ[name]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_blocks(work: Callable[[T], R], blocks: Sequence[T], reference: Array) -> Iterator[R]:
    """Yield the work on each block in order, and report progress.

    If `reference` is on the host, the blocks run on threads, as the kernels release the interpreter
    lock. Unlike with Numba's own threads, Ctrl-C gets through between blocks, and forks and
    concurrent calls are safe.
    """
    if len(blocks) == 1 or not isinstance(reference, np.ndarray):
        yield from steps(map(work, blocks), len(blocks))
        return
    with thread_pool() as pool:
        yield from steps(pool.map(work, blocks), len(blocks))


@contextmanager
def thread_pool() -> Iterator[ThreadPoolExecutor]:
    """Yield a thread for each core. Tasks that have not begun when the block ends are dropped."""
    with single_threaded_blas() as limit_in_worker:
        pool = ThreadPoolExecutor(thread_count(), initializer=limit_in_worker)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def single_threaded_blas() -> Iterator[Callable[[], None] | None]:
    """Limit BLAS to one thread inside the block, or its threads would fight ours.

    It yields a function for each new thread to call. The limit is global and needs one owner, so if
    another thread holds it, this changes nothing and yields None.
    """
    if not _blas_setting.acquire(blocking=False):
        yield None
        return
    try:
        with _blas().limit(limits=1):
            yield _limit_this_thread
    finally:
        _blas_setting.release()


def _limit_this_thread() -> None:
    """Limit BLAS in a new thread. MKL and OpenMP builds keep a limit for each thread."""
    for library in _blas().lib_controllers:
        if library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp":
            library.set_num_threads(1)


@cache
def _blas() -> ThreadpoolController:
    """Return the controller of the BLAS libraries that are loaded."""
    return ThreadpoolController().select(user_api="blas")
