"""Stage 1: distances between the rows of the signal, estimated from the noisy rows (D-hat)."""

import array_api_extra as xpx

from .._backend import Array, clamp, namespace, off_diagonal, row_blocks
from .._kernels import gram_matrix
from .._kernels.nearest import nearest_neighbours
from .._progress import stage


def row_distances(rows: Array, scale: float) -> Array:
    """Return `sqrt(scale)` times the distances between rows, free of the bias that noise adds."""
    return distances_from_gram(gram_matrix(rows), scale)


@stage("distances")
def distances_from_gram(gram: Array, scale: float) -> Array:
    """Return `row_distances` from the rows' Gram matrix, which it overwrites to save memory.

    Noise inflates a row's product with itself, so its product with its nearest neighbour stands in.
    """
    xp, n = namespace(gram), gram.shape[0]
    if n == 1:
        return xp.zeros_like(gram)
    norms = xp.take_along_axis(gram, nearest_neighbours(gram)[:, None], axis=1)
    for block in row_blocks(gram, n, n):
        squared = clamp((norms[block, :] + norms.T) - 2 * gram[block, :], 0.0)
        found = xp.where(off_diagonal(squared, block.start), xp.sqrt(scale * squared), 0.0)
        gram = xpx.at(gram)[block, ...].set(found)
    return gram
