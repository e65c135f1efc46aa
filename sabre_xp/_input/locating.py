"""Where the caller's numbers live, where to compute on them, and in what form."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from array_api_compat import is_cupy_array
from scipy import sparse

from .._backend import (
    Array,
    Backend,
    choose_backend,
    cuda,
    is_cupy_sparse,
    is_sparse_tensor,
    single,
    to_host,
    to_host_sparse,
)
from .._backend.precision import warn_of_tf32
from .._chunked import Chunked
from .._kernels import take
from .._orders import evenly_spaced
from .labels import Labelled, taken_apart
from .numbers import as_stored

PRODUCTS_PER_READ = 300  # multiplications of a Gram matrix that cost as much as reading an entry
ENTRIES_PER_CELL = 10  # a cell of a table costs as much as so many, as it is tried at every place
# Below this, differences of float32 entries are subnormal, and a GPU flushes those to zero.
FAINT = 2.0**-100
SAMPLE_ROWS = 16  # enough to show the usual size of an entry


def located(
    data: Any, backend: str | None, gram: bool = False, table: bool = False
) -> tuple[Labelled, Backend, Backend]:
    """Return the numbers with their labels, the back end they live on, and that to compute on.

    `gram` says that the job takes the product of every two rows, and `table` that it orders one.
    """
    parts = taken_apart(data)
    array, resident = _stored(parts)
    home = choose_backend(None, resident)
    if isinstance(array, Chunked) and is_cupy_array(array.reference):
        resident = array.reference
        cuda.finish_own_streams()  # Dask's threads will read the chunks
    elif backend == "cupy" and home.name != "cupy" and cuda.holding_device(array) is not None:
        array = resident = as_stored(cuda.shared(_exportable(array)))
    chosen = choose_backend(backend, resident, _work(array, gram, table))
    if chosen.name == "cupy":
        warn_of_tf32()
    if chosen.name == "numpy" and resident is not None and not sparse.issparse(array):
        # The host works on threads, which have neither the caller's device nor its stream.
        array = _converted(array, to_host)
    elif chosen.name != "numpy" and chosen.widest_float == np.float64 and _is_faint(array):
        array = _converted(array, _widened)
    return Labelled(array, parts.labels, parts.columns), home, chosen


def _exportable(array: Array) -> Array:
    """Return an array in a type that CuPy takes. It knows bfloat16 only if ml_dtypes is there."""
    return single(array) if str(array.dtype).endswith("bfloat16") else array


def _converted(array: Any, convert: Callable[[Array], Array]) -> Any:
    """Return an array after a conversion, which is put off if it is in chunks."""
    return array.converted(convert) if isinstance(array, Chunked) else convert(array)


def _stored(parts: Labelled) -> tuple[Any, Array]:
    """Return the numbers, and an array on their device. Sparse ones come to the host."""
    if is_cupy_sparse(parts.data):
        return as_stored(parts.data.get()), parts.data.data
    if is_sparse_tensor(parts.data):
        array, resident = to_host_sparse(parts.data)
        return as_stored(array), resident
    array = as_stored(parts)
    return array, None if sparse.issparse(array) or isinstance(array, Chunked) else array


def _work(array: Any, gram: bool, table: bool) -> float:
    """Return the part of the job that a GPU would take over, in entries of a matrix."""
    if not gram and sparse.issparse(array):  # the sums over sparse entries stay on the host
        return 0
    if not gram:
        return math.prod(array.shape) * (ENTRIES_PER_CELL if table else 1)
    rows = array.shape[0] if array.ndim == 2 else math.sqrt(2 * math.prod(array.shape))
    return math.prod(array.shape) * max(rows / PRODUCTS_PER_READ, 1)


def _is_faint(array: Any) -> bool:
    """Return whether the entries are float32, and so small that a GPU would flush them to zero."""
    if not str(array.dtype).endswith("float32") or 0 in array.shape:
        return False
    if isinstance(array, Chunked):
        array = array.between(np.arange(min(SAMPLE_ROWS, array.shape[0])))
    if sparse.issparse(array):
        array = array.tocoo().data
    sizes = np.abs(to_host(take(array, evenly_spaced(array.shape[0], SAMPLE_ROWS), axis=0)))
    sizes = sizes[sizes > 0]
    return bool(len(sizes) and np.median(sizes) < FAINT)


def _widened(array: Array) -> Array:
    """Return the array in float64, by way of the host, as a device would flush it on the way."""
    if sparse.issparse(array):
        return array.astype(np.float64)
    return Backend.of(array).put(to_host(array).astype(np.float64))
