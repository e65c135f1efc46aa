"""The leading eigenvectors of a symmetric matrix."""

import numpy as np
from scipy import linalg

from .._backend import Array, namespace
from .._backend.blocks import single_threaded_blas


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the largest `count` eigenvalues, largest first, and their vectors as columns.

    On the host only those are computed, in float32 and on one thread, which is four times as fast.
    """
    xp, m = namespace(matrix), matrix.shape[0]
    first = max(m - count, 0)
    if isinstance(matrix, np.ndarray):
        unit = np.abs(matrix).max() or 1
        with single_threaded_blas():
            found = linalg.eigh((matrix / unit).astype(np.float32), subset_by_index=(first, m - 1))
        if len(found[0]) == m - first:  # LAPACK may miss some of many equal eigenvalues
            return found[0][::-1].astype(float) * unit, found[1][:, ::-1].astype(float)
    values, vectors = xp.linalg.eigh(matrix)
    return xp.flip(values[first:]), xp.flip(vectors[:, first:], axis=1)
