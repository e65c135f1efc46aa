"""The similarity of each of some rows to each of others, over the features that both have.

A sum over only some of the features is scaled up to all of them. With none, it is NaN.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Array, clamp, namespace, off_diagonal, row_blocks, to_host
from .._backend.compiled import compiled
from .._errors import InputError
from .._kernels import gram_matrix
from .cells import Cells

Metric = Callable[[Cells, Cells], Array]


def cosine(a: Cells, b: Cells) -> Array:
    """Return the cosine of the angle between each two rows, and 0 for a row of zeros."""
    a, b = _each(_with_unit_size, a, b)
    own, other = _shared_sums(*_each(_squared, a, b))
    return _ratio(_products(a, b), clamp(own * other, 0.0) ** 0.5, 0.0)


def correlation(a: Cells, b: Cells) -> Array:
    """Return Pearson's correlation of each two rows, and NaN for a constant row."""
    a, b = _each(lambda rows: _with_unit_size(_centred(rows)), a, b)
    count = shared_counts(a, b)
    own, other = _shared_sums(a, b)
    own_squares, other_squares = _shared_sums(*_each(_squared, a, b))
    covariance = _products(a, b) - own * other / count
    variances = clamp(own_squares - own**2 / count, 0.0)
    variances = variances * clamp(other_squares - other**2 / count, 0.0)
    return _ratio(covariance, variances**0.5, math.nan)


def dot(a: Cells, b: Cells) -> Array:
    """Return the inner product of each two rows."""
    return _products(a, b) * (a.shape[1] / shared_counts(a, b))


def jaccard(a: Cells, b: Cells) -> Array:
    """Return the share of the features of either row that both rows have."""
    xp = namespace(a.reference)
    a, b = _each(lambda rows: rows.each(lambda x: xp.astype(x != 0, x.dtype)), a, b)
    both = _products(a, b)
    own, other = _shared_sums(a, b)
    return _ratio(both, own + other - both, 0.0)


def euclidean(a: Cells, b: Cells) -> Array:
    """Return minus the Euclidean distance between each two rows."""
    xp = namespace(a.reference)
    if not (a.is_sparse or b.is_sparse):  # or large values would cancel below
        known = b.shape[0] if b.missing is None else clamp(xp.sum(1 - b.missing, axis=0), 1.0)
        centre = xp.sum(b.values, axis=0) / known
        a, b = _each(lambda rows: rows.minus(centre), a, b)
    own, other = _shared_sums(*_each(_squared, a, b))
    squares = clamp(own + other - 2 * _products(a, b), 0.0) * (a.shape[1] / shared_counts(a, b))
    return xp.where(off_diagonal(squares), -xp.sqrt(squares), 0.0) if a is b else -xp.sqrt(squares)


def manhattan(a: Cells, b: Cells) -> Array:
    """Return minus the sum of the absolute differences of each two rows."""
    return -_gaps(a, b) * (a.shape[1] / shared_counts(a, b))


def hellinger(a: Cells, b: Cells) -> Array:
    """Return 1 minus the Hellinger distance between the shares of each two rows."""
    _require_abundances(a, "hellinger")
    return 1 - clamp(1 - overlap(a, b), 0.0) ** 0.5


def braycurtis(a: Cells, b: Cells) -> Array:
    """Return 1 minus the Bray-Curtis dissimilarity of each two rows."""
    _require_abundances(a, "braycurtis")
    own, other = _shared_sums(a, b)
    return _ratio(own + other - _gaps(a, b), own + other, 0.0)


def overlap(a: Cells, b: Cells) -> Array:
    """Return Bhattacharyya's coefficient: the sum of sqrt(p_j q_j) over two rows' shares."""
    return cosine(*_each(lambda rows: rows.each(namespace(a.reference).sqrt), a, b))


METRICS: dict[str, Metric] = {
    metric.__name__: metric
    for metric in (cosine, correlation, dot, jaccard, euclidean, manhattan, hellinger, braycurtis)
}


def _each(change: Callable[[Cells], Cells], a: Cells, b: Cells) -> tuple[Cells, Cells]:
    """Return both sets of rows after a change.

    Rows that meet themselves stay one object, whose product is symmetric and half the work.
    """
    changed = change(a)
    return changed, changed if a is b else change(b)


def _squared(rows: Cells) -> Cells:
    """Return the square of each cell."""
    return rows.each(lambda x: x * x)


def _with_unit_size(rows: Cells) -> Cells:
    """Return each row over the sum of its absolute values, so that no square overflows."""
    xp = namespace(rows.reference)
    sizes = rows.each(xp.abs).totals()
    return rows.times(1 / xp.where(sizes > 0, sizes, 1.0), 0)


def _centred(rows: Cells) -> Cells:
    """Return dense rows less their means, which keeps sums from cancelling. Sparse ones stay."""
    if rows.is_sparse:
        return rows
    xp = namespace(rows.reference)
    known = xp.abs(rows.values) if rows.missing is None else 1 - rows.missing
    # Taking off one of its own values makes a constant row exactly zero.
    own = xp.take_along_axis(rows.values, xp.argmax(known, axis=1, keepdims=True), axis=1)
    rows = rows.minus(own)
    return rows.minus(xp.mean(rows.values, axis=1, keepdims=True))


def _inner(left: Any, right: Any) -> Array:
    """Return `left @ right.T` as a dense array."""
    if left is right and not sparse.issparse(left):
        return gram_matrix(left)
    product = left @ right.T
    return product.toarray() if sparse.issparse(product) else product


def _products(a: Cells, b: Cells) -> Array:
    """Return the inner product of each two rows, and NaN for a pair that shares no feature."""
    products = _inner(a.values, b.values)
    if a.missing is None and b.missing is None:
        return products
    return products + 0 * shared_counts(a, b)  # NaN for a pair that shares no feature


def _shared_sums(a: Cells, b: Cells) -> tuple[Array, Array]:
    """Return for each pair the sums of its rows of `a` and of `b`, over their shared features.

    With no missing cell they are a column and a row, which broadcast.
    """

    def sums(rows: Cells, others: Cells) -> Array:
        totals = rows.totals()[:, None]
        if others.missing is None:
            return totals
        return totals - _inner(rows.values, others.missing)

    own = sums(a, b)
    return own, (own if a is b else sums(b, a)).T


def shared_counts(a: Cells, b: Cells) -> Any:
    """Return how many features each pair shares, and NaN for none."""
    if a.missing is None and b.missing is None:
        return a.shape[1]
    xp = namespace(a.reference)
    ones = np.ones((a.shape[1], 1))
    counts = a.over_known(ones) + b.over_known(ones).T - a.shape[1]
    if a.missing is not None and b.missing is not None:
        counts = counts + _inner(a.missing, b.missing)
    return xp.where(counts > 0, counts, math.nan)


def _ratio(top: Array, bottom: Array, if_zero: float) -> Array:
    """Return `top / bottom`, or `if_zero` where the bottom is not above 0. NaN stays NaN."""
    xp = namespace(top)
    return xp.where(bottom > 0, top / xp.where(bottom > 0, bottom, 1.0), 0 * top + if_zero)


def _gaps(a: Cells, b: Cells) -> Array:
    """Return the sum of |a_j - b_j| for each two rows, over the features that both have.

    For sparse rows that is the sum of |a_j| + |b_j|, corrected at the cells that both fill.
    """
    xp = namespace(a.reference)
    sizes = _each(lambda rows: rows.each(xp.abs), a, b)
    own, other = _shared_sums(*sizes)
    if a.is_sparse or b.is_sparse:
        left = sparse.csr_array(a.values)
        right = sparse.csc_array(b.values)
        gaps = np.zeros((a.shape[0], b.shape[0]), a.reference.dtype)
        _add_overlaps(*_parts(left), *_parts(right), gaps)
        return clamp(own + other + gaps, 0.0)
    unshared = (sizes[0].totals()[:, None] - own) + (sizes[1].totals() - other)
    return clamp(_dense_gaps(a.values, b.values) - unshared, 0.0)


def _dense_gaps(a: Array, b: Array) -> Array:
    """Return the sum of |a_j - b_j| for each two dense rows, some rows at a time."""
    xp = namespace(a)
    blocks = row_blocks(a, a.shape[0], math.prod(b.shape))
    return xp.concat([xp.sum(xp.abs(a[rows, None, :] - b), axis=2) for rows in blocks])


def _parts(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the three arrays of a compressed sparse matrix, in the types that the kernel takes."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@compiled
def _add_overlaps(
    row_starts: np.ndarray,
    columns: np.ndarray,
    left: np.ndarray,
    column_starts: np.ndarray,
    rows: np.ndarray,
    right: np.ndarray,
    gaps: np.ndarray,
) -> None:
    """Add |x - y| - |x| - |y| to `gaps`, for each feature that two sparse rows both fill.

    The `left` rows are compressed by rows, and the `right` ones by columns.
    """
    for i in range(len(gaps)):
        for at in range(row_starts[i], row_starts[i + 1]):
            for other in range(column_starts[columns[at]], column_starts[columns[at] + 1]):
                x, y = left[at], right[other]
                gaps[i, rows[other]] += abs(x - y) - (abs(x) + abs(y))


def _require_abundances(rows: Cells, name: str) -> None:
    """Raise if any cell is negative, which the metric `name` does not allow."""
    if to_host(namespace(rows.reference).any(rows.reference < 0)):
        raise InputError(
            f"metric={name!r} is for counts and shares, but the table has negative values. "
            'Use metric="euclidean" or metric="correlation" for measurements.'
        )
