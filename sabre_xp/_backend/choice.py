"""Turn the `backend` argument into a place to compute."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from array_api_compat import device, is_cupy_array
from scipy import sparse

from .._errors import BackendError, DeviceFullError, InputError
from . import cuda
from .arrays import Array, lies_by_columns, namespace, to_host
from .blocks import DEVICE_BLOCK_BYTES, spans
from .precision import full_precision
from .upload import upload

BACKENDS = ("numpy", "cupy", "auto")
# In entries read. A CPU is done with less in about a second, before a GPU has loaded its kernels.
SMALL_JOB = 250_000_000


@dataclass(frozen=True)
class Backend:
    """An array library and one of its devices."""

    xp: Any
    device: Any

    @classmethod
    def of(cls, array: Array) -> "Backend":
        """Return the back end that holds this array. A SciPy sparse matrix is on the host."""
        if sparse.issparse(array):
            return cls.host()
        return cls(namespace(array), device(array))

    @classmethod
    def host(cls) -> "Backend":
        """Return NumPy's back end."""
        return cls.of(np.empty(0))

    @property
    def name(self) -> str:
        """Return the name of the library, such as "numpy" or "cupy"."""
        return str(self.xp.__name__).removeprefix("array_api_compat.")

    @property
    def widest_float(self) -> np.dtype:
        """Return float64, or float32 on a device that has no double precision."""
        available = self.xp.__array_namespace_info__().dtypes(device=self.device)
        return np.dtype(np.float64 if "float64" in available else np.float32)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make this device current inside the block, and explain it if memory runs out there.

        CuPy works on the current device, and not on that of its arrays. Products keep their full
        precision inside the block.
        """
        current = cuda.use(self.device) if self.name == "cupy" else nullcontext()
        with current, full_precision(self.name, self.device):
            try:
                yield
            except Exception as error:
                if not cuda.is_out_of_memory(error):
                    raise
                traceback.clear_frames(error.__traceback__)  # or they would hold on to the memory
                raise DeviceFullError(
                    f"The GPU ran out of memory during the job. {cuda.FALL_BACK}"
                ) from error

    def synchronize(self) -> None:
        """Wait until a GPU has done all its queued work."""
        if self.name == "cupy":
            self.device.synchronize()

    def holds(self, array: Array) -> bool:
        """Return whether an array is of this library and on this device."""
        return namespace(array) is self.xp and bool(device(array) == self.device)

    def put(self, array: Array) -> Array:
        """Return the array on this back end. No copy is made if it is there already."""
        if self.name == "numpy":
            return to_host(array)
        if self.holds(array):
            return array
        with self.active():
            return self._uploaded(to_host(array))

    def _uploaded(self, host: np.ndarray) -> Array:
        """Return a copy of a host array on this back end."""
        if self.name != "cupy" or host.ndim != 2 or not host.size:
            return self.xp.asarray(np.ascontiguousarray(host), device=self.device)
        whole = self.xp.empty(host.shape, dtype=host.dtype)
        if not lies_by_columns(host) or whole.flags.f_contiguous:
            list(upload(host, whole))
            return whole
        # Data go up as they lie, as the device transposes far faster than the host.
        width = max(1, DEVICE_BLOCK_BYTES * host.shape[1] // host.nbytes)
        for columns in spans(host.shape[1], width):
            whole.T[columns] = self._uploaded(host.T[columns])
        return whole

    def empty(self, dtype: np.dtype) -> Array:
        """Return an array with no entries, which stands for this device and a precision."""
        return self.xp.empty((0,), dtype=getattr(self.xp, dtype.name), device=self.device)

    def available_bytes(self, wanted: int) -> int:
        """Return how much of the `wanted` memory is free. Only a GPU can be asked."""
        return cuda.available_bytes(self.device, wanted) if self.name == "cupy" else wanted

    def has_room(self, wanted: int) -> bool:
        """Return whether `wanted` bytes are free."""
        return self.available_bytes(wanted) >= wanted


def choose_backend(name: str | None, array: Array = None, work: float = np.inf) -> Backend:
    """Return the back end that `name` means for this much `work` on an array.

    An `array` of None stands for data on the host.
    """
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
        # With no usable GPU, "auto" falls back in silence. A full one is worth a warning, later.
        if name == "auto" and not isinstance(error, DeviceFullError):
            return home
        raise
