"""The similarity of each of some rows to each of others, over the features that both have.

A sum over only some of the features is scaled up to all of them. With none, it is NaN.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Array, clamp, gram_matrix, like, namespace, off_diagonal, row_blocks, to_host
from .._backend.compiled import compiled
from .._errors import InputError
from .cells import Cells

Metric = Callable[[Cells, Cells], Array]


def cosine(a: Cells, b: Cells) -> Array:
    a, b = _each(_tamed, a, b)
    own, other = _shared_sums(*_each(_squared, a, b))
    return _ratio(_products(a, b), clamp(own * other, 0.0) ** 0.5, 0.0)


def correlation(a: Cells, b: Cells) -> Array:
    a, b = _each(lambda rows: _tamed(_centred(rows)), a, b)
    count, (own, other) = shared_counts(a, b), _shared_sums(a, b)
    squares = _shared_sums(*_each(_squared, a, b))
    spreads = (clamp(sums - total**2 / count, 0.0) for sums, total in zip(squares, (own, other)))
    covariance = _products(a, b) - own * other / count
    return _ratio(covariance, (next(spreads) * next(spreads)) ** 0.5, math.nan)


def dot(a: Cells, b: Cells) -> Array:
    return _products(a, b) * (a.shape[1] / shared_counts(a, b))


def jaccard(a: Cells, b: Cells) -> Array:
    xp = namespace(a.here)
    a, b = _each(lambda rows: rows.each(lambda x: xp.astype(x != 0, x.dtype)), a, b)
    both, (own, other) = _products(a, b), _shared_sums(a, b)
    return _ratio(both, own + other - both, 0.0)


def euclidean(a: Cells, b: Cells) -> Array:
    xp = namespace(a.here)
    if not (a.is_sparse or b.is_sparse):  # or large values would cancel below
        known = b.shape[0] if b.missing is None else clamp(xp.sum(1 - b.missing, axis=0), 1.0)
        centre = xp.sum(b.values, axis=0) / known
        a, b = _each(lambda rows: rows.minus(centre), a, b)
    own, other = _shared_sums(*_each(_squared, a, b))
    squares = clamp(own + other - 2 * _products(a, b), 0.0) * (a.shape[1] / shared_counts(a, b))
    return xp.where(off_diagonal(squares), -xp.sqrt(squares), 0.0) if a is b else -xp.sqrt(squares)


def manhattan(a: Cells, b: Cells) -> Array:
    return -_gaps(a, b) * (a.shape[1] / shared_counts(a, b))


def hellinger(a: Cells, b: Cells) -> Array:
    _require_abundances(a, "hellinger")
    return 1 - clamp(1 - overlap(a, b), 0.0) ** 0.5


def braycurtis(a: Cells, b: Cells) -> Array:
    _require_abundances(a, "braycurtis")
    own, other = _shared_sums(a, b)
    return _ratio(own + other - _gaps(a, b), own + other, 0.0)


def overlap(a: Cells, b: Cells) -> Array:
    """The sum of sqrt(p_j q_j) over two rows' shares p and q: Bhattacharyya's coefficient."""
    return cosine(*_each(lambda rows: rows.each(namespace(a.here).sqrt), a, b))


METRICS: dict[str, Metric] = {
    metric.__name__: metric
    for metric in (cosine, correlation, dot, jaccard, euclidean, manhattan, hellinger, braycurtis)
}


def _each(change: Callable[[Cells], Cells], a: Cells, b: Cells) -> tuple[Cells, Cells]:
    """Rows that meet themselves stay one object, whose product is symmetric and half the work."""
    changed = change(a)
    return changed, changed if a is b else change(b)


def _squared(rows: Cells) -> Cells:
    return rows.each(lambda x: x * x)


def _tamed(rows: Cells) -> Cells:
    """Rows of a size whose squares cannot overflow."""
    xp = namespace(rows.here)
    sizes = rows.each(xp.abs).totals()
    return rows.times(1 / xp.where(sizes > 0, sizes, 1.0), 0)


def _centred(rows: Cells) -> Cells:
    if rows.is_sparse:
        return rows
    xp = namespace(rows.here)
    known = xp.abs(rows.values) if rows.missing is None else 1 - rows.missing
    # Taking off one of its own values makes a constant row exactly zero.
    own = xp.take_along_axis(rows.values, xp.argmax(known, axis=1, keepdims=True), axis=1)
    rows = rows.minus(own)
    return rows.minus(xp.mean(rows.values, axis=1, keepdims=True))


def _inner(left: Any, right: Any) -> Array:
    if left is right and not sparse.issparse(left):
        return gram_matrix(left)
    product = left @ right.T
    return product.toarray() if sparse.issparse(product) else product


def _products(a: Cells, b: Cells) -> Array:
    products = _inner(a.values, b.values)
    if a.missing is None and b.missing is None:
        return products
    return products + 0 * shared_counts(a, b)  # NaN for a pair that shares no feature


def _shared_sums(a: Cells, b: Cells) -> tuple[Array, Array]:
    """For each pair, the sum of its row of `a`, and that of its row of `b`. They may broadcast."""

    def sums(rows: Cells, others: Cells) -> Array:
        totals = rows.totals()[:, None]
        if others.missing is None:
            return totals
        return totals - _inner(rows.values, others.missing)

    own = sums(a, b)
    return own, (own if a is b else sums(b, a)).T


def shared_counts(a: Cells, b: Cells) -> Any:
    """How many features each pair shares, and NaN for none."""
    if a.missing is None and b.missing is None:
        return a.shape[1]
    xp, ones = namespace(a.here), like(a.here, np.ones((a.shape[1], 1)))
    counts = a.over_known(ones) + b.over_known(ones).T - a.shape[1]
    if a.missing is not None and b.missing is not None:
        counts = counts + _inner(a.missing, b.missing)
    return xp.where(counts > 0, counts, math.nan)


def _ratio(top: Array, bottom: Array, if_zero: float) -> Array:
    xp = namespace(top)
    return xp.where(bottom > 0, top / xp.where(bottom > 0, bottom, 1.0), 0 * top + if_zero)


def _gaps(a: Cells, b: Cells) -> Array:
    """The sum of |a_j - b_j|. It is that of |a_j| + |b_j|, but for the cells that both fill."""
    xp = namespace(a.here)
    sizes = _each(lambda rows: rows.each(xp.abs), a, b)
    own, other = _shared_sums(*sizes)
    if a.is_sparse or b.is_sparse:
        left, right = sparse.csr_array(a.values), sparse.csc_array(b.values)
        gaps = np.zeros((a.shape[0], b.shape[0]), a.here.dtype)
        _add_overlaps(*_parts(left), *_parts(right), gaps)
        return clamp(own + other + gaps, 0.0)
    unshared = (sizes[0].totals()[:, None] - own) + (sizes[1].totals() - other)
    return clamp(_dense_gaps(a.values, b.values) - unshared, 0.0)


def _dense_gaps(a: Array, b: Array) -> Array:
    xp, blocks = namespace(a), row_blocks(a, a.shape[0], math.prod(b.shape))
    return xp.concat([xp.sum(xp.abs(a[rows, None, :] - b), axis=2) for rows in blocks])


def _parts(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
    for i in range(len(gaps)):
        for at in range(row_starts[i], row_starts[i + 1]):
            for other in range(column_starts[columns[at]], column_starts[columns[at] + 1]):
                x, y = left[at], right[other]
                gaps[i, rows[other]] += abs(x - y) - (abs(x) + abs(y))


def _require_abundances(rows: Cells, name: str) -> None:
    if to_host(namespace(rows.here).any(rows.here < 0)):
        raise InputError(
            f"metric={name!r} is for counts and shares, but the table has negative values. "
            'Use metric="euclidean" or metric="correlation" for measurements.'
        )
