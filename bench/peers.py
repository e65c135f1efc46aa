"""Other seriation methods. Each takes a similarity matrix on the host, and returns ranks."""

import shutil
import subprocess
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from common import ranks
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.spatial.distance import squareform

from sabre_xp._backend import to_device, to_host

R_SCRIPT = """
suppressMessages(library(seriation))
given <- commandArgs(trailingOnly = TRUE)
n <- as.integer(given[2])
A <- matrix(readBin(given[1], "double", n * n), n)
d <- as.dist(max(A) - A)
seconds <- system.time(order <- seriate(d, given[3]))[["elapsed"]]
cat(seconds, get_order(order) - 1)
"""


def lanczos(matrix):
    """The Fiedler vector of the normalised Laplacian: the quickest form, with no copy of A.

    The matrix may be on a GPU, which then takes the products.
    """

    def times(vector):
        return to_host(matrix @ to_device(matrix, vector))

    degrees = times(np.ones(len(matrix), matrix.dtype))
    floor = to_host(matrix.min()) if degrees.min() <= 0 else matrix.dtype.type(0)
    scale = np.maximum(degrees - len(matrix) * floor, 1e-9) ** -0.5  # an item may have no edge

    def multiply(vector):
        scaled = scale * vector.ravel()
        return scale * (times(scaled) - floor * scaled.sum())

    operator = LinearOperator(matrix.shape, multiply, dtype=matrix.dtype)
    start = np.random.default_rng(0).standard_normal(len(matrix)).astype(matrix.dtype)
    return ranks(scale * eigsh(operator, 2, which="LA", v0=start)[1][:, 0])


def networkx_spectral(matrix):
    import networkx as nx

    # The default solver takes minutes on a dense graph of a thousand nodes.
    graph = nx.from_numpy_array(matrix.astype(float) - matrix.min())
    return np.argsort(nx.spectral_ordering(graph, method="lanczos", seed=0))


def sklearn_spectral(matrix):
    from sklearn.manifold import spectral_embedding

    return ranks(spectral_embedding(matrix - matrix.min(), n_components=1, random_state=0)[:, 0])


def leaf_ordering(matrix):
    distances = squareform(_distances(matrix), checks=False)
    return np.argsort(leaves_list(linkage(distances, "average", optimal_ordering=True)))


def neighbour_embedding(matrix, k, circle):
    """The slowest mode of the graph of k nearest neighbours, or the angle of the slowest two."""
    from sklearn.manifold import spectral_embedding
    from sklearn.neighbors import kneighbors_graph

    graph = kneighbors_graph(_distances(matrix), min(k, len(matrix) - 1), metric="precomputed")
    with warnings.catch_warnings(action="ignore"):  # of graphs in pieces
        x, y = spectral_embedding((graph + graph.T) / 2, n_components=2, random_state=0).T
    return ranks(np.arctan2(y, x) if circle else x)


def isomap(matrix, circle):
    """The first axis of the distances along the graph of 10 neighbours, or the angle of two.

    scikit-learn's Isomap refuses given distances if that graph is in pieces. So these are its
    steps, with a spanning tree to join those.
    """
    from sklearn.decomposition import KernelPCA
    from sklearn.neighbors import kneighbors_graph

    distances = _distances(matrix) / np.ptp(matrix) + 1e-6  # a graph has no edge of length 0
    near = kneighbors_graph(
        distances, min(10, len(matrix) - 1), mode="distance", metric="precomputed"
    )
    paths = shortest_path(near.maximum(minimum_spanning_tree(distances)), directed=False)
    x, y = KernelPCA(2, kernel="precomputed", random_state=0).fit_transform(-(paths**2) / 2).T
    return ranks(np.arctan2(y, x) if circle else x)


def tsne(matrix):
    from sklearn.manifold import TSNE

    options = {"metric": "precomputed", "init": "random", "random_state": 0}
    line = TSNE(1, perplexity=min(30, len(matrix) / 4), **options).fit_transform(_distances(matrix))
    return ranks(line[:, 0])


def _distances(matrix):
    return (matrix.max() - matrix) * (1 - np.eye(len(matrix)))


def r_seriation(method):
    """Returns the ranks with R's own time, which leaves out starting R and reading the matrix."""

    def run(matrix):
        with tempfile.TemporaryDirectory() as folder:
            data, script = Path(folder) / "A.bin", Path(folder) / "run.R"
            matrix.astype(float).tofile(data)
            script.write_text(R_SCRIPT)
            command = ["Rscript", script, data, str(len(matrix)), method]
            seconds, *order = subprocess.check_output(command, text=True).split()
        return np.argsort(np.array(order, dtype=int)), float(seconds)

    return run


def has_r_seriation():
    check = ["Rscript", "-e", "library(seriation)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def installed():
    """Each peer, with the largest n at which it finishes in well under a minute."""
    peers = {"Lanczos Fiedler": (lanczos, np.inf), "SciPy leaf ordering": (leaf_ordering, 1000)}
    if find_spec("networkx"):
        peers["networkx spectral"] = networkx_spectral, 1000
    if find_spec("sklearn"):
        peers["scikit-learn spectral"] = sklearn_spectral, 2000
    if has_r_seriation():
        peers["R Spectral"] = r_seriation("Spectral"), 4000
        peers["R OLO_average"] = r_seriation("OLO_average"), 2000
    return peers
