"""Turn the `backend` argument into a place to compute."""

import sys
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from array_api_compat import device

from .._errors import BackendError, InputError
from . import cuda
from .arrays import Array, is_cupy_array, namespace, to_host
from .blocks import DEVICE_BLOCK_BYTES, spans

BACKENDS = ("numpy", "cupy", "auto")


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

    def active(self) -> AbstractContextManager[object]:
        """The context to compute in: CuPy works on the current device, not on the array's."""
        return cuda.use(self.device) if self.name == "cupy" else nullcontext()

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
        host = to_host(array)
        if self.name != "cupy" or host.nbytes <= DEVICE_BLOCK_BYTES:
            return self.xp.asarray(np.ascontiguousarray(host), device=self.device)
        # CuPy stages an upload in pinned host memory, which its pool then keeps for good.
        with self.active():
            whole = self.xp.empty(host.shape, dtype=host.dtype)
            for rows in spans(len(host), max(1, DEVICE_BLOCK_BYTES * len(host) // host.nbytes)):
                whole[rows, ...] = self.xp.asarray(np.ascontiguousarray(host[rows]))
        return whole

    def announce_compiling(self) -> None:
        if self.name == "cupy" and cuda.first_call_compiles():
            print(cuda.COMPILING, file=sys.stderr)

    def empty(self, dtype: np.dtype) -> Array:
        """An array with no entries, which stands for this device and a precision."""
        return self.xp.empty((0,), dtype=getattr(self.xp, dtype.name), device=self.device)

    def free_bytes(self) -> int | None:
        """Free memory of the device, or None if it is the host or cannot be asked."""
        return cuda.free_bytes(self.device) if self.name == "cupy" else None


def choose_backend(name: str | None, array: Array = None) -> Backend:
    """The back end that `name` means for data held in `array` (None: on the host)."""
    if name is not None and name not in BACKENDS:
        raise InputError(f"backend={name!r} is unknown. Use None or one of {BACKENDS}.")
    home = Backend.host() if array is None else Backend.of(array)
    if name == "numpy":
        return Backend.host()
    if name is None or is_cupy_array(array) or (name == "auto" and home.name != "numpy"):
        return home
    try:
        return Backend(*cuda.connect())
    except BackendError:
        if name == "auto":
            return home
        raise
