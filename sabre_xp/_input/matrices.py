"""Take a square matrix and its labels out of whatever holds them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Backend, float_dtype, require_memory, require_sparse_room, to_host
from .._chunked import Chunked, with_columns
from .._errors import InputError
from .._matrix import ChunkedMatrix, DenseMatrix, Matrix, SparseMatrix
from .labels import (
    Labelled,
    Labels,
    is_numbered,
    is_pair_series,
    is_skbio,
    matched,
    require_distinct,
)
from .locating import located
from .numbers import as_numbers
from .pairs import Pairs

BEYOND_THE_LONGEST = 0.1  # of their range: the length of a pair that sparse distances leave out


@dataclass(frozen=True)
class Input:
    """A matrix with its labels, whose results go back to the back end `home`.

    `sense` is 1 for similarities and -1 for distances. Sparse distances have become similarities,
    by being taken from `far`.
    """

    matrix: Matrix
    sense: int
    labels: Labels
    home: Backend
    far: float | None = None

    @property
    def same(self) -> float | None:
        """Return the similarity of an item with itself, which only distances settle."""
        return 0.0 if self.sense < 0 else self.far

    def name(self, item: int) -> str:
        """Return an item as a message names it."""
        return str(item) if self.labels is None else repr(self.labels[item])


def unwrap(data: Any, kind: str, backend: str | None, gram: bool = False) -> Input:
    """Return the square matrix and the labels in any container, to be read on this back end.

    `gram` says that the job takes the product of every two rows.
    """
    sense = -1 if kind == "distance" or is_skbio(data, "DistanceMatrix") else 1
    if is_pair_series(data):
        ends = data.index.get_level_values(0), data.index.get_level_values(1)
        data = Pairs.of(*ends, as_numbers(data.to_frame())[:, 0]).as_matrix()
    parts, home, chosen = located(data, backend, gram)
    array = parts.data
    if array.ndim == 1 and array.shape[0] > 0:
        array = _from_condensed(array)
    require_square(array.shape)
    if isinstance(array, Chunked) and sparse.issparse(array.reference):
        array = array.between(np.arange(array.shape[0]))  # the passes need it whole
    if sparse.issparse(array):
        require_sparse_room(array.shape, 0, table=False)
    labels, columns = square_labels(parts)
    array = array if columns is None else with_columns(array, columns)

    if isinstance(array, Chunked):
        return Input(ChunkedMatrix(array, chosen), sense, labels, home)
    if not sparse.issparse(array):
        return Input(DenseMatrix(array, chosen), sense, labels, home)
    if sense > 0:
        return Input(SparseMatrix(array, chosen).two_sided(), 1, labels, home)
    pairs = stored_pairs(array)
    far = unlisted_distance(pairs.data[pairs.row != pairs.col])
    pairs.data = far - pairs.data
    return Input(SparseMatrix(pairs, chosen).two_sided(), 1, labels, home, far)


def unlisted_distance(lengths: np.ndarray) -> float:
    """Return the distance of a pair that is left out from among these."""
    known = lengths[np.isfinite(lengths)]
    return float(known.max() + BEYOND_THE_LONGEST * (np.ptp(known) or 1.0)) if len(known) else 0.0


def square_labels(parts: Labelled) -> tuple[Labels, np.ndarray | None]:
    """Return the items' labels, and the column of each item if that is not its row's number.

    An axis that is merely numbered takes the labels of the other.
    """
    rows, columns = parts.labels, parts.columns
    require_distinct(rows, "row")
    require_distinct(columns, "column")
    if rows is not None and columns is not None and set(map(str, rows)) == set(map(str, columns)):
        found = matched(columns, rows, "row and column")
        return rows, None if found is None or (np.diff(found) > 0).all() else found
    if is_numbered(columns) or is_numbered(rows):
        return (columns if is_numbered(rows) and columns else rows), None
    return rows, matched(columns, rows, "row and column", strict=True)


def stored_pairs(distances: Any) -> Any:
    """Return a copy of sparse distances, without zeros that only pad a format's blocks."""
    pairs = sparse.coo_array(distances, dtype=float, copy=True)
    pairs.sum_duplicates()
    if distances.format in ("bsr", "dia"):
        pairs.eliminate_zeros()
    return pairs


def require_square(shape: tuple[int, ...]) -> None:
    """Raise unless this is the shape of a square matrix with at least one item."""
    if 0 in shape:
        raise InputError(
            "The matrix is empty, so there is nothing to order. Pass at least one item."
        )
    if len(shape) > 2:
        raise InputError(
            f"The shape {tuple(shape)} is that of a stack, but a call orders one square matrix. "
            'Loop over them, or run them side by side with joblib, as the recipe "Many small '
            'matrices" in the manual shows.'
        )
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix must be square, but its shape is {tuple(shape)}. If it is a table of "
            'items by features, and not their similarity, pass kind="table".'
        )


def condensed_items(entries: int) -> int:
    """Return the most items whose pairs are no more than the entries."""
    return (1 + math.isqrt(1 + 8 * entries)) // 2


def _from_condensed(values: Any) -> np.ndarray:
    """Return the square matrix of a vector in SciPy's condensed form."""
    from scipy.spatial.distance import squareform

    entries = values.shape[0]
    n = condensed_items(entries)
    if n * (n - 1) // 2 != entries:
        raise InputError(
            f"A vector is read as SciPy's condensed form, but {entries} entries are not one "
            "triangle of a square matrix. Pass the square matrix, or the result of `pdist`."
        )
    size = n * n * float_dtype(values).itemsize
    remedy = "Write the square to a .npy file in float32, which is read in blocks."
    require_memory(size, f"The square matrix of {n:,} items", remedy)
    return squareform(to_host(values), checks=False)
