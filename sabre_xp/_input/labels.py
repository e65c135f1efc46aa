"""Take the labels off whatever holds the data, and match labels to each other."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backend import cuda, is_array, is_instance
from .._errors import InputError

Labels = list[Any] | None

NAMED_IN_A_MESSAGE = 10


@dataclass(frozen=True, eq=False)
class Labelled:
    """A matrix or a table of any kind, with the `labels` of its rows and of its `columns`."""

    data: Any
    labels: Labels = None
    columns: Labels = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)


def is_cupy_sparse(value: object) -> bool:
    return any(is_instance(value, "cupyx.scipy.sparse", name) for name in ("spmatrix", "sparray"))


def is_bare_cuda_array(value: object) -> bool:
    """Memory on a GPU with no array library behind it, as Numba's and PyCUDA's arrays are."""
    return not is_array(value) and hasattr(value, "__cuda_array_interface__")


def is_dataframe(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame")


def is_arrow_frame(value: object) -> bool:
    """A frame with no index, whose labels can only stand in a column."""
    return is_instance(value, "polars", "DataFrame") or is_instance(value, "pyarrow", "Table")


def is_pair_series(value: Any) -> bool:
    return is_instance(value, "pandas", "Series") and value.index.nlevels == 2


def is_graph(value: object) -> bool:
    return is_instance(value, "networkx", "Graph")


def is_xarray(value: object) -> bool:
    return is_instance(value, "xarray", "DataArray")


def is_anndata(value: object) -> bool:
    return is_instance(value, "anndata", "AnnData")


def is_skbio(value: object, name: str = "DissimilarityMatrix") -> bool:
    return is_instance(value, "skbio.stats.distance", name)


def taken_apart(data: Any) -> Labelled:
    """The bare array, dense or sparse, and any labels."""
    if isinstance(data, Labelled):
        return data
    if is_dataframe(data):
        return Labelled(_frame_values(data), data.index.tolist(), data.columns.tolist())
    if is_arrow_frame(data):
        return _from_arrow_frame(data)
    if is_xarray(data) and data.ndim == 2:
        names = (data.indexes[dim].tolist() if dim in data.indexes else None for dim in data.dims)
        return Labelled(data.data, *names)
    if is_anndata(data):
        if data.X is None:
            raise InputError("The AnnData has no X. Pass one of its layers, or a matrix of obsp.")
        values = data.X.to_memory() if hasattr(data.X, "to_memory") else data.X
        return Labelled(values, data.obs_names.tolist(), data.var_names.tolist())
    if is_skbio(data):
        return Labelled(data.data, list(data.ids))
    if is_graph(data):
        return Labelled(_adjacency(data), list(data))
    if is_bare_cuda_array(data):
        return Labelled(cuda.shared(data))
    return Labelled(data)


def label_column(frame: Any) -> str | None:
    """The name of a narwhals frame's column of labels: its only one of text, or pandas' index."""
    import narwhals as nw

    kinds = (nw.String, nw.Categorical, nw.Enum)
    text = [name for name, dtype in frame.schema.items() if dtype in kinds or dtype.is_temporal()]
    return next(
        iter({"__index_level_0__"} & set(frame.columns)), text[0] if len(text) == 1 else None
    )


def is_numbered(labels: Labels) -> bool:
    """Whether an axis has no labels but its positions, as pandas and AnnData give them."""
    return labels is None or all(str(label) == str(at) for at, label in enumerate(labels))


def require_distinct(labels: Labels, axis: str) -> None:
    if labels is not None and len(set(labels)) < len(labels):
        raise InputError(
            f"The {axis} label {Counter(labels).most_common(1)[0][0]!r} repeats. "
            "Give each item a label of its own, or pass the bare array."
        )


def matched(own: Labels, wanted: Labels, what: str, strict: bool = False) -> np.ndarray | None:
    """Where each `wanted` label stands among the `own`, or None if the two go by position.

    They do if either is absent, or if they have none in common and the match is not `strict`.
    """
    if own is None or wanted is None:
        return None
    if own == wanted:
        return np.arange(len(own))
    # Reading a CSV file with numeric labels gives numbers for the rows and text for the columns.
    if set(own) != set(wanted) and set(map(str, own)) == set(map(str, wanted)):
        own, wanted = list(map(str, own)), list(map(str, wanted))
    place, known = {label: at for at, label in enumerate(own)}, set(wanted)
    if place.keys() == known:
        require_distinct(own, what)
        require_distinct(wanted, what)
        return np.array([place[label] for label in wanted], dtype=np.int64)
    if known.isdisjoint(own) and (not strict or is_numbered(own) or is_numbered(wanted)):
        return None
    faults = {
        "unknown": [label for label in own if label not in known],
        "lacking": [label for label in wanted if label not in place],
    }
    listed = "; ".join(f"{fault} are {listing(some)}" for fault, some in faults.items() if some)
    raise InputError(
        f"The {what} labels do not match: {listed}. Use the same labels, or pass the bare array "
        "to go by position."
    )


def listing(labels: list[Any]) -> str:
    more = len(labels) - NAMED_IN_A_MESSAGE
    return ", ".join(map(repr, labels[:NAMED_IN_A_MESSAGE])) + f" and {more:,} more" * (more > 0)


def shortened(label: Hashable, length: int) -> str:
    text = str(label)
    return text if len(text) <= length else text[: length - 1] + "…"


def named(labels: Labels, items: np.ndarray) -> list[Hashable]:
    return items.tolist() if labels is None else [labels[item] for item in items]


def _frame_values(frame: Any) -> Any:
    if all(isinstance(dtype, np.dtype) for dtype in frame.dtypes):
        return frame.to_numpy()
    if all(getattr(dtype, "fill_value", None) == 0 for dtype in frame.dtypes):
        return frame.sparse.to_coo()
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    return frame.to_numpy(dtype=float if numeric else object, na_value=np.nan)


def _from_arrow_frame(native: Any) -> Labelled:
    import narwhals as nw

    frame, labels = nw.from_native(native, eager_only=True), None
    if (name := label_column(frame)) is not None:
        frame, labels = frame.drop(name), frame[name].to_list()
    if all(dtype.is_numeric() for dtype in frame.schema.values()):
        return Labelled(frame.to_numpy(), labels, frame.columns)
    cells = np.array(frame.rows(), dtype=object).reshape(frame.shape)
    return Labelled(cells, labels, frame.columns)


def _adjacency(graph: Any) -> Any:
    import networkx as nx

    try:
        return nx.to_scipy_sparse_array(graph, dtype=float) if len(graph) else np.empty((0, 0))
    except (ValueError, TypeError) as error:
        raise InputError(f"Every edge's `weight` must be a real number. ({error})") from error
