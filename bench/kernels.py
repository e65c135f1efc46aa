"""The three kernels of method="paper", each beside a peer in the same run. `speed.py` prints them.

A rate counts the operations that the kernel's definition needs, whether or not it can skip them.
"""

from functools import partial

from common import timed
from scipy.spatial.distance import cdist

from sabre_xp import models
from sabre_xp._backend import Backend, to_host
from sabre_xp._kernels import gram_matrix, submatrix
from sabre_xp._kernels.bits import row_counts
from sabre_xp._kernels.nearest import nearest_neighbours
from sabre_xp._paper.calibration import calibrate, calibrated_kappa
from sabre_xp._paper.comparisons import threshold_of
from sabre_xp._paper.distances import row_distances
from sabre_xp._paper.thirds import Thirds, decide_by_thirds, tripartition

PEER_ROWS = 200  # `cdist` takes this many rows with as many others. All would take minutes
NARROW_PLACES = 16


def hard_matrices(n, dtype):
    """Return the matrices on which the max over k can prune least."""
    return {
        "narrow band": models.plant(models.band(NARROW_PLACES / n), n, sigma=0.1, dtype=dtype),
        "noise": models.plant(lambda low, high, n: 0 * (low + high), n, dtype=dtype),
    }


def kernel_rates(matrix, sigma, backend, repeats):
    """Return a row for each kernel, with rates in billions of operations a second."""
    n, A = len(matrix), backend.put(matrix)

    def rate(operations, work, where=backend):
        return operations / min(timed(work, where)[1] for _ in range(repeats)) / 1e9

    def row(kernel, ours, peer, theirs):
        figures = {"rate": ours, "peer": peer, "peer's rate": theirs, "ratio": ours / theirs}
        return {"n": n, "backend": backend.name, "kernel": kernel} | figures

    def gram_row():
        ours, theirs = rate(n**3, lambda: gram_matrix(A)), rate(n**3, lambda: A @ A.T)
        return row("Gram matrix", ours, "BLAS, A @ A.T", theirs)

    def nearest_row(name, entries):
        gram = gram_matrix(backend.put(entries))
        some = to_host(gram[:PEER_ROWS, :]).astype(float)
        ours = rate(n**3, lambda: nearest_neighbours(gram))
        theirs = rate(len(some) ** 2 * n, lambda: cdist(some, some, "chebyshev"), Backend.host())
        return row(name, ours, "SciPy, cdist", theirs)

    def sums_row():
        distances = row_distances(A, n)
        deltas, known = calibrate(distances)
        thirds = Thirds.of(tripartition(n, 0), distances, deltas[3])
        threshold = threshold_of(calibrated_kappa(n), sigma, n)
        decided = to_host(row_counts(known.left)).sum(dtype=float)
        open_pairs, third = n * (n - 1) / 2 - decided, n // 3

        read = partial(submatrix, A)
        # A pair's sums are two products over a third of the items, at two operations for each.
        ours = rate(
            open_pairs * 4 * third, lambda: decide_by_thirds(known, thirds, read, threshold)
        )
        first, second = A[:third, :third], A[-third:, :third]
        theirs = rate(2 * third**3, lambda: first @ second.T)
        return row("comparison sums", ours, "BLAS, a product", theirs)

    rows = [gram_row(), nearest_row("max over k", matrix)]
    for name, problem in hard_matrices(n, matrix.dtype.name).items():
        rows.append(nearest_row(f"max over k, {name}", problem.matrix))
    return [*rows, sums_row()]
