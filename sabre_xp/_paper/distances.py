"""Stage 1: distances between the rows of the signal, estimated from the noisy rows (D-hat)."""

from .._backend import Array, namespace
from .._kernels import distances_in_place, gram_matrix, nearest_neighbours
from .._progress import stage


def row_distances(rows: Array, scale: float) -> Array:
    """Return `sqrt(scale)` times the distances between rows, free of the bias that noise adds."""
    return distances_from_gram(gram_matrix(rows), scale)


@stage("distances")
def distances_from_gram(gram: Array, scale: float) -> Array:
    """Return `row_distances` from the rows' Gram matrix, which it overwrites to save memory.

    Noise inflates a row's product with itself, so its product with its nearest neighbour stands in.
    """
    xp = namespace(gram)
    if gram.shape[0] == 1:
        return xp.zeros_like(gram)
    norms = xp.take_along_axis(gram, nearest_neighbours(gram)[:, None], axis=1)
    return distances_in_place(gram, norms[:, 0], scale)
