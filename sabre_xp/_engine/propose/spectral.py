"""The spectral order: the Fiedler vector of the entries themselves. Best for a broad, even fall."""

import numpy as np

from ..._backend import leading_eigenpairs
from ..summarise import Summary
from .proposal import Proposal


def spectral(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """Return the line along the second eigenvector of the Laplacian D - A.

    A node stands for all its items, so this is the items' vector, held constant on each node.
    """
    roots = np.sqrt(summary.sizes)
    similarity = summary.values - summary.values.min()
    laplacian = np.diag(similarity @ summary.sizes) - similarity * np.outer(roots, roots)
    _, vectors = leading_eigenpairs(-laplacian, 2)
    order = np.argsort(vectors[:, 1] / roots, kind="stable")
    return [Proposal(order, ring=False, embedded=True)]
