"""The Gram matrix: the inner product of every two rows."""

import math
from collections.abc import Callable

import array_api_extra as xpx
from array_api_compat import device

from .._backend import Array, namespace
from .._backend.blocks import block_entries, map_blocks, spans
from .._progress import Listener, listening, stage, steps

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
