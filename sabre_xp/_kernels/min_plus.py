"""The min-plus product, which joins shortest paths: C[i, j] is the least A[i, k] + B[k, j]."""

import numpy as np

from .._backend import Array, map_blocks, namespace, row_blocks, spans
from .._backend.compiled import compiled
from .cuda import elementwise
from .gather import read_only, stacked
from .versions import version_for

# On the host, STEP rows of a panel of B stay in the first cache, and a block of C in the second.
STEP, PANEL, BLOCK_ROWS = 8, 512, 128
WORTH_THREADS = 2**24  # sums; fewer take less time than starting the threads does
FUSED_TILE = 4  # rows and columns of a thread's tile, as in min_plus.cu


def min_plus(left: Array, right: Array) -> Array:
    """Return the min-plus product of two matrices of one type, which have no NaN."""
    return version_for(left, _min_plus, _host_min_plus, _fused_min_plus)(left, right)


def _min_plus(left: Array, right: Array) -> Array:
    """Return `min_plus` by the Array API alone."""
    xp = namespace(left)
    blocks = row_blocks(left, left.shape[0], right.shape[0] * right.shape[1])
    return stacked([xp.min(left[rows, :, None] + right, axis=1) for rows in blocks])


def _host_min_plus(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return `min_plus` for the host, which runs a compiled kernel on blocks of rows."""
    left, right = read_only(left), read_only(right)
    least = np.full((len(left), right.shape[1]), np.inf, left.dtype)
    if len(left) * right.size < WORTH_THREADS:
        _lower(left, right, least)
    else:
        blocks = spans(len(left), BLOCK_ROWS)
        list(map_blocks(lambda rows: _lower(left[rows], right, least[rows]), blocks, left))
    return least


@compiled
def _lower(left: np.ndarray, right: np.ndarray, least: np.ndarray) -> None:
    """Lower each entry of `least` to that of the product."""
    panel, own = np.empty((STEP, PANEL), right.dtype), np.empty(STEP, left.dtype)
    for start in range(0, right.shape[1], PANEL):
        width = min(PANEL, right.shape[1] - start)
        for first in range(0, len(right), STEP):
            # A last, short step repeats its last term, which changes no minimum.
            for k in range(STEP):
                source = right[min(first + k, len(right) - 1), start:]
                for j in range(width):
                    panel[k, j] = source[j]
            for i in range(len(left)):
                for k in range(STEP):
                    own[k] = left[i, min(first + k, len(right) - 1)]
                row = least[i, start:]
                for j in range(width):
                    best = row[j]
                    for k in range(STEP):
                        total = own[k] + panel[k, j]
                        best = total if total < best else best
                    row[j] = best


def _fused_min_plus(left: Array, right: Array) -> Array:
    """Return `min_plus` for CuPy, by one kernel."""
    least = namespace(left).empty((len(left), right.shape[1]), dtype=left.dtype)
    down, across = (-(-size // FUSED_TILE) for size in least.shape)
    kernel = elementwise(
        "min_plus",
        "raw T left, raw T right, int64 down, int64 across",
        "raw T least",
        "min_plus_tile<T>(i / across, down, i % across, across, left, right, least)",
        "min_plus.cu",
    )
    return kernel(left, right, down, across, least, size=down * across)
