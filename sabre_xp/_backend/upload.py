"""Send a host matrix to a GPU through a ring of pinned buffers, which several threads fill.

One thread copies memory at a fraction of the bus's speed. And CuPy's own upload pins a new buffer
for each block, so a host that ran ahead of the device would pin the whole matrix.
"""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from . import cuda
from .arrays import Array
from .blocks import spans, thread_count

BUFFER_BYTES = 2**22  # a copy of so many takes far longer than it takes to queue
BUFFERS = 8  # so many are being filled, and at most so many more wait for the bus


class _Ring(threading.local):
    """This thread's buffers that were `sent`, oldest first, each with the event of its arrival."""

    def __init__(self) -> None:
        self.sent: deque[tuple[np.ndarray, Any]] = deque()

    def take(self, size: int) -> np.ndarray:
        """Return a buffer of at least `size` bytes that no copy reads any more."""
        if len(self.sent) >= BUFFERS:
            buffer, arrived = self.sent.popleft()
            if not arrived.done:
                arrived.synchronize()
            if len(buffer) >= size:
                return buffer
        return cuda.pinned_bytes(size)


_ring = _Ring()


def upload(host: np.ndarray, target: Array) -> Iterator[int]:
    """Copy a matrix into `target`, and yield how many of its rows the current stream may now read.

    The copies have a stream of their own, so kernels can read the first rows while others go up.
    """
    current, copying = cuda.two_streams()
    height = max(BUFFER_BYTES * len(host) // max(host.nbytes, 1), 1)
    filling: deque[tuple[slice, np.ndarray, Future[np.ndarray]]] = deque()

    def send_oldest() -> int:
        rows, buffer, staged = filling.popleft()
        target[rows].set(staged.result(), copying)
        arrived = copying.record()
        current.wait_event(arrived)
        _ring.sent.append((buffer, arrived))
        return rows.stop

    with ThreadPoolExecutor(min(thread_count(), BUFFERS)) as pool:
        for rows in spans(len(host), height):
            if len(filling) == BUFFERS:
                yield send_oldest()
            buffer = _ring.take(host[rows].nbytes)
            filling.append((rows, buffer, pool.submit(_staged, host[rows], buffer)))
        while filling:
            yield send_oldest()


def _staged(rows: np.ndarray, buffer: np.ndarray) -> np.ndarray:
    """Return a copy of some rows in the buffer. NumPy releases the interpreter lock meanwhile."""
    copy = buffer[: rows.nbytes].view(rows.dtype).reshape(rows.shape)
    np.copyto(copy, rows)
    return copy
