"""Thrust's sorts and CUB's reductions ship as GPU machine code, so NumPy stands in for them."""

import ctypes
import math
from functools import partial

import numpy as np


def install(card):
    from cupy.cuda import cub, thrust

    thrust.argsort = partial(_argsort, card)
    cub.cub_reduction = partial(_reduce, card)
    cub.cub_scan = lambda *_: None


def _view(pointer, shape, dtype):
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.ndarray(shape, dtype, (ctypes.c_char * size).from_address(pointer))


def _argsort(card, dtype, indices, data, keys, shape, *_, **__):
    values = _view(data, shape, dtype)
    if values.size:
        _view(indices, shape, np.intp)[...] = np.argsort(values, kind="stable")
    card.report(b"thrust argsort", values.size)


def _reduce(card, x, op, axis=None, dtype=None, out=None, keepdims=False):
    """None leaves a reduction to CuPy's generated kernels."""
    import cupy
    from cupy.cuda import cub

    name = {cub.CUPY_CUB_MIN: "min", cub.CUPY_CUB_MAX: "max", cub.CUPY_CUB_SUM: "sum"}.get(op)
    along_rows = axis is None or (isinstance(axis, int) and axis in (-1, x.ndim - 1))
    plain = x.size and x.flags.c_contiguous and x.dtype.char in "fd"
    if not (name and along_rows and plain) or dtype or out is not None:
        return None
    found = getattr(_view(x.data.ptr, x.shape, x.dtype), name)(axis=axis, keepdims=keepdims)
    result = cupy.empty(found.shape, x.dtype)
    _view(result.data.ptr, found.shape, x.dtype)[...] = found
    card.report(b"cub reduce", x.size)
    return result
