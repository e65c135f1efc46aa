"""Take arrays that are not in memory out of their containers, without reading them whole."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from array_api_compat import is_dask_array
from scipy import sparse

from .._backend import (
    Backend,
    is_array,
    is_cupy_sparse,
    is_instance,
    plain,
    require_memory,
)
from .._chunked import DaskChunks, Store
from .._errors import InputError

# In entries. So small a store is read once and kept, as it may well need dozens of passes.
SMALL_STORE = 2500**2
TOO_LARGE = "Use a part of it."


def is_lazy(value: Any) -> bool:
    """Return whether a value is a store or a Dask array.

    A store has a shape and a type, but gives its entries only when it is sliced.
    """
    if is_array(value) or sparse.issparse(value):
        return False
    can_be_sliced = all(hasattr(value, name) for name in ("dtype", "shape", "__getitem__"))
    return can_be_sliced or isinstance(value, Store)


def require_open_array(value: Any) -> None:
    """Raise if a value is a whole file or group of arrays, or an array whose file is closed."""
    is_group = is_instance(value, "h5py", "Group") or is_instance(value, "zarr", "Group")
    if is_group or isinstance(value, np.lib.npyio.NpzFile):
        raise InputError(
            'This is a file or a group of arrays. Pass one of them, as in `file["name"]`.'
        )
    if is_instance(value, "h5py", "Dataset") and not value.id.valid:
        raise InputError("The data set's file is closed. Keep it open during the call.")


def chunked(data: Any) -> Any:
    """Return a store or a Dask array as a `Chunked` one, or else read into memory.

    It is read if it is a vector or a small store, or if it is sparse and stored by columns.
    """
    if any(math.isnan(size) for size in data.shape):
        raise InputError("The array's shape is unknown. Call `compute_chunk_sizes()` on it first.")
    by_columns = getattr(data, "format", None) == "csc"
    if len(data.shape) != 2 or 0 in data.shape or by_columns:
        return in_memory(data)
    if is_dask_array(data):
        array = DaskChunks(data)
        if is_cupy_sparse(array.reference):  # sums over sparse entries are the host's work
            return array.converted(lambda chunk: chunk.get())
        # Any chunk may be masked, or a subclass, whatever Dask expects of it.
        return array.converted(plain) if isinstance(array.reference, np.ndarray) else array
    store = data if isinstance(data, Store) else Store.of(data)
    return in_memory(store) if math.prod(store.shape) <= SMALL_STORE else store


def in_memory(data: Any, remedy: str = TOO_LARGE) -> Any:
    """Return all entries of a store or a Dask array, or raise if they do not fit."""
    if hasattr(data, "to_memory"):  # AnnData's sparse matrices
        return data.to_memory()
    if isinstance(data, Store):
        return data.loaded(Backend.host(), remedy)
    if len(data.shape) == 2 and 0 not in data.shape and not is_dask_array(data):
        return in_memory(Store.of(data), remedy)
    size = math.prod(data.shape) * getattr(data.dtype, "itemsize", 8)
    require_memory(size, f"An array of shape {tuple(data.shape)}", remedy)
    if is_dask_array(data):
        return data.compute()
    return plain(np.asanyarray(data if hasattr(data, "__array__") else data[:]))


def dask_frame_parts(frame: Any) -> tuple[Any, list[Any]]:
    """Return the values of a Dask DataFrame as a Dask array, and the labels of its rows.

    Each partition is computed once and kept. A join may give its rows in another order each time,
    and Dask may cut a query for the index alone into other partitions.
    """
    import dask
    import dask.array as da

    if worded := [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]:
        raise InputError(
            f"The column {worded[0]!r} is not numeric. If it names the items, use "
            f"`.set_index({worded[0]!r})`, and else drop it."
        )
    parts = dask.persist(*frame.to_delayed())
    indexes, types = zip(*dask.compute(*((part.index, part.dtypes) for part in parts)))
    # The frame's own types are a forecast, which a join that leaves holes may belie.
    found = {dtype for index, each in zip(indexes, types) if len(index) for dtype in each}
    has_numpy_types = all(isinstance(dtype, np.dtype) for dtype in found)
    dtype = np.result_type(bool, *found) if has_numpy_types else np.dtype(float)
    options = {"dtype": dtype} if has_numpy_types else {"dtype": dtype, "na_value": np.nan}
    bands = [
        da.from_delayed(part.to_numpy(**options), (len(index), len(frame.columns)), dtype)
        for part, index in zip(parts, indexes)
    ]
    return da.concatenate(bands), labels_of_partitions(indexes)


def labels_of_partitions(indexes: Sequence[Any]) -> list[Any]:
    """Return the labels of all rows. Dask numbers each partition from 0, which labels nothing."""
    labels = [label for index in indexes for label in index.tolist()]
    is_numbered = all(index.tolist() == list(range(len(index))) for index in indexes)
    return list(range(len(labels))) if is_numbered else labels
