"""Stage 1: distances between the rows of the signal, estimated from the noisy rows (D-hat)."""

import math

from array_api_compat import device

from .._backend import Array, assigned, clamp, namespace, off_diagonal, row_blocks, spans
from .._progress import stage, steps
from .nearest import nearest_neighbours

WORK_PER_PRODUCT = 2**37  # multiplications: a second or two on a small CPU, so Ctrl-C gets through


@stage("Gram matrix")
def gram_matrix(rows: Array) -> Array:
    xp, (n, width) = namespace(rows), rows.shape
    blocks = spans(n, math.isqrt(WORK_PER_PRODUCT // width))
    if len(blocks) == 1:
        return rows @ rows.T
    gram = xp.empty((n, n), dtype=rows.dtype, device=device(rows))
    tiles = [(a, b) for a in blocks for b in blocks if b.start <= a.start]
    for a, b in steps(tiles, len(tiles)):
        product = rows[a, :] @ rows[b, :].T
        gram = assigned(assigned(gram, (a, b), product), (b, a), product.T)
    return gram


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
