"""The Python side of `runtime.cpp`: it binds CuPy to it, and lets tests size it and watch it."""

import ctypes as ct
import sys
import threading
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from scipy.linalg import cython_blas

from .building import CACHE, built_kernel, built_runtime
from .ptx import translate

NOT_SUPPORTED = 801  # of cudaError_t
MEMORY_CALLS = ("malloc", "free", "pin", "copy", "memset", "download", "upload")
NOT_KERNELS = (*MEMORY_CALLS, "thrust", "cub ", "gemm", "sync")

_capsule_name = ct.PYFUNCTYPE(ct.c_char_p, ct.py_object)(("PyCapsule_GetName", ct.pythonapi))
_capsule_pointer = ct.PYFUNCTYPE(ct.c_void_p, ct.py_object, ct.c_char_p)(
    ("PyCapsule_GetPointer", ct.pythonapi)
)
_set_capsule_pointer = ct.PYFUNCTYPE(ct.c_int, ct.py_object, ct.c_void_p)(
    ("PyCapsule_SetPointer", ct.pythonapi)
)


class Event(NamedTuple):
    """The `name` of a kernel, or of a call such as "upload", "malloc", "gemm" or "sync".

    `size` is a launch's threads or a call's bytes. A product's is the bytes of one input entry.
    `thread` identifies the thread that made the call, and `stream` is 0 for the default stream.
    """

    name: str
    size: int
    thread: int
    stream: int

    @property
    def is_launch(self):
        return not self.name.startswith(NOT_KERNELS)


class Card:
    """`capacity.value` is its memory in bytes, and `peak.value` the most ever allocated.

    `instructions.value` counts the PTX instructions that all threads have run, and `traffic.value`
    the bytes that they have loaded and stored, as if there were no cache. If `lags.value` is set,
    the card seems to be behind with its work until the host waits for it.
    """

    def __init__(self):
        self._library = ct.CDLL(built_runtime(), ct.RTLD_GLOBAL)
        self._callbacks = []  # ctypes frees a callback that Python no longer holds
        self._events = None
        self.capacity = ct.c_size_t.in_dll(self._library, "capacity")
        self.peak = ct.c_size_t.in_dll(self._library, "peak")
        self.instructions = ct.c_uint64.in_dll(self._library, "instructions")
        self.traffic = ct.c_uint64.in_dll(self._library, "traffic")
        self.lags = ct.c_bool.in_dll(self._library, "lags")
        self._hook("build", self._callback(_load, ct.c_void_p, ct.c_char_p))
        for name in ("sgemm", "dgemm"):
            capsule = cython_blas.__pyx_capi__[name]
            self._hook(name, _capsule_pointer(capsule, _capsule_name(capsule)))

    def plug_in(self):
        """Fill the tables that CuPy takes its CUDA functions from."""
        from cuda import pathfinder
        from cuda.bindings import cydriver, cyruntime
        from nvmath.bindings import cycublas

        for module in (cyruntime, cydriver, cycublas):
            for name, capsule in module.__pyx_capi__.items():
                ours = getattr(self._library, f"emulated_{name}", None)
                pointer = ours or self._callback(partial(_refuse, name), ct.c_int)
                _set_capsule_pointer(capsule, ct.cast(pointer, ct.c_void_p))
        load = pathfinder.load_nvidia_dynamic_lib  # the real cuBLAS, 600 MB, is not needed
        pathfinder.load_nvidia_dynamic_lib = lambda name: None if name == "cublas" else load(name)

    def report(self, name, size, stream=0):
        if self._events is not None:
            self._events.append(Event(name.decode(), size, threading.get_ident(), stream))

    @contextmanager
    def watching(self):
        """Yields a list that gains each `Event`. Watch only one thread, or two may deadlock."""
        self._events = []
        types = None, ct.c_char_p, ct.c_uint64, ct.c_uint64
        self._hook("report", self._callback(self.report, *types))
        try:
            yield self._events
        finally:
            self._hook("report", None)
            self._events = None

    def _callback(self, function, *types):
        self._callbacks.append(ct.CFUNCTYPE(*types)(function))
        return ct.cast(self._callbacks[-1], ct.c_void_p).value

    def _hook(self, name, pointer):
        ct.c_void_p.in_dll(self._library, name).value = pointer


def _refuse(name):
    print(f"cpucuda: {name} is not implemented", file=sys.stderr)
    return NOT_SUPPORTED


def _load(ptx):
    """The handle of a module's library. No exception can pass through C, so None means failure."""
    try:
        return ct.CDLL(built_kernel(translate(ptx.decode())))._handle
    except Exception as error:
        (CACHE / "failed.ptx").write_bytes(ptx)
        print(f"cpucuda: {error!r}; see {CACHE / 'failed.ptx'}", file=sys.stderr)
        return None
