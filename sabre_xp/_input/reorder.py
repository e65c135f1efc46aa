"""Put a matrix or a table in a new order, in the container that it came in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Backend, is_array, is_dask_array, is_sparse_tensor, submatrix, taken
from .._errors import InputError
from .._orders import inverse
from .labels import (
    Labelled,
    Labels,
    is_anndata,
    is_arrow_frame,
    is_bare_cuda_array,
    is_cupy_sparse,
    is_dataframe,
    is_graph,
    is_numbered,
    is_pair_series,
    is_skbio,
    is_xarray,
    label_column,
    matched,
    named,
    taken_apart,
)


@dataclass(frozen=True)
class Axis:
    """An order, and the `labels` that its items had in the input."""

    order: np.ndarray
    labels: Labels

    def of(self, own: Labels, what: str) -> np.ndarray:
        """The order for an axis with its `own` labels: by label if it has these, else by place."""
        if own != self.labels and is_numbered(own) and set(own or ()) != set(self.labels or ()):
            return self.order
        found = matched(own, self.labels, what)
        return self.order if found is None else found[self.order]


def axis_orders(data: Any, rows: Axis, columns: Axis | None) -> tuple[np.ndarray, np.ndarray]:
    """For a table, or for a matrix if there are no `columns`."""
    parts, shape = _axes(data), (len(rows.order), len((columns or rows).order))
    if parts.shape != shape:
        raise InputError(
            f"The order has {shape[0]} items, so the {'table' if columns else 'matrix'} must be "
            f"{shape[0]} x {shape[1]}, not {parts.shape}."
        )
    if columns:
        return rows.of(parts.labels, "row"), columns.of(parts.columns, "column")
    first, second = parts.labels, parts.columns
    if first is not None and second is not None and set(map(str, first)) == set(map(str, second)):
        order = rows.of(first, "row")
        return order, Axis(order, first).of(second, "column")
    if is_numbered(first) or is_numbered(second):
        return (rows.of(second if is_numbered(first) and second else first, "item"),) * 2
    return rows.of(first, "row"), rows.of(second, "column")


def reordered(data: Any, rows: Axis, columns: Axis | None) -> Any:
    n = len(rows.order)
    if is_cupy_sparse(data):
        with Backend.of(data.data).active():
            return type(data)(reordered(data.get(), rows, columns))
    if is_bare_cuda_array(data):
        data = taken_apart(data).data
    if is_pair_series(data):
        return _reordered_pairs(data, rows)
    if is_graph(data):
        return _reordered_graph(data, rows)
    if not hasattr(data, "shape"):
        return reordered(np.array(data, dtype=object), rows, columns).tolist()
    if columns is None and tuple(data.shape) == (n * (n - 1) // 2,):
        i, j = (rows.order[side] for side in np.triu_indices(n, 1))
        i, j = np.minimum(i, j), np.maximum(i, j)
        entries = n * i - i * (i + 1) // 2 + j - i - 1
        return taken(data if is_array(data) else np.asarray(data), entries, axis=0)
    return _picked(data, *axis_orders(data, rows, columns))


def _axes(data: Any) -> Labelled:
    """Only the labels and the shape count, so a frame need not give up its values."""
    if is_dataframe(data):
        return Labelled(data, data.index.tolist(), data.columns.tolist())
    return taken_apart(data)


def _picked(data: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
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
        return data.to_memory()[rows][:, columns].copy()
    if is_skbio(data):
        return data.filter([data.ids[item] for item in rows])
    if sparse.issparse(data):
        return data.tocsr()[rows][:, columns].asformat(data.format)
    if is_sparse_tensor(data):
        return _picked_from_tensor(data, rows, columns)
    if is_dask_array(data):
        return data[rows][:, columns]
    if isinstance(data, np.ndarray) or not is_array(data):
        return np.asanyarray(data)[np.ix_(rows, columns)]
    with Backend.of(data).active():
        return submatrix(data, rows, columns)


def _picked_from_tensor(tensor: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    entries = tensor.to_sparse_coo().coalesce()
    backend = Backend.of(entries.values())
    entries = entries.index_select(0, backend.put(rows)).index_select(1, backend.put(columns))
    blocks = tensor.values().shape[1:] if "_bs" in str(tensor.layout) else None
    return entries.coalesce().to_sparse(layout=tensor.layout, blocksize=blocks)


def _reordered_graph(graph: Any, items: Axis) -> Any:
    nodes, ordered = list(graph), graph.__class__()
    if len(nodes) != len(items.order):
        raise InputError(f"The order has {len(items.order)} items, but this graph {len(nodes)}.")
    ordered.graph.update(graph.graph)
    ordered.add_nodes_from(nodes[item] for item in items.of(nodes, "node"))
    ordered.update(graph)
    return ordered


def _reordered_pairs(pairs: Any, items: Axis) -> Any:
    ends = [pairs.index.get_level_values(level) for level in (0, 1)]
    own = ends[0].append(ends[1]).unique()
    found = matched(
        own.tolist(), items.labels or list(range(len(items.order))), "item", strict=True
    )
    if found is None:
        raise InputError("The pairs have none of this result's labels. Pass those that it ordered.")
    place = inverse(found[items.order])
    return pairs.iloc[np.lexsort([place[own.get_indexer(end)] for end in ends[::-1]])]
