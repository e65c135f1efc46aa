"""Transfers between host and device, and the few idioms that the Array API lacks."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from array_api_compat import array_namespace, device, is_cupy_array, is_torch_array
from scipy import sparse

Array = Any
"""An array of any Array API library, on any device. `np.ndarray` marks one on the host."""

_NUMPY = array_namespace(np.empty(0))  # looking it up costs more than most small operations


def is_instance(value: object, module: str, name: str) -> bool:
    """Return `isinstance` for a class of a library, without importing one that is not in use."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_sparse_tensor(value: Any) -> bool:
    """Return whether a value is a PyTorch tensor with any sparse layout."""
    return is_torch_array(value) and "sparse" in str(value.layout)


def is_cupy_sparse(value: object) -> bool:
    """Return whether a value is one of CuPy's sparse matrices."""
    return any(is_instance(value, "cupyx.scipy.sparse", name) for name in ("spmatrix", "sparray"))


def is_array(value: object) -> bool:
    """Return whether a value is an array that can be computed on where it is. Dask's is not."""
    return hasattr(value, "__array_namespace__") or is_cupy_array(value) or is_torch_array(value)


def namespace(array: Array) -> Any:
    """Return the Array API functions for this array."""
    return _NUMPY if isinstance(array, np.ndarray) else array_namespace(array)


def to_host(array: Array) -> np.ndarray:
    """Return the array as NumPy's. On a device, this waits for all queued work."""
    if isinstance(array, np.ndarray | np.generic):
        return np.asarray(array)
    if is_cupy_array(array):
        return array.get()
    if is_torch_array(array):  # up to 2.8, its DLPack export takes no device
        narrow = array.is_floating_point() and array.element_size() < 4  # NumPy has no bfloat16
        return (array.float() if narrow else array).numpy(force=True)
    return np.from_dlpack(array, device="cpu")


def to_host_together(arrays: Sequence[Array]) -> list[np.ndarray]:
    """Return some arrays of one device and one type as NumPy's, with a single wait."""
    if isinstance(arrays[0], np.ndarray):
        return list(arrays)
    xp = namespace(arrays[0])
    flat = to_host(xp.concat([xp.reshape(array, (-1,)) for array in arrays]))
    stops = np.cumsum([math.prod(array.shape) for array in arrays])
    return [part.reshape(array.shape) for part, array in zip(np.split(flat, stops), arrays)]


def lies_by_columns(matrix: Array) -> bool:
    """Return whether a matrix of NumPy or CuPy has the entries of each column close together."""
    if not (isinstance(matrix, np.ndarray) or is_cupy_array(matrix)):
        return False
    return bool(abs(matrix.strides[0]) < abs(matrix.strides[1]))


def is_small_float(dtype: Any) -> bool:
    """Return whether a type is one of ml_dtypes' floats, such as bfloat16, which NumPy lacks."""
    return isinstance(dtype, np.dtype) and dtype.isbuiltin == 2 and "float" in dtype.name


def plain(array: Any) -> np.ndarray:
    """Return a host array in a type that devices can take, with NaN for any masked entry."""
    if sparse.issparse(array):  # a Dask chunk that was declared dense
        array = array.toarray()
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(array), np.nan, array.data)
    array = np.asarray(array)
    if is_small_float(array.dtype):
        return array.astype(np.float32)
    if array.dtype.kind == "f" and array.dtype.itemsize > 8:
        return array.astype(float)  # no device has a long double
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def to_host_sparse(tensor: Any) -> tuple[Any, Array]:
    """Return a sparse tensor as SciPy's, and its values, which stay on its device."""
    entries = tensor.detach().to_sparse_coo().coalesce()
    values = entries.values()
    if entries.dense_dim():
        return to_host(entries.to_dense()), values
    at = tuple(to_host(entries.indices()))
    return sparse.coo_array((to_host(values), at), shape=tuple(tensor.shape)), values


def to_device(reference: Array, values: np.ndarray) -> Array:
    """Return host values on the device of `reference`. Floats take its precision."""
    xp = namespace(reference)
    if values.dtype.kind == "f":
        values = values.astype(float_dtype(reference), copy=False)
    if isinstance(reference, np.ndarray):
        return values
    return xp.asarray(np.require(values, requirements=["C", "W"]), device=device(reference))


def float_dtype(array: Array) -> np.dtype:
    """Return the precision to compute in: single, unless that would round the entries."""
    xp = namespace(array)
    if array.dtype == xp.float32 or array.dtype == xp.bool:
        wide = False
    elif xp.isdtype(array.dtype, "real floating"):
        wide = xp.finfo(array.dtype).bits > 32
    else:
        available = xp.__array_namespace_info__().dtypes(device=device(array))
        wide = xp.iinfo(array.dtype).bits > 16 and "float64" in available
    return np.dtype(np.float64 if wide else np.float32)


def as_float(array: Array) -> Array:
    """Return the array in the precision of `float_dtype`, with no copy if it has that."""
    xp = namespace(array)
    wanted = xp.float32 if item_size(array) == 4 else xp.float64
    return array if array.dtype == wanted else xp.astype(array, wanted)


def single(array: Array) -> Array:
    """Return the array in float32, with no copy if it is so already."""
    xp = namespace(array)
    return xp.astype(array, xp.float32, copy=False)


def item_size(array: Array) -> int:
    """Return the bytes of one entry, in the precision of `float_dtype`."""
    return float_dtype(array).itemsize


def indices(reference: Array, start: int, stop: int) -> Array:
    """Return the integers from `start` up to `stop`, on the device of `reference`."""
    return namespace(reference).arange(start, stop, device=device(reference))


def off_diagonal(block: Array, first_row: int = 0, first_column: int = 0) -> Array:
    """Return which entries of a block of a square matrix are off that matrix's diagonal."""
    rows = indices(block, first_row, first_row + block.shape[0])
    columns = indices(block, first_column, first_column + block.shape[1])
    return rows[:, None] != columns[None, :]


def clamp(array: Array, low: float | None = None, high: float | None = None) -> Array:
    """Return the array clipped to these bounds.

    CuPy's wrapper of `clip` indexes by a mask, and so waits for the device.
    """
    xp = namespace(array)
    for limit, bound in ((xp.maximum, low), (xp.minimum, high)):
        if bound is not None:
            array = limit(array, _scalar(array, bound))
    return array


def _scalar(reference: Array, value: float) -> Array:
    """Return a number in the form that is quickest to combine with `reference`.

    PyTorch takes no Python number for an array, and CuPy would launch a kernel to make an array.
    """
    if isinstance(reference, np.ndarray) or is_cupy_array(reference):
        return reference.dtype.type(value)
    return namespace(reference).full((), value, dtype=reference.dtype, device=device(reference))


def row_sums(array: Array) -> Array:
    """Return the sums along the last axis.

    They are taken as a product, since CuPy needs seconds to compile each kind of reduction.
    """
    return array @ namespace(array).ones(array.shape[-1], dtype=array.dtype, device=device(array))


def signs(array: Array) -> Array:
    """Return the sign of each entry as -1, 0 or 1, in one byte each."""
    xp = namespace(array)
    return xp.astype(array > 0, xp.int8) - xp.astype(array < 0, xp.int8)
