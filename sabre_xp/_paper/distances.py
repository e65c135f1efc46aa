"""Stage 1: distances between the rows of the signal, estimated from the noisy rows (D-hat)."""

from .._backend import Array, assigned, clamp, gram_matrix, namespace, off_diagonal, row_blocks
from .._progress import stage
from .nearest import nearest_neighbours


@stage("distances")
def row_distances(rows: Array, scale: float) -> Array:
    """`sqrt(scale)` times the distances between rows, free of the bias that noise adds.

    Noise inflates a row's product with itself, so its product with its nearest neighbour stands in.
    """
    xp, n = namespace(rows), rows.shape[0]
    gram = gram_matrix(rows)
    if n == 1:
        return xp.zeros_like(gram)
    norms = xp.take_along_axis(gram, nearest_neighbours(gram)[:, None], axis=1)
    # The distances overwrite the Gram matrix, which saves an n x n array.
    for block in row_blocks(gram, n, n):
        squared = clamp((norms[block, :] + norms.T) - 2 * gram[block, :], 0.0)
        found = xp.where(off_diagonal(squared, block.start), xp.sqrt(scale * squared), 0.0)
        gram = assigned(gram, (block, ...), found)
    return gram
