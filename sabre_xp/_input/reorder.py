"""Put a matrix, a table or a vector in a new order, in the container that it came in."""

from numbers import Integral
from typing import Any

import numpy as np
from array_api_compat import is_dask_array
from scipy import sparse

from .._backend import Backend, is_array, is_cupy_sparse, is_instance, is_sparse_tensor
from .._errors import InputError
from .._kernels import submatrix, take
from .._orders import inverse
from .axes import Axis, axis_orders, order_along, orders_of_any_axes
from .labels import (
    Labelled,
    Labels,
    is_anndata,
    is_arrow_frame,
    is_bare_cuda_array,
    is_dask_frame,
    is_dataframe,
    is_graph,
    is_pair_series,
    is_skbio,
    is_xarray,
    label_column,
    matched,
    named,
    taken_apart,
)
from .lazy import in_memory, is_lazy, labels_of_partitions, require_open_array
from .matrices import Input, unwrap
from .tables import TableInput, unwrap_table


def reordered(data: Any, rows: Axis, columns: Axis | None) -> Any:
    """Return a copy of any container in order, of its own type. A matrix has no `columns`."""
    require_open_array(data)
    n = len(rows.order)
    if is_cupy_sparse(data):
        with Backend.of(data.data).active():
            return type(data)(reordered(data.get(), rows, columns))
    if is_dask_frame(data):
        return _reordered_dask_frame(data, rows, columns)
    if is_bare_cuda_array(data):
        data = taken_apart(data).data
    if is_graph(data):
        return _reordered_graph(data, rows)
    if not hasattr(data, "shape"):
        array = _as_objects(data, n, len((columns or rows).order))
        return reordered(array, rows, columns).tolist()
    axes = [rows] if columns is None else [rows, columns]
    own = data.index.tolist() if is_instance(data, "pandas", "Series") else None
    # A Series with the items' own labels is a vector, even if it could be pairs or a triangle.
    is_named = any(axis.names(own) for axis in axes)
    if is_pair_series(data) and not is_named:
        return _reordered_pairs(data, rows)
    if columns is None and tuple(data.shape) == (n * (n - 1) // 2,) and not is_named:
        return _reordered_condensed(data, rows.order)
    if len(data.shape) not in (0, 2):
        return _reordered_stack(data, own, axes)
    return _picked(data, *orders_of_any_axes(data, axes))


def _reordered_dask_frame(frame: Any, rows: Axis, columns: Axis | None) -> Any:
    """Return a Dask DataFrame in order, with labels and values from one computation."""
    import dask
    import dask.dataframe as dd
    import pandas as pd

    parts = dask.compute(*frame.to_delayed())
    whole = pd.concat(parts).set_axis(labels_of_partitions([part.index for part in parts]))
    return dd.from_pandas(reordered(whole, rows, columns), frame.npartitions, sort=False)


def _as_objects(values: Any, height: int, width: int) -> np.ndarray:
    """Return nested lists as an array of objects.

    Images are single values. So are short tuples, unless they are the rows that were ordered.
    """
    if isinstance(values, list | tuple) and values and getattr(values[0], "ndim", 0) > 1:
        return np.fromiter(values, object)
    array = np.array(values, dtype=object)
    are_tuples = array.ndim == 2 and isinstance(values[0], tuple)
    are_single = are_tuples and array.shape[1] < height and array.shape != (height, width)
    return np.fromiter(values, object) if are_single else array


def _reordered_stack(stack: Any, own: Labels, axes: list[Axis]) -> Any:
    """Return a vector, a Series or a stack of images in order along its first axis.

    `own` are its labels, if it has any.
    """
    if is_xarray(stack) and stack.dims[0] in stack.indexes:
        own = stack.indexes[stack.dims[0]].tolist()
    order = order_along(own, stack.shape[0], axes)
    if order is None:
        what = "vector" if len(stack.shape) == 1 else "array's first axis"
        raise InputError(
            f"The order has {len(axes[0].order):,} items, but this {what} "
            f"{stack.shape[0]:,}. Pass one value for each item."
        )
    if is_xarray(stack) or is_dask_array(stack):
        return stack[order]
    if is_array(stack):
        return take(stack, order, axis=0)
    if hasattr(stack, "take"):
        return stack.take(order)
    return in_memory(stack)[order] if hasattr(stack, "chunks") else stack[order]


def _reordered_condensed(vector: Any, order: np.ndarray) -> Any:
    """Return a matrix in SciPy's condensed form with its items in order."""
    n = len(order)
    i, j = (order[side] for side in np.triu_indices(n, 1))
    i, j = np.minimum(i, j), np.maximum(i, j)
    entries = n * i - i * (i + 1) // 2 + j - i - 1
    return take(vector if is_array(vector) else np.asarray(vector), entries, axis=0)


def _picked(data: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    """Return these rows and columns of any container, in its own type."""
    if isinstance(data, Labelled):
        names = (data.labels, rows), (data.columns, columns)
        return Labelled(
            _picked(data.data, rows, columns), *(own and named(own, at) for own, at in names)
        )
    if is_dataframe(data):
        return data.iloc[rows, columns]
    if is_arrow_frame(data):
        import narwhals as nw

        frame = nw.from_native(data, eager_only=True)
        first = [name for name in [label_column(frame)] if name is not None]
        others = [name for name in frame.columns if name not in first]
        return frame[rows.tolist(), first + [others[at] for at in columns]].to_native()
    if is_xarray(data):
        return data[rows, columns]
    if is_anndata(data):
        return _picked_from_anndata(data, rows, columns)
    if is_skbio(data):
        return data.filter([data.ids[item] for item in rows])
    if sparse.issparse(data):
        return data.tocsr()[rows][:, columns].asformat(data.format)
    if is_sparse_tensor(data):
        return _picked_from_tensor(data, rows, columns)
    if is_dask_array(data):
        return data[rows][:, columns]
    if is_lazy(data):
        return _picked(in_memory(data), rows, columns)
    if isinstance(data, np.ndarray) or not is_array(data):
        return np.asanyarray(data)[np.ix_(rows, columns)]
    with Backend.of(data).active():
        return submatrix(data, rows, columns)


def _picked_from_anndata(cells: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    """Return these rows and columns of an AnnData, whose `iroot` stays with its cell."""
    picked = cells.to_memory()[rows][:, columns].copy()
    root = cells.uns.get("iroot")
    if isinstance(root, Integral) and 0 <= int(root) < len(rows):
        picked.uns["iroot"] = int(inverse(rows)[int(root)])
    return picked


def _picked_from_tensor(tensor: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    """Return these rows and columns of a sparse PyTorch tensor, in its own layout."""
    entries = tensor.to_sparse_coo().coalesce()
    backend = Backend.of(entries.values())
    entries = entries.index_select(0, backend.put(rows)).index_select(1, backend.put(columns))
    blocks = tensor.values().shape[1:] if "_bs" in str(tensor.layout) else None
    return entries.coalesce().to_sparse(layout=tensor.layout, blocksize=blocks)


def _reordered_graph(graph: Any, items: Axis) -> Any:
    """Return a copy of a networkx graph whose nodes are in order."""
    nodes = list(graph)
    ordered = graph.__class__()
    if len(nodes) != len(items.order):
        raise InputError(f"The order has {len(items.order)} items, but this graph {len(nodes)}.")
    ordered.graph.update(graph.graph)
    ordered.add_nodes_from(nodes[item] for item in items.of(nodes, "node"))
    ordered.update(graph)
    return ordered


def _reordered_pairs(pairs: Any, items: Axis) -> Any:
    """Return a Series by pairs of items, sorted by the places of its first and second items."""
    ends = [pairs.index.get_level_values(level) for level in (0, 1)]
    own = ends[0].append(ends[1]).unique()
    found = matched(
        own.tolist(), items.labels or list(range(len(items.order))), "item", strict=True
    )
    if found is None:
        raise InputError("The pairs have none of this result's labels. Pass those that it ordered.")
    place = inverse(found[items.order])
    return pairs.iloc[np.lexsort([place[own.get_indexer(end)] for end in ends[::-1]])]


def matched_matrix(A: Any, items: Axis, kind: str = "similarity") -> tuple[Input, np.ndarray]:
    """Return a matrix that was ordered and is passed again, and the order of its own rows."""
    given = unwrap(A, kind, None)
    return given, axis_orders(Labelled(given.matrix, given.labels), items, None)[0]


def matched_table(X: Any, rows: Axis, columns: Axis) -> tuple[TableInput, tuple[np.ndarray, ...]]:
    """Return a table that was ordered and is passed again, and the orders of its own axes."""
    given = unwrap_table(X, None)
    return given, axis_orders(Labelled(given.table, given.labels, given.features), rows, columns)
