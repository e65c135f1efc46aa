"""The leading eigenvectors of a matrix, which hold its signal, and what is built on them."""

from dataclasses import dataclass

import numpy as np

from .._backend import Array, like, namespace, to_host
from .._progress import stage

MOST_COMPONENTS = 40  # finer structure than n / 40 places is for the chain and the refinement
POWER_STEPS = 5
EDGE_MARGIN = 1.1  # on the largest singular value that noise alone would give


@dataclass(frozen=True)
class Spectrum:
    """Orthonormal vectors, all orthogonal to the constant, and the rows of A projected on them.

    `rows` keeps the components above the noise, each shrunk by the noise's part in it.
    """

    vectors: np.ndarray
    rows: np.ndarray


@stage("denoising")
def leading_spectrum(values: Array, rng: np.random.Generator) -> Spectrum:
    """Subspace iteration: products on the device, the thin factorisations on the host."""
    xp, n = namespace(values), values.shape[0]
    centred = values - xp.mean(values, axis=0)
    count = max(min(MOST_COMPONENTS, n // 3), 2)
    images = centred @ like(values, rng.standard_normal((n, count)))
    for _ in range(POWER_STEPS - 1):
        back = centred.T @ like(values, np.linalg.qr(to_host(images))[0])
        images = centred @ like(values, np.linalg.qr(to_host(back))[0])
    vectors, sizes, _ = np.linalg.svd(to_host(images).astype(float), full_matrices=False)

    rest = max(float(to_host(xp.sum(centred * centred))) - np.sum(sizes**2), 0)
    edge = EDGE_MARGIN * 2 * np.sqrt(rest * n) / max(n - count, 1)
    kept = max(2, np.count_nonzero(sizes > edge))
    strengths = np.sqrt(np.maximum(sizes[:kept] ** 2 - edge**2, 0.05 * edge**2))
    real = sizes >= 1e-4 * sizes[0]
    return Spectrum(vectors[:, real], vectors[:, :kept] * strengths)


def fiedler_vector(values: Array, spectrum: Spectrum) -> np.ndarray:
    """The smoothest vector for the graph Laplacian, among the leading ones."""
    vectors = spectrum.vectors
    degrees = to_host(namespace(values).sum(values, axis=1))
    laplacian = vectors.T @ (degrees[:, None] * vectors - to_host(values @ like(values, vectors)))
    return vectors @ np.linalg.eigh(laplacian)[1][:, 0]
