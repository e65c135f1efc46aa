"""Distances between rows, from their inner products and their squared norms."""

import array_api_extra as xpx
import numpy as np

from .._backend import Array, clamp, map_blocks, namespace, off_diagonal, row_blocks
from .._backend.compiled import compiled
from .cuda import elementwise
from .versions import version_for


def distances_in_place(gram: Array, norms: Array, scale: float) -> Array:
    """Return `sqrt(scale * (norms[i] + norms[j] - 2 * gram[i, j]))`, written over `gram`.

    It is 0 on the diagonal, and where the square would be negative.
    """
    return version_for(gram, _distances, _host_distances, _fused_distances)(gram, norms, scale)


def _distances(gram: Array, norms: Array, scale: float) -> Array:
    """Return `distances_in_place` by the Array API alone."""
    xp = namespace(gram)
    for rows in row_blocks(gram, *gram.shape):
        squared = clamp((norms[rows, None] + norms) - 2 * gram[rows, :], 0.0)
        found = xp.where(off_diagonal(squared, rows.start), xp.sqrt(scale * squared), 0.0)
        gram = xpx.at(gram)[rows, ...].set(found)
    return gram


def _host_distances(gram: np.ndarray, norms: np.ndarray, scale: float) -> np.ndarray:
    """Return `distances_in_place` by a compiled kernel, on threads."""

    def overwrite(rows: slice) -> None:
        _overwrite_rows(gram[rows], norms[rows], norms, *np.array([scale, 0], gram.dtype))

    list(map_blocks(overwrite, row_blocks(gram, *gram.shape), gram))
    np.fill_diagonal(gram, 0)
    return gram


@compiled
def _overwrite_rows(
    block: np.ndarray, own_norms: np.ndarray, norms: np.ndarray, scale: float, zero: float
) -> None:
    """Turn some rows of a Gram matrix into distances. `zero` keeps the work in their precision."""
    for i in range(len(block)):
        row = block[i]
        for j in range(len(row)):
            squared = (own_norms[i] + norms[j]) - (row[j] + row[j])
            row[j] = np.sqrt(scale * (squared if squared > zero else zero))


def _fused_distances(gram: Array, norms: Array, scale: float) -> Array:
    """Return `distances_in_place` by one kernel."""
    kernel = elementwise(
        "distances",
        "T first, T second, T scale, int64 n",
        "T entry",
        "entry = i % (n + 1) ? sqrt(scale * max((first + second) - 2 * entry, T(0))) : T(0)",
    )
    return kernel(norms[:, None], norms, gram.dtype.type(scale), len(gram), gram)
