"""Arms that meet, from the merge tree of the distance to one tip."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..._matrix import components
from ..._orders import ranks
from ..graph import adjacency, nearest_first, spanning_tree
from ..summarise import Summary
from .parts import Parts

FEWEST_IN_A_TREE = 24  # nodes; among fewer, chance makes arms
NEIGHBOURS = 5  # with more, shortcuts web the arms together
ARM = 0.235  # forks have 0.25 or more, and the bays of a sheet or a noisy curve seldom over 0.2
# Of the way from the usual entry to the usual nearest one, in thick arms and in thin ones.
HIGH = 0.5, 0.75


@dataclass
class _Limb:
    """Connected `nodes` that reach out to the depth `tip`. The nearest of them are in `arm`."""

    tip: float
    arm: int
    nodes: list[int] = field(default_factory=list)


def find_branches(summary: Summary, thin: bool) -> Parts | None:
    """Take the nodes from the farthest to the nearest, as seen from one tip.

    Limbs then grow from the other tips, and meet. Two that meet are arms if sqrt(length x share) is
    large, with the shorter one's length over the longest path, and the least share of the items
    that either of them or the rest holds.
    """
    if summary.count < FEWEST_IN_A_TREE or not _is_connected(summary, HIGH[thin]):
        return None
    links, depth = _depths(summary.values)
    shares = summary.sizes / len(summary.nodes)
    arms, limbs = np.zeros(summary.count, np.int64), dict[int, _Limb]()
    for node in np.argsort(-depth, kind="stable").tolist():
        met = {id(limbs[other]): limbs[other] for other in links[node] if other in limbs}
        own, *others = sorted(met.values(), key=lambda limb: -limb.tip) or [
            _Limb(depth[node], node)
        ]
        for other in others:
            first, second = shares[own.nodes].sum(), shares[other.nodes].sum()
            if (other.tip - depth[node]) * min(first, second, 1 - first - second) > ARM**2:
                own.arm = node
            else:
                arms[other.nodes] = np.where(
                    arms[other.nodes] == other.arm, own.arm, arms[other.nodes]
                )
            own.nodes += other.nodes
            limbs.update(dict.fromkeys(other.nodes, own))
        own.nodes.append(node)
        limbs[node], arms[node] = own, own.arm
    _, labels = np.unique(arms, return_inverse=True)
    if labels.max() < 2:
        return None
    mean_depths = np.bincount(labels, depth) / np.bincount(labels)
    return Parts(ranks(mean_depths)[labels][summary.nodes], depth[summary.nodes], branched=True)


def _is_connected(summary: Summary, high: float) -> bool:
    """Whether high entries link nearly all items. Groups hang together by chance entries alone."""
    usual, nearest = np.median(summary.values), np.median(summary.values.max(axis=1))
    pieces = components(summary.values > usual + high * (nearest - usual))
    return np.bincount(pieces, summary.sizes).max() > (1 - ARM / 2) * len(summary.nodes)


def _depths(values: np.ndarray) -> tuple[list[list[int]], np.ndarray]:
    """Each node's neighbours, and its distance from one end of the longest path, from 0 to 1."""
    from scipy.sparse.csgraph import dijkstra  # slow to import

    nearest = nearest_first(values)
    linked = adjacency(nearest[:, :NEIGHBOURS]) + spanning_tree(values) > 0
    rank = np.zeros(values.shape)
    np.put_along_axis(rank, nearest, np.arange(1, len(values))[None], axis=1)
    lengths = sparse.csr_array(linked * np.sqrt(np.minimum(rank, rank.T)))
    # The farthest node from the farthest from any is an end of a longest path, or nearly.
    depth = -values.sum(axis=1)
    for _ in range(3):
        depth = dijkstra(lengths, indices=np.argmax(depth))
    return [np.flatnonzero(row).tolist() for row in linked], depth / depth.max()
