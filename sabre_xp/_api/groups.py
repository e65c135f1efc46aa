"""Sets of items that nothing links, in a matrix of any size and storage."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._backend import to_host
from .._engine import MatrixData
from .._kernels import Pooling, Scale
from .._matrix import LARGEST_COPY, components

CLEAR_LINK = 1e-4  # on the engine's scale; an entry so far over the floor is no effect of rounding


def linked_groups(data: MatrixData, floor: float) -> np.ndarray:
    """Return each item's component in the graph of the entries other than `floor`.

    The largest entries of each row, which the engine reads in any case, link most matrices. If they
    leave pieces, one more pass looks for weaker links between those.
    """
    matrix = data.matrix
    if matrix.n < 2:
        return np.zeros(matrix.n, np.int64)
    if (groups := matrix.stored_groups(floor)) is not None:
        return groups
    strongest = data.strongest
    is_link = strongest.values > data.scale(np.array([floor]))[0] + CLEAR_LINK
    pieces = _components(np.nonzero(is_link)[0], strongest.items[is_link], matrix.n)
    if not pieces.any():
        return pieces
    # On this scale the floor is 0, and the root keeps even the faintest link above that.
    scale = Scale(floor, data.scale.unit, root=True, high=1.0, discrete=False, low=floor)
    means = to_host(matrix.pool(Pooling.plain(scale, pieces)))
    rows, others = np.nonzero(means > 0)
    return _components(pieces[rows], others, means.shape[1])[pieces]


def _components(first: np.ndarray, second: np.ndarray, n: int) -> np.ndarray:
    """Return the component of each of n vertices, in the graph with these edges."""
    return components(sparse.coo_array((np.ones(len(first)), (first, second)), (n, n)))


def data_of_parts(data: MatrixData, parts: list[np.ndarray]) -> Iterator[MatrixData]:
    """Yield the data of each part. Small parts are read together, as each read may be a pass."""
    for batch in _batches(parts):
        items = np.sort(np.concatenate(batch))
        together = data.subset(items)
        yield from (together.subset(items.searchsorted(part)) for part in batch)


def _batches(parts: list[np.ndarray]) -> Iterator[list[np.ndarray]]:
    """Yield runs of the parts that are small enough together to be copied, and any others alone."""
    # A subset that has all items is no copy, so a batch holds at most half of them.
    most = min(LARGEST_COPY, sum(map(len, parts)) // 2)
    start = size = 0
    for at, part in enumerate(parts):
        if size and size + len(part) > most:
            yield parts[start:at]
            start, size = at, 0
        size += len(part)
    yield parts[start:]
