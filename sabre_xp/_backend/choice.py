"""Turn the `backend` argument into a place to compute."""

import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from array_api_compat import device

from .._errors import BackendError, DeviceFullError, InputError
from . import cuda
from .arrays import Array, is_cupy_array, namespace, to_host
from .blocks import DEVICE_BLOCK_BYTES, spans

BACKENDS = ("numpy", "cupy", "auto")
# In entries read. A CPU is done with less in about a second, before a GPU has loaded its kernels.
SMALL_JOB = 25_000_000


@dataclass(frozen=True)
class Backend:
    """An array library and one of its devices."""

    xp: Any
    device: Any

    @classmethod
    def of(cls, array: Array) -> "Backend":
        return cls(namespace(array), device(array))

    @classmethod
    def host(cls) -> "Backend":
        return cls.of(np.empty(0))

    @property
    def name(self) -> str:
        return str(self.xp.__name__).removeprefix("array_api_compat.")

    @property
    def widest_float(self) -> np.dtype:
        available = self.xp.__array_namespace_info__().dtypes(device=self.device)
        return np.dtype(np.float64 if "float64" in available else np.float32)

    @contextmanager
    def active(self) -> Iterator[None]:
        """The context to compute in: CuPy works on the current device, not on the array's."""
        try:
            with cuda.use(self.device) if self.name == "cupy" else nullcontext():
                yield
        except Exception as error:
            if not cuda.is_out_of_memory(error):
                raise
            traceback.clear_frames(error.__traceback__)  # or they would hold on to the memory
            raise DeviceFullError(
                f"The GPU ran out of memory during the job. {cuda.FALL_BACK}"
            ) from error

    def synchronize(self) -> None:
        if self.name == "cupy":
            self.device.synchronize()

    def holds(self, array: Array) -> bool:
        return namespace(array) is self.xp and bool(device(array) == self.device)

    def put(self, array: Array) -> Array:
        """The array on this back end. No copy is made if it is there already."""
        if self.name == "numpy":
            return to_host(array)
        if self.holds(array):
            return array
        with self.active():
            return self._uploaded(to_host(array))

    def _uploaded(self, host: np.ndarray) -> Array:
        if self.name != "cupy" or host.ndim != 2:
            return self.xp.asarray(np.ascontiguousarray(host), device=self.device)
        by_columns = abs(host.strides[0]) < abs(host.strides[1])
        if host.nbytes <= DEVICE_BLOCK_BYTES and not by_columns:
            return self.xp.asarray(np.ascontiguousarray(host))
        # Data go up as they lie, as the device transposes far faster than the host. They go in
        # blocks, as CuPy stages them in pinned host memory, which its pool then keeps for good.
        whole = self.xp.empty(host.shape, dtype=host.dtype)
        source, target = (host.T, whole.T) if by_columns else (host, whole)
        height = max(1, DEVICE_BLOCK_BYTES * len(source) // max(host.nbytes, 1))
        for rows in spans(len(source), height):
            target[rows] = self.xp.asarray(np.ascontiguousarray(source[rows]))
        return whole

    def announced(self, job: str, quiet: bool = False) -> AbstractContextManager[None]:
        """The context of a kind of `job` whose first run compiles kernels, and says so."""
        return cuda.announced(job, self.device, quiet) if self.name == "cupy" else nullcontext()

    def empty(self, dtype: np.dtype) -> Array:
        """An array with no entries, which stands for this device and a precision."""
        return self.xp.empty((0,), dtype=getattr(self.xp, dtype.name), device=self.device)

    def available_bytes(self, wanted: int) -> int:
        """How much of the `wanted` memory a GPU has free. No other device can be asked."""
        return cuda.available_bytes(self.device, wanted) if self.name == "cupy" else wanted

    def has_room(self, wanted: int) -> bool:
        return self.available_bytes(wanted) >= wanted


def choose_backend(name: str | None, array: Array = None, work: float = np.inf) -> Backend:
    """The back end that `name` means for this much `work` on `array` (None: on the host)."""
    if name is not None and name not in BACKENDS:
        raise InputError(f"backend={name!r} is unknown. Use None or one of {BACKENDS}.")
    home = Backend.host() if array is None else Backend.of(array)
    if name == "numpy":
        return Backend.host()
    if name is None or is_cupy_array(array):
        return home
    if name == "auto" and (home.name != "numpy" or work < SMALL_JOB):
        return home
    try:
        return Backend(*cuda.connect())
    except BackendError as error:
        if name == "auto" and not isinstance(error, DeviceFullError):
            return home
        raise
