"""Cut work into blocks that fit a memory budget, and run them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from .._progress import steps
from . import cuda
from .arrays import Array, is_cupy_array, item_size

T = TypeVar("T")
R = TypeVar("R")

HOST_BLOCK_BYTES = 2**21  # a block and its temporaries stay in the CPU's cache
FOREIGN_BLOCK_BYTES = 2**26  # for a device whose free memory is unknown
LARGEST_BLOCK_BYTES = 2**29  # enough to fill any GPU; more only delays Ctrl-C
BLOCKS_IN_FREE_MEMORY = 32  # a step holds up to a dozen temporaries of a block's size

_blas_setting = Lock()


def block_bytes(reference: Array) -> int:
    if isinstance(reference, np.ndarray):
        return HOST_BLOCK_BYTES
    if is_cupy_array(reference):
        return min(cuda.free_bytes(reference.device) // BLOCKS_IN_FREE_MEMORY, LARGEST_BLOCK_BYTES)
    return FOREIGN_BLOCK_BYTES


def spans(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `count` things."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def row_blocks(reference: Array, rows: int, width: int, at_least: int = 1) -> list[slice]:
    """Blocks of `rows` rows of `width` entries, for the device of `reference`.

    Matrix products ask for `at_least` some rows, without which they run far below their peak.
    """
    fitting = block_bytes(reference) // (max(width, 1) * item_size(reference))
    return spans(rows, max(at_least, fitting))


def thread_count() -> int:
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdigit():
            return max(1, int(os.environ[name]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_blocks(work: Callable[[T], R], blocks: Sequence[T], reference: Array) -> Iterator[R]:
    """`map` with progress, on threads if `reference` is on the host.

    The kernels release the interpreter lock. Unlike with Numba's own threads, Ctrl-C gets through
    between blocks, and forks and concurrent calls are safe.
    """
    if len(blocks) == 1 or not isinstance(reference, np.ndarray):
        yield from steps(map(work, blocks), len(blocks))
        return
    pool = ThreadPoolExecutor(thread_count())
    try:
        with _single_threaded_blas():
            yield from steps(pool.map(work, blocks), len(blocks))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _single_threaded_blas() -> Iterator[None]:
    """BLAS's threads would fight ours for the cores. The setting is global, so it has one owner."""
    if not _blas_setting.acquire(blocking=False):
        yield
        return
    try:
        with _thread_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        _blas_setting.release()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
