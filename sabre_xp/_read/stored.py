"""An array among the nodes of an HDF5 file or a Zarr folder. What xarray wrote, xarray reads."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._chunked import Store, with_columns
from .._input import chunked, is_lazy, is_numbered, square_labels, taken_apart
from .arrays import completed
from .base import Flags, Found, chosen_key, library


def array_key(nodes: dict[str, Any], flags: Flags) -> str:
    """Return the path of the array of real numbers that the flags name."""
    arrays = {
        name: node for name, node in nodes.items() if getattr(node, "shape", None) is not None
    }
    shapes = {name: node.shape for name, node in arrays.items() if node.dtype.kind in "biuf"}
    return chosen_key(shapes, flags)


def plain_array(node: Any, key: str, flags: Flags, by_columns: bool = False) -> Found:
    """Return an array as it is stored, or `by_columns` its transpose. A large one is a store."""
    array = chunked(node)
    if by_columns:
        array = array.transposed() if isinstance(array, Store) else array.T
    return completed(array, f"the array {key!r}", flags)


def decoded_array(opening: Callable[..., Any], key: str, flags: Flags) -> Found:
    """Return an array with its labels, and NaN for its missing entries.

    `opening` takes xarray and its options, and opens the data set.
    """
    group, _, name = key.rpartition("/")
    xarray = library("xarray", "a data set of xarray or NetCDF")
    variable = opening(xarray, group=group or None, decode_timedelta=False)[name]
    parts = taken_apart(variable if variable.ndim == 2 else variable.to_numpy())
    array = chunked(parts.data) if is_lazy(parts.data) else parts.data
    if len(array.shape) == 2 and not flags.table and array.shape[0] == array.shape[1]:
        labels, columns = square_labels(parts)
        array = array if columns is None else with_columns(array, columns)
        parts = replace(parts, labels=labels, columns=None)
    found = completed(array, f"the array {key!r}", flags)
    if found.data.shape != array.shape or len(array.shape) != 2:  # a condensed triangle
        return found
    labels = None if is_numbered(parts.labels) else parts.labels
    return replace(found, labels=labels, features=parts.columns)
