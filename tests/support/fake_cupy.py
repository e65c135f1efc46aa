"""A strict stand-in for CuPy, with two devices. It is not a GPU: NumPy does the arithmetic.

Every name must exist in the real, installed CuPy, and every call must fit the real signature.
Arrays refuse what CuPy's refuse or get silently wrong: host arrays as operands, implicit copies to
the host, another device's data, and indices out of range. Transfers and waits are counted.
"""

import inspect
import operator
import re
import sys
import threading
from collections import Counter
from contextlib import contextmanager
from types import ModuleType, SimpleNamespace

import numpy as np

from . import emulator

RUNS_ON_HOST = {"result_type", "issubdtype", "isdtype", "can_cast", "broadcast_shapes"}
WAITS_FOR_DEVICE = {"nonzero", "flatnonzero", "unique", "bincount", "argwhere", "repeat"}


class Thread(threading.local):
    current = 0  # as in CUDA, each thread starts on device 0


class State:
    def __init__(self):
        self.thread, self.count, self.status = Thread(), 2, 0
        self.driver_free, self.pool_free, self.limit = 2**33, 0, 0
        self.events, self.uploads, self.downloads, self.largest = Counter(), [], [], Counter()


state = State()
real = None


def check_call(function, *args, **kwargs):
    """Bind to the real signature, which compiled functions give only in their docstring."""
    if isinstance(function, real.ufunc):
        assert len(args) == function.nin
        assert set(kwargs) <= {"out", "dtype", "casting"}
        return
    try:
        inspect.signature(function).bind(*args, **kwargs)
    except ValueError:
        heading = re.split(r"\n\s*\n", function.__doc__)[0]
        assert all(re.search(rf"\b{keyword}\b", heading) for keyword in kwargs), heading


def checked(*path):
    """Decorate a stand-in for the CuPy function at `path`."""

    def decorate(function):
        def call(*args, **kwargs):
            check_call(operator.attrgetter(".".join(path))(real), *args, **kwargs)
            return function(*args, **kwargs)

        return call

    return decorate


def unwrap(value):
    if isinstance(value, ndarray):
        assert value.device.id == state.thread.current, "the array is not on the current device"
        return value.data
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return type(value)(map(unwrap, value)) if type(value) in (list, tuple) else value


def wrap(value):
    if isinstance(value, np.ndarray | np.generic):
        return ndarray(np.asarray(value))
    return tuple(map(wrap, value)) if isinstance(value, tuple | list) else value


class Device:
    def __init__(self, device=None):
        check_call(real.cuda.Device, device)
        self.id, self._before = state.thread.current if device is None else int(device), []

    def __int__(self):
        return self.id

    def __eq__(self, other):
        return isinstance(other, Device) and self.id == other.id

    def __hash__(self):
        return self.id

    def __enter__(self):
        self._before.append(state.thread.current)
        state.thread.current = self.id
        return self

    def __exit__(self, *_):
        state.thread.current = self._before.pop()

    def synchronize(self):
        check_call(real.cuda.Device.synchronize, self)
        state.events["wait"] += 1


class ndarray:
    __array_priority__ = 100

    def __init__(self, data):
        self.data, self.device = data, Device()
        if data.flags.owndata:
            state.largest[data.dtype.name] = max(state.largest[data.dtype.name], data.size)

    def __getattr__(self, name):
        method = getattr(real.ndarray, name)
        if name in ("shape", "ndim", "dtype", "size", "nbytes", "itemsize"):
            return getattr(self.data, name)
        if name == "T":
            return wrap(unwrap(self).T)
        if name not in ("astype", "copy", "reshape", "transpose"):
            raise AttributeError(f"the stand-in has no ndarray.{name}")

        def call(*args, **kwargs):
            check_call(method, self, *args, **kwargs)
            return wrap(getattr(unwrap(self), name)(*args, **kwargs))

        return call

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Use `.get()`.")

    def __array_namespace__(self, api_version=None):
        raise AssertionError("array_api_compat should recognise a CuPy array by its class")

    def get(self):
        check_call(real.ndarray.get, self)
        state.events["wait"] += 1
        state.downloads.append(self.size)
        return self.data.copy()

    def __len__(self):
        return len(self.data)

    def __getitem__(self, key):
        return wrap(unwrap(self)[_index(key)])

    def __setitem__(self, key, value):
        unwrap(self)[_index(key)] = unwrap(value)


def _index(key):
    key = unwrap(key)
    parts = key if isinstance(key, tuple) else (key,)
    if any(isinstance(part, np.ndarray) and part.dtype == bool for part in parts):
        state.events["wait"] += 1  # the size of the result has to come to the host
    for axis, part in enumerate(parts):
        if isinstance(part, np.ndarray) and part.dtype != bool:
            assert (part >= 0).all(), f"a negative index on axis {axis}"
    return key


def _operator(name):
    def call(self, *others):
        getattr(real.ndarray, name)
        if name in ("__bool__", "__int__", "__float__"):
            state.events["wait"] += 1
            return getattr(self.data, name)()
        with np.errstate(all="ignore"):
            return wrap(getattr(unwrap(self), name)(*unwrap(others)))

    return call


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or"):
    for _form in ("", "r") if _name == "matmul" else ("", "r", "i"):
        setattr(ndarray, f"__{_form}{_name}__", _operator(f"__{_form}{_name}__"))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "abs", "invert", "bool", "int", "float"):
    setattr(ndarray, f"__{_name}__", _operator(f"__{_name}__"))


@checked("asarray")
def asarray(a, dtype=None):
    if isinstance(a, ndarray):
        return (
            a
            if a.device.id == state.thread.current and dtype is None
            else wrap(np.array(a.data, dtype))
        )
    state.uploads.append(np.size(a))
    return wrap(np.array(a, dtype))


class RawKernel:
    def __init__(self, code, name):
        check_call(real.RawKernel, code, name)
        self.code, self.name = code, name

    def __call__(self, grid, block, args):
        state.events["launch"] += 1
        emulator.launch(self.code, self.name, grid, block, unwrap(args))


@checked("cuda.runtime.getDeviceCount")
def _device_count():
    if state.status:
        raise real.cuda.runtime.CUDARuntimeError(state.status)
    return state.count


def _pool():
    methods = {
        "free_bytes": lambda: state.pool_free,
        "used_bytes": lambda: 0,
        "total_bytes": lambda: state.pool_free,
        "get_limit": lambda: state.limit,
        "free_all_blocks": lambda: None,
    }
    assert all(hasattr(real.cuda.MemoryPool, name) for name in methods)
    return SimpleNamespace(**methods)


def _cuda():
    card = {"name": b"stand-in", "major": 8, "minor": 0, "totalGlobalMem": 2**34}
    runtime = SimpleNamespace(
        getDeviceCount=_device_count,
        memGetInfo=checked("cuda.runtime.memGetInfo")(lambda: (state.driver_free, 2**34)),
        getDeviceProperties=checked("cuda.runtime.getDeviceProperties")(lambda index: card),
    )
    return SimpleNamespace(Device=Device, runtime=runtime)


def _mirror(real_module, numpy_module, own):
    module = ModuleType(real_module.__name__)

    def find(name):
        original = getattr(real_module, name)
        if isinstance(original, type) or not callable(original) or name in RUNS_ON_HOST:
            return original

        def call(*args, **kwargs):
            check_call(original, *args, **kwargs)
            state.events["wait"] += name in WAITS_FOR_DEVICE
            if kwargs.get("kind") not in (None, "stable"):
                raise ValueError("kind can only be None or 'stable'")
            keywords = {key: unwrap(value) for key, value in kwargs.items()}
            with np.errstate(all="ignore"):
                return wrap(getattr(numpy_module, name)(*unwrap(args), **keywords))

        call.__name__ = name
        return call

    assert all(hasattr(real_module, name) for name in own)
    names = [name for name in vars(real_module) if not name.startswith("_")]
    vars(module).update({name: find(name) for name in names}, **own)
    return module


@contextmanager
def installed():
    """Put the stand-in under array_api_compat's real CuPy wrappers, and yield its state."""
    global real, state
    import cupy
    from array_api_compat.common import _helpers

    from sabre_xp._backend import cuda

    def affected():
        prefixes = ("array_api_compat.cupy",)
        return [
            n
            for n in sys.modules
            if n in ("cupy", "cupy.linalg", "cupy.fft") or n.startswith(prefixes)
        ]

    def forget():
        vars(sys.modules["array_api_compat"]).pop("cupy", None)
        for cached in (*vars(_helpers).values(), cuda._kernel):
            getattr(cached, "cache_clear", lambda: None)()

    real, state = cupy, State()
    linalg, fft = _mirror(real.linalg, np.linalg, {}), _mirror(real.fft, np.fft, {})
    linalg.__all__ = [name for name in real.linalg.__all__ if hasattr(real.linalg, name)]
    own = {
        "ndarray": ndarray,
        "asarray": asarray,
        "RawKernel": RawKernel,
        "cuda": _cuda(),
        "get_default_memory_pool": checked("get_default_memory_pool")(_pool),
        "linalg": linalg,
        "fft": fft,
        "__version__": real.__version__,
    }
    fake = _mirror(real, np, own)
    saved = {name: sys.modules.pop(name) for name in affected()}
    sys.modules.update({"cupy": fake, "cupy.linalg": linalg, "cupy.fft": fft})
    forget()
    try:
        yield state
    finally:
        for name in affected():
            del sys.modules[name]
        sys.modules.update(saved)
        forget()
