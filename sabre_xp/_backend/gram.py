"""The Gram matrix, in products that are short enough to interrupt."""

import math

from array_api_compat import device

from .._progress import stage, steps
from .arrays import Array, assigned, namespace
from .blocks import spans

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
