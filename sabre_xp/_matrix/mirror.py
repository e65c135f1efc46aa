"""In a sparse matrix, an entry that is stored on one side stands for both."""

from typing import Any

import numpy as np
from scipy import sparse

ROUNDING = 1e-5  # of a row's sum


def is_one_sided(matrix: sparse.csr_array) -> bool:
    """Whether some entry may lack its twin. It takes two products, and no transpose."""
    probe = np.random.default_rng(0).uniform(1, 2, matrix.shape[0]).astype(matrix.dtype)
    with np.errstate(invalid="ignore"):
        rows, columns = matrix @ probe, probe @ matrix
        return not (abs(rows - columns) <= ROUNDING * abs(rows)).all()


def both_ways(matrix: Any) -> sparse.csr_array:
    """With A[j, i] wherever A[i, j] is not stored, or is NaN. A stored zero counts as stored."""
    matrix = sparse.csr_array(matrix)
    # With entries numbered from 1, one sum has both twins, in the halves of an integer.
    numbers = np.arange(1, matrix.nnz + 1, dtype=np.uint64)
    own = sparse.csr_array((numbers, matrix.indices, matrix.indptr), matrix.shape)
    twins = own.T.tocsr()
    own.data <<= np.uint64(32)
    both = own + twins
    del own, twins, numbers
    second, first = both.data.view(np.uint32).reshape(-1, 2).T[:: 1 if np.little_endian else -1]
    is_known = np.append(False, matrix.data == matrix.data)
    chosen = np.where(is_known[first] | (second == 0), first, second) - 1
    return sparse.csr_array((matrix.data[chosen], both.indices, both.indptr), matrix.shape)
