"""Four independent ways to order the nodes of a summary."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._backend import Array, namespace, to_host
from .._kernels import leading_eigenpairs
from .._orders import in_order
from .._paper.adaptive import adaptive_comparisons, decide_by_sign
from .._paper.distances import row_distances
from .graph import Graph, cost, improved, opened, search, spanning_tree
from .summarise import Components, Summary

TREE = 1e-3  # of the heaviest edge: enough to connect a graph, and too little to bend its modes


@dataclass(frozen=True, eq=False)
class Proposal:
    """An `order` of the nodes, as a line or a `ring`.

    It was fitted to the neighbours edge by edge if `searched`, and as a whole if `embedded`. A line
    may be a ring that was `cut` open.
    """

    order: np.ndarray
    ring: bool
    searched: bool = False
    embedded: bool = False
    cut: bool = False


def propose(summary: Summary, rng: np.random.Generator) -> Iterator[list[Proposal]]:
    """Yield the proposed orders in two batches, of which the first often suffices."""
    batches = [[tour], [sabre, spectral, axis]]
    if summary.by_rows:  # neighbours are mostly chance, so a search among them is the last resort
        batches.reverse()
    for proposers in batches:
        yield [proposal for proposer in proposers for proposal in proposer(summary, rng)]


def tour(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """Return the ring and the line that best keep the closest neighbours side by side.

    This search suits thin curves and narrow bands. The ring, cut open, is one start for the line.
    """
    # Nodes are numbered by their entries, so that the input's order does not steer the search.
    nodes = np.argsort(summary.values.sum(axis=1))
    weights = in_order(summary.weights, nodes)
    graph = Graph.of(weights)
    ring = search(graph, True, rng)
    lines = search(graph, False, rng), improved(graph, opened(weights, ring), False)
    line = min(lines, key=lambda order: cost(weights, order, False))
    return [
        Proposal(nodes[ring], ring=True, searched=True),
        Proposal(nodes[line], ring=False, searched=True),
    ]


def sabre(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """Return the line that SABRE's three stages give, with no thresholds.

    It suits a broad fall of similarity under noise. The stages run on the entries' quantiles, and
    the distances come from their principal components above the noise.
    """
    centred = summary.quantiles - summary.quantiles.mean(axis=0)
    components = Components.of(centred.T @ centred / summary.count, summary.count)
    rows = centred @ components.denoiser
    distances = row_distances(rows.astype(np.float32), 1.0)
    first = adaptive_comparisons(distances)
    final = decide_by_sign(first, summary.quantiles.astype(np.float32))
    order = np.argsort(final.sum(axis=1), kind="stable")
    return [Proposal(order, ring=False)]


def spectral(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """Return the line along the Fiedler vector, the second eigenvector of the Laplacian D - A.

    It suits a broad, even fall. A node stands for all its items, so this is the items' vector, held
    constant on each node.
    """
    roots = np.sqrt(summary.sizes)
    similarity = summary.values - summary.values.min()
    laplacian = np.diag(similarity @ summary.sizes) - similarity * np.outer(roots, roots)
    _, vectors = leading_eigenpairs(-laplacian, 2)
    order = np.argsort(vectors[:, 1] / roots, kind="stable")
    return [Proposal(order, ring=False, embedded=True)]


def axis(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """Return the line along the slowest mode of a random walk, and the ring by the slowest two.

    The walk goes from neighbour to neighbour. It suits thick bodies, such as sheets and tubes.
    """
    links = summary.near / (summary.near.max() or 1) + TREE * spanning_tree(summary.values)
    first, second = to_host(_slowest_modes(links)).T
    line = np.argsort(first, kind="stable")
    ring = np.argsort(np.arctan2(first, second), kind="stable")
    return [Proposal(line, ring=False, embedded=True), Proposal(ring, ring=True, embedded=True)]


def _slowest_modes(links: Array) -> Array:
    """Return the second and third eigenvectors of D^-1 W, for a connected graph W of degrees D."""
    xp = namespace(links)
    scaling = xp.sum(links, axis=1, keepdims=True) ** -0.5
    _, vectors = leading_eigenpairs(links * scaling * scaling.T, 3)
    return vectors[:, 1:] * scaling
