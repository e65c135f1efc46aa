"""Take the matrix and the labels out of whatever holds them."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Array, Backend, choose_backend, is_array, is_instance, namespace, to_host
from .._errors import InputError
from .._matrix import DaskMatrix, DenseMatrix, Matrix, SparseMatrix

TAKE_REAL = "Pass the real part or the modulus."


@dataclass(frozen=True)
class Input:
    """`sense` is 1 for similarities and -1 for distances. Results go back to `home`."""

    matrix: Matrix
    sense: int
    labels: list[Hashable] | None
    home: Backend

    def name(self, item: int) -> str:
        return str(item) if self.labels is None else repr(self.labels[item])


@dataclass(frozen=True)
class Labelled:
    """A matrix of any kind with its labels, as a file gives them."""

    data: Any
    labels: list[Hashable] | None = None


def is_dask_array(value: object) -> bool:
    return is_instance(value, "dask.array", "Array")


def is_cupy_sparse(value: object) -> bool:
    return any(is_instance(value, "cupyx.scipy.sparse", name) for name in ("spmatrix", "sparray"))


def is_dataframe(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame")


def is_graph(value: object) -> bool:
    return is_instance(value, "networkx", "Graph")


def unwrap(data: Any, kind: str, backend: str | None) -> Input:
    sense, labels = (1 if kind == "similarity" else -1), None
    if isinstance(data, Labelled):
        labels, data = data.labels, data.data
    elif is_dataframe(data):
        labels, data = data.index.tolist(), aligned(data)
    elif is_graph(data):
        labels, data = list(data), _adjacency(data)

    stored = None
    if is_cupy_sparse(data):  # the passes over stored entries run on the host
        stored, data = data.data, data.get()

    if sparse.issparse(data) or is_dask_array(data):
        require_square(data.shape)
        is_complex = sparse.issparse(data) and data.dtype.kind == "c"
        if is_complex and (count := data.imag.count_nonzero()):
            first = min(zip(*(axis.tolist() for axis in data.imag.nonzero())))
            raise InputError(f"{count} entries are complex, the first at {first}. {TAKE_REAL}")
        if data.dtype.kind not in "biuf":
            raise InputError(f"The entries must be real numbers, not {data.dtype}. Convert them.")
        home, chosen = choose_backend(None, stored), choose_backend(backend, stored)
        if is_dask_array(data):
            return Input(DaskMatrix(data, chosen), sense, labels, home)
        similar = data if sense > 0 else _closeness(data)
        return Input(SparseMatrix(similar, chosen), 1, labels, home)

    array = as_numbers(data)
    home, chosen = Backend.of(array), choose_backend(backend, array)
    if array.ndim == 1 and array.shape[0] > 0:
        array = _from_condensed(to_host(array))
    require_square(array.shape)
    return Input(DenseMatrix(array, chosen), sense, labels, home)


def aligned(frame: Any) -> Any:
    """The DataFrame with its columns in the order of its rows."""
    require_square(frame.shape)
    for axis, labels in (("row", frame.index), ("column", frame.columns)):
        if labels.has_duplicates:
            raise InputError(
                f"The {axis} label {labels[labels.duplicated()].tolist()[0]!r} repeats. "
                "Give each item a label of its own, or pass `frame.to_numpy()`."
            )
    # Reading a CSV file with numeric labels gives numbers for the rows and text for the columns.
    for key in (lambda label: label, str):
        column_of = {key(label): at for at, label in enumerate(frame.columns)}
        unmatched = [label for label in frame.index if key(label) not in column_of]
        columns = [column_of.get(key(label)) for label in frame.index]
        if not unmatched and len(set(columns)) == len(columns):
            return frame if columns == sorted(column_of.values()) else frame.iloc[:, columns]
    raise InputError(
        f"Row and column labels do not match: {len(unmatched)} of the rows have no column, such as "
        f"{unmatched[:3]}. Use the same labels on both axes, or pass `frame.to_numpy()`."
    )


def as_numbers(data: Any) -> Array:
    """An array of real, integer or boolean type, on the device that the data are on."""
    names: tuple[Sequence[Hashable], ...] = ()
    if is_dataframe(data):
        names, data = (data.index.tolist(), data.columns.tolist()), _frame_values(data)
    elif isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    elif is_instance(data, "torch", "Tensor"):
        data = data.detach()

    if isinstance(data, np.ndarray | np.generic) or not is_array(data):
        data = _host_array(data)
        if data.dtype.kind not in "biufc":
            data = _from_objects(data.astype(object), names)
    if namespace(data).isdtype(data.dtype, "complex floating"):
        values = to_host(data)
        imaginary = values.imag != 0
        raise InputError(
            _census(imaginary if imaginary.any() else ~imaginary, values, names, "complex")
            + f" {TAKE_REAL}"
        )
    return data


def _host_array(data: Any) -> np.ndarray:
    try:
        array = np.asarray(data)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The input cannot be read as a matrix: its rows must all have one length. ({error})"
        ) from error
    if array.ndim == 0:
        raise InputError(
            f"Expected a matrix, not a single {type(data).__name__}. Pass an array or a DataFrame; "
            "for a file, use the command `sabre-xp order FILE`."
        )
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        return np.array(data, dtype=object)  # or one text cell would turn all numbers into text
    if array.dtype.kind == "f" and array.dtype.itemsize > 8:
        return array.astype(float)  # no device has a long double
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def _frame_values(frame: Any) -> np.ndarray:
    if all(isinstance(dtype, np.dtype) for dtype in frame.dtypes):
        return frame.to_numpy()
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    return frame.to_numpy(dtype=float if numeric else object, na_value=np.nan)


def _from_objects(cells: np.ndarray, names: tuple[Sequence[Hashable], ...]) -> np.ndarray:
    is_number = np.frompyfunc(lambda x: x is None or isinstance(x, Real | Decimal | np.bool_), 1, 1)
    wrong = ~is_number(cells).astype(bool)
    if wrong.any():
        raise InputError(
            _census(wrong, cells, names, "not numeric (text, or not a real number)")
            + " Replace each by a number, or by NaN if it was never observed."
        )
    return cells.astype(float)


def _census(
    wrong: np.ndarray, cells: np.ndarray, names: tuple[Sequence[Hashable], ...], fault: str
) -> str:
    count = np.count_nonzero(wrong)
    if not count:
        return f"The entries are {fault}."
    first = np.argwhere(wrong)[0].tolist()
    place = tuple(labels[at] for labels, at in zip(names, first)) or tuple(first)
    subject = "1 entry is" if count == 1 else f"{count} entries are"
    return f"{subject} {fault}, the first being {cells.item(*first)!r} at {place}."


def require_square(shape: tuple[int, ...]) -> None:
    if any(math.isnan(size) for size in shape):
        raise InputError("The array's shape is unknown. Call `compute_chunk_sizes()` on it first.")
    if 0 in shape:
        raise InputError(
            "The matrix is empty, so there is nothing to order. Pass at least one item."
        )
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix must be square, but its shape is {tuple(shape)}. For a table of items by "
            "features, pass `sabre_xp.similarity(table)`, or use --table on the command line."
        )


def _from_condensed(values: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import squareform

    n = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if n * (n - 1) // 2 != len(values):
        raise InputError(
            f"A vector is read as SciPy's condensed form, but {len(values)} entries are not one "
            "triangle of a square matrix. Pass the square matrix, or the result of `pdist`."
        )
    return squareform(values, checks=False)


def _adjacency(graph: Any) -> Any:
    import networkx as nx

    require_square((len(graph), len(graph)))
    try:
        return nx.to_scipy_sparse_array(graph, dtype=float)
    except (ValueError, TypeError) as error:
        raise InputError(f"Every edge's `weight` must be a real number. ({error})") from error


def _closeness(distances: Any) -> Any:
    """Similarities for sparse distances, where a pair that is not stored is the farthest of all."""
    pairs = sparse.coo_array(distances, dtype=float, copy=True)
    pairs.sum_duplicates()
    lengths = pairs.data[np.isfinite(pairs.data) & (pairs.row != pairs.col)]
    if len(lengths):
        pairs.data = lengths.max() + 0.1 * (np.ptp(lengths) or 1.0) - pairs.data
    return pairs
