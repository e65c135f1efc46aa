"""The Gram matrix: the inner product of every two rows."""

import math
from collections.abc import Callable, Iterator

import array_api_extra as xpx
import numpy as np
from array_api_compat import device

from .._backend import Array, indices, map_blocks, namespace, spans
from .._progress import Listener, listening, stage, steps
from .cuda import add_product, elementwise
from .gather import transposed
from .versions import version_for

# Each band's product is added to all that is summed so far, so wide bands are quicker. These limits
# keep a band small beside the result, and the tiles many enough for all threads.
BAND_SHARE, NARROWEST_BAND, WIDEST_BAND = 1 / 8, 384, 2048
HALF_EXPONENT = 15  # float16 holds any number under 2^15, and its range goes down to 2^-24

Tile = tuple[slice, slice]


def gram_matrix(rows: Array, bound: float | None = None) -> Array:
    """Return `rows @ rows.T`, by `gram_by_bands`."""
    return gram_by_bands(lambda band: rows[:, band], rows.shape, rows, bound)


@stage("Gram matrix")
def gram_by_bands(
    read_band: Callable[[slice], Array],
    shape: tuple[int, int],
    reference: Array,
    bound: float | None = None,
) -> Array:
    """Return `M @ M.T` on the device of `reference`, where `read_band(band)` is `M[:, band]`.

    Each band is read once. Only the lower triangle is computed, so the result is exactly symmetric.
    A `bound` on the size of the entries allows a GPU to round float32 ones to the 11 bits that its
    tensor cores multiply. The sums stay in float32.
    """
    xp, (n, width) = namespace(reference), shape
    side = min(max(math.ceil(BAND_SHARE * n), NARROWEST_BAND), WIDEST_BAND)
    add_band = version_for(reference, _add_band, _host_add_band, _fused_add_band)
    mirror = version_for(reference, _mirror, _host_mirror, _fused_mirror)
    gram = xp.zeros((n, n), dtype=reference.dtype, device=device(reference))
    bands = spans(width, side)
    for band in steps(bands, len(bands)):
        with listening(Listener()):  # or the bar would start again with each band's tiles
            gram = add_band(gram, read_band(band), side, bound)
    return mirror(gram, side)


def half_gain(bound: float) -> float:
    """Return the power of two that brings entries up to this size to the top of float16's range."""
    return 2.0 ** (HALF_EXPONENT - math.frexp(bound)[1])


def _add_band(gram: Array, band: Array, side: int, bound: float | None) -> Array:
    """Return `gram` with `band @ band.T` added to its lower triangle. It may change in place."""
    for rows in spans(gram.shape[0], side):
        gram = xpx.at(gram)[rows, : rows.stop].add(band[rows, :] @ band[: rows.stop, :].T)
    return gram


def _mirror(gram: Array, side: int) -> Array:
    """Return `gram` with its lower triangle copied to the upper one. It may change in place."""
    xp = namespace(gram)
    for rows in spans(gram.shape[0], side):
        is_upper = indices(gram, 0, rows.stop)[:, None] < indices(gram, rows.start, rows.stop)
        columns = xp.where(is_upper, gram[rows, : rows.stop].T, gram[: rows.stop, rows])
        gram = xpx.at(gram)[: rows.stop, rows].set(columns)
    return gram


def _tiles(n: int, side: int) -> Iterator[Tile]:
    """Yield the tiles below the diagonal, and then those on it, which take half as long."""
    yield from ((a, b) for a in spans(n, side) for b in spans(a.start, side))
    yield from ((a, a) for a in spans(n, side))


def _host_add_band(
    gram: np.ndarray, band: np.ndarray, side: int, bound: float | None
) -> np.ndarray:
    """Return `_add_band` for NumPy, with a thread for each tile."""

    def add(tile: Tile) -> None:
        gram[tile] += band[tile[0]] @ band[tile[1]].T

    list(map_blocks(add, list(_tiles(len(gram), side)), gram))
    return gram


def _host_mirror(gram: np.ndarray, side: int) -> np.ndarray:
    """Return `_mirror` for NumPy, whose products on the diagonal are symmetric already."""

    def copy(tile: Tile) -> None:
        gram[tile[::-1]] = transposed(gram[tile])

    list(map_blocks(copy, [(a, b) for a, b in _tiles(len(gram), side) if a != b], gram))
    return gram


def _fused_add_band(gram: Array, band: Array, side: int, bound: float | None) -> Array:
    """Return `_add_band` for CuPy. cuBLAS adds each strip's product in place."""
    xp = namespace(gram)
    if bound is not None and gram.dtype == np.float32:
        gain = half_gain(bound)
        kernel = elementwise("to_halves", "float32 x, float32 gain", "float16 y", "y = x * gain")
        factors = kernel(band.T, gain, xp.empty(band.T.shape, dtype=np.float16))
    else:
        gain = 1.0
        factors = xp.ascontiguousarray(band.T)
    for rows in spans(len(gram), side):
        add_product(gram[rows, : rows.stop], factors[:, rows], factors[:, : rows.stop], gain**-2)
    return gram


def _fused_mirror(gram: Array, side: int) -> Array:
    """Return `_mirror` for CuPy, by one kernel."""
    body = "if (i / n < i % n) gram[i] = gram[i % n * n + i / n]"
    elementwise("mirror", "int64 n", "raw T gram", body)(len(gram), gram, size=gram.size)
    return gram
