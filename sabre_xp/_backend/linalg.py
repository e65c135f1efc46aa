"""Linear algebra beyond single products: the Gram matrix, and leading eigenvectors."""

import math
from collections.abc import Callable

import array_api_extra as xpx
import numpy as np
from array_api_compat import device
from scipy import linalg

from .._progress import Listener, listening, stage, steps
from .arrays import Array, namespace
from .blocks import block_entries, map_blocks, single_threaded_blas, spans

Tile = tuple[slice, slice]


def gram_matrix(rows: Array) -> Array:
    """Return `rows @ rows.T`."""
    return gram_by_bands(lambda band: rows[:, band], rows.shape, rows)


@stage("Gram matrix")
def gram_by_bands(
    read_band: Callable[[slice], Array], shape: tuple[int, int], reference: Array
) -> Array:
    """Return `M @ M.T` on the device of `reference`, where `read_band(band)` is `M[:, band]`.

    Each band is read once. Only the tiles on and below the diagonal are computed.
    """
    xp, (n, width) = namespace(reference), shape
    side = math.isqrt(block_entries(reference))
    if max(shape) <= side:
        whole = read_band(slice(0, width))
        return whole @ whole.T
    tiles = [(a, b) for a in spans(n, side) for b in spans(n, side) if b.start <= a.start]
    gram = xp.zeros((n, n), dtype=reference.dtype, device=device(reference))
    bands = spans(width, side)
    for band in steps(bands, len(bands)):
        with listening(Listener()):  # or the bar would start again with each band's tiles
            gram = _with_band(gram, read_band(band), tiles)
    for a, b in tiles:
        if a != b:
            gram = xpx.at(gram)[b, a].set(gram[a, b].T)
    return gram


def _with_band(gram: Array, band: Array, tiles: list[Tile]) -> Array:
    """Return `gram` with `band @ band.T` added to its `tiles`."""
    products = map_blocks(lambda tile: band[tile[0], :] @ band[tile[1], :].T, tiles, gram)
    for product, tile in zip(products, tiles):
        product += gram[tile]
        gram = xpx.at(gram)[tile].set(product)
    return gram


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
