"""Take the labels off whatever holds the data, and match labels to each other."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backend import cuda, is_array, is_instance
from .._errors import InputError
from .lazy import dask_frame_parts, require_open_array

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
        """Return the shape of the data."""
        return tuple(self.data.shape)


def is_bare_cuda_array(value: object) -> bool:
    """Return whether a value is GPU memory with no array library, as Numba's arrays are."""
    return not is_array(value) and hasattr(value, "__cuda_array_interface__")


def is_dataframe(value: object) -> bool:
    """Return whether a value is a pandas DataFrame."""
    return is_instance(value, "pandas", "DataFrame")


def is_dask_frame(value: object) -> bool:
    """Return whether a value is a Dask DataFrame."""
    return is_instance(value, "dask.dataframe", "DataFrame")


def is_arrow_frame(value: object) -> bool:
    """Return whether a value is a frame with no index, whose labels must stand in a column."""
    return is_instance(value, "polars", "DataFrame") or is_instance(value, "pyarrow", "Table")


def is_pair_series(value: Any) -> bool:
    """Return whether a value is a pandas Series whose index has pairs of items."""
    return is_instance(value, "pandas", "Series") and value.index.nlevels == 2


def is_graph(value: object) -> bool:
    """Return whether a value is a networkx graph."""
    return is_instance(value, "networkx", "Graph")


def is_xarray(value: object) -> bool:
    """Return whether a value is a DataArray of xarray."""
    return is_instance(value, "xarray", "DataArray")


def is_anndata(value: object) -> bool:
    """Return whether a value is an AnnData."""
    return is_instance(value, "anndata", "AnnData")


def is_skbio(value: object, name: str = "DissimilarityMatrix") -> bool:
    """Return whether a value is scikit-bio's class of this name, or a subclass of it."""
    return is_instance(value, "skbio.stats.distance", name)


def taken_apart(data: Any) -> Labelled:
    """Return the bare array of any container, dense or sparse, with any labels that it has."""
    if isinstance(data, Labelled):
        return data
    if is_dataframe(data):
        return Labelled(_frame_values(data), data.index.tolist(), data.columns.tolist())
    if is_dask_frame(data):
        return Labelled(*dask_frame_parts(data), data.columns.tolist())
    if is_arrow_frame(data):
        return _from_arrow_frame(data)
    if is_xarray(data) and data.ndim == 2:
        names = (data.indexes[dim].tolist() if dim in data.indexes else None for dim in data.dims)
        # Its `data` would read a whole file. Only a private name tells that it is still in one.
        in_file = data.chunks is None and not getattr(data.variable, "_in_memory", True)
        return Labelled(data.variable if in_file else data.data, *names)
    if is_anndata(data):
        if data.X is None:
            raise InputError("The AnnData has no X. Pass one of its layers, or a matrix of obsp.")
        return Labelled(data.X, data.obs_names.tolist(), data.var_names.tolist())
    if is_skbio(data):
        return Labelled(data.data, list(data.ids))
    if is_graph(data):
        return Labelled(_adjacency(data), list(data))
    if is_bare_cuda_array(data):
        return Labelled(cuda.shared(data))
    require_open_array(data)
    return Labelled(data)


def index_names(data: Any, kind: str) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
    """Return the names of the levels of the items' index, and of the features' index."""
    if is_dataframe(data):
        indexes = [data.index, data.columns]
        if kind != "table" and is_numbered(data.index.tolist()):  # the columns name the items
            indexes[0] = data.index if is_numbered(data.columns.tolist()) else data.columns
    elif is_dask_frame(data):
        indexes = [data._meta.index, data.columns]
    elif is_anndata(data):
        indexes = [data.obs_names, data.var_names]
    elif is_xarray(data) and data.ndim == 2:
        indexes = [data.indexes.get(dim) for dim in data.dims]
    else:
        return (), ()
    rows, columns = (tuple(getattr(index, "names", ())) for index in indexes)
    return rows, columns


def label_column(frame: Any) -> str | None:
    """Return the name of a narwhals frame's column of labels, if it has one.

    That is the index that pandas stored, or else the only column of text or dates.
    """
    import narwhals as nw

    if "__index_level_0__" in frame.columns:
        return "__index_level_0__"
    kinds = (nw.String, nw.Categorical, nw.Enum)
    text = [name for name, dtype in frame.schema.items() if dtype in kinds or dtype.is_temporal()]
    return text[0] if len(text) == 1 else None


def is_numbered(labels: Labels) -> bool:
    """Return whether an axis has no labels but its positions, as pandas and AnnData give it."""
    return labels is None or all(str(label) == str(at) for at, label in enumerate(labels))


def are_equal(some: Labels, others: Labels) -> bool:
    """Return whether two axes have the same labels in the same order."""
    try:
        return some == others
    except TypeError:  # pandas' NA met another label, and will not say whether they are equal
        return False


def require_distinct(labels: Labels, axis: str) -> None:
    """Raise if a label of this axis repeats."""
    if labels is not None and len(set(labels)) < len(labels):
        raise InputError(
            f"The {axis} label {Counter(labels).most_common(1)[0][0]!r} repeats. "
            "Give each item a label of its own, or pass the bare array."
        )


def matched(own: Labels, wanted: Labels, what: str, strict: bool = False) -> np.ndarray | None:
    """Return where each `wanted` label stands among the `own`, or None if they go by position.

    They do if either is absent, or if they have none in common and the match is not `strict`.
    """
    if own is None or wanted is None:
        return None
    if are_equal(own, wanted):
        return np.arange(len(own))
    # Reading a CSV file with numeric labels gives numbers for the rows and text for the columns.
    if set(own) != set(wanted) and set(map(str, own)) == set(map(str, wanted)):
        own, wanted = list(map(str, own)), list(map(str, wanted))
    place = {label: at for at, label in enumerate(own)}
    known = set(wanted)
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
    """Return the first few labels for a message, and how many more there are."""
    shown = ", ".join(map(repr, labels[:NAMED_IN_A_MESSAGE]))
    more = len(labels) - NAMED_IN_A_MESSAGE
    return f"{shown} and {more:,} more" if more > 0 else shown


def shortened(label: Hashable, length: int) -> str:
    """Return a label as text of at most this length."""
    text = str(label)
    return text if len(text) <= length else text[: length - 1] + "…"


def named(labels: Labels, items: np.ndarray) -> list[Hashable]:
    """Return the labels of these items, or their indices if there are no labels."""
    return items.tolist() if labels is None else [labels[item] for item in items]


def _frame_values(frame: Any) -> Any:
    """Return a DataFrame's values, with NaN for pandas' NA. Sparse columns stay sparse."""
    if all(isinstance(dtype, np.dtype) for dtype in frame.dtypes):
        return frame.to_numpy()
    if all(getattr(dtype, "fill_value", None) == 0 for dtype in frame.dtypes):
        return frame.sparse.to_coo()
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    return frame.to_numpy(dtype=float if numeric else object, na_value=np.nan)


def _from_arrow_frame(native: Any) -> Labelled:
    """Return the values and labels of a polars frame or an Arrow table."""
    import narwhals as nw

    frame = nw.from_native(native, eager_only=True)
    labels = None
    if (name := label_column(frame)) is not None:
        frame, labels = frame.drop(name), frame[name].to_list()
    if all(dtype.is_numeric() for dtype in frame.schema.values()):
        return Labelled(frame.to_numpy(), labels, frame.columns)
    cells = np.array(frame.rows(), dtype=object).reshape(frame.shape)
    return Labelled(cells, labels, frame.columns)


def _adjacency(graph: Any) -> Any:
    """Return a networkx graph's weights as a sparse matrix."""
    import networkx as nx

    try:
        return nx.to_scipy_sparse_array(graph, dtype=float) if len(graph) else np.empty((0, 0))
    except (ValueError, TypeError) as error:
        raise InputError(f"Every edge's `weight` must be a real number. ({error})") from error
