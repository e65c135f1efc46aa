"""Put a matrix in a new order, in the container that it came in."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Backend, is_array, like, namespace, submatrix
from .._errors import InputError
from .containers import aligned, is_cupy_sparse, is_dask_array, is_dataframe, is_graph

Labels = list[Hashable] | None


def matching_order(own: Labels, n: int, order: np.ndarray, labels: Labels) -> np.ndarray:
    """`order` for a matrix of n items: by label if its `own` are those `labels`, else by place."""
    if n != len(order):
        raise InputError(f"The order has {len(order)} items, but this matrix has {n}.")
    if own is None or labels is None or set(own) != set(labels):
        return order
    index = {label: item for item, label in enumerate(own)}
    return np.array([index[label] for label in labels])


def reordered(data: Any, order: np.ndarray, labels: Labels) -> Any:
    n = len(order)
    if is_cupy_sparse(data):
        with Backend.of(data.data).active():
            return type(data)(reordered(data.get(), order, labels))
    if is_graph(data):
        nodes, graph = list(data), data.__class__()
        graph.graph.update(data.graph)
        graph.add_nodes_from(
            nodes[item] for item in matching_order(nodes, len(nodes), order, labels)
        )
        graph.update(data)
        return graph
    if not (is_array(data) or is_dask_array(data) or is_dataframe(data) or sparse.issparse(data)):
        return reordered(np.array(data, dtype=object), order, labels).tolist()

    shape = tuple(data.shape)
    if shape == (n * (n - 1) // 2,):
        i, j = (order[side] for side in np.triu_indices(n, 1))
        i, j = np.minimum(i, j), np.maximum(i, j)
        with Backend.of(data).active():
            return namespace(data).take(data, like(data, n * i - i * (i + 1) // 2 + j - i - 1))
    if shape != (n, n):
        raise InputError(f"The order has {n} items, so the matrix must be {n} x {n}, not {shape}.")
    if is_dataframe(data):
        order = matching_order(data.index.tolist(), n, order, labels)
        same_labels = set(map(str, data.index)) == set(map(str, data.columns))
        return (aligned(data) if same_labels else data).iloc[order, order]
    if sparse.issparse(data):
        return data.tocsr()[order][:, order].asformat(data.format)
    if is_dask_array(data):
        return data[order][:, order]
    if isinstance(data, np.ndarray):
        return data[np.ix_(order, order)]
    with Backend.of(data).active():
        return submatrix(data, order, order)
