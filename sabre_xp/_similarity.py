"""From a table of items by features to a matrix that `sabre` takes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ._backend import (
    Array,
    Backend,
    as_float,
    choose_backend,
    clamp,
    float_dtype,
    namespace,
    off_diagonal,
    require_memory,
    row_blocks,
    to_host,
)
from ._errors import InputError
from ._input import as_numbers, is_dataframe
from ._options import require_choice
from ._stages.distances import gram_matrix

MATRIX_COPIES = 4  # at the peak, for any metric


def similarity(X: Any, *, metric: str = "cosine", backend: str | None = None) -> Any:
    """The similarity of every two rows of a table, such as graves by artefacts or cells by genes.

    Parameters
    ----------
    X : (items, features) array, DataFrame or SciPy sparse matrix
    metric : str
        ``"cosine"`` suits counts and incidence. ``"dot"`` is the number of shared features for
        incidence, and ``"jaccard"`` their share of the features that either item has.
        ``"correlation"`` is Pearson's, and NaN for a constant row. ``"euclidean"`` and
        ``"manhattan"`` are those distances negated, so that large still means alike.
    backend : {None, "numpy", "cupy", "auto"}
        Where to compute, as for `sabre`.

    Returns
    -------
    (items, items) array of the input's type and device, or a DataFrame with the table's row labels

    Examples
    --------
    >>> similarity([[1, 1, 0], [0, 1, 1]], metric="dot")
    array([[2., 1.],
           [1., 2.]])
    """
    require_choice("metric", metric, tuple(METRICS))
    if sparse.issparse(X):
        require_memory(math.prod(X.shape) * 16, "The dense table", "Select fewer features first.")
        X = X.toarray()
    table = as_numbers(X)
    if table.ndim != 2 or 0 in table.shape:
        raise InputError(f"The table must be items by features, not of shape {tuple(table.shape)}.")
    n, used = table.shape[0], choose_backend(backend, table)
    needed = MATRIX_COPIES * n * n * float_dtype(table).itemsize
    require_memory(needed, f"The similarities of {n:,} items", "Use float32 or fewer items.", used)
    with used.active():
        values = as_float(used.put(table))
        _require_finite(values)
        matrix = Backend.of(table).put(METRICS[metric](values))
    return type(X)(matrix, index=X.index, columns=X.index) if is_dataframe(X) else matrix


def _require_finite(table: Array) -> None:
    xp = namespace(table)
    if not to_host(xp.all(xp.isfinite(table))):
        wrong = np.argwhere(~np.isfinite(to_host(table)))
        raise InputError(
            f"The table has NaN or infinity in {len(wrong)} of its cells, the first at "
            f"{tuple(wrong[0].tolist())}. Fill them in: with 0, if a feature is absent there."
        )


def _unit_rows(table: Array, if_zero: float) -> Array:
    xp = namespace(table)
    largest = xp.max(xp.abs(table), axis=1, keepdims=True)
    table = table / xp.where(largest > 0, largest, 1.0)  # so that the squares cannot overflow
    norms = xp.sqrt(xp.sum(table * table, axis=1, keepdims=True))
    return table / xp.where(norms > 0, norms, if_zero)


def _cosine(table: Array) -> Array:
    return gram_matrix(_unit_rows(table, 1.0))


def _correlation(table: Array) -> Array:
    table = table - table[:, :1]  # makes a constant row exactly zero
    return gram_matrix(_unit_rows(table - namespace(table).mean(table, axis=1)[:, None], math.nan))


def _jaccard(table: Array) -> Array:
    xp = namespace(table)
    present = xp.astype(table != 0, table.dtype)
    shared, sizes = gram_matrix(present), xp.sum(present, axis=1)
    return shared / clamp(sizes[:, None] + sizes - shared, 1.0)


def _euclidean(table: Array) -> Array:
    xp = namespace(table)
    table = table - xp.mean(table, axis=0)
    norms = xp.sum(table * table, axis=1)
    squares = clamp(norms[:, None] + norms - 2 * gram_matrix(table), 0.0)
    return xp.where(off_diagonal(squares), -xp.sqrt(squares), 0.0)


def _manhattan(table: Array) -> Array:
    xp, (n, features) = namespace(table), table.shape
    blocks = row_blocks(table, n, n * features)
    return xp.concat([-xp.sum(xp.abs(table[rows, None, :] - table), axis=2) for rows in blocks])


METRICS: dict[str, Callable[[Array], Array]] = {
    "cosine": _cosine,
    "correlation": _correlation,
    "dot": gram_matrix,
    "jaccard": _jaccard,
    "euclidean": _euclidean,
    "manhattan": _manhattan,
}
