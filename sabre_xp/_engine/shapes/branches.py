"""Arms that meet, from the merge tree of the distance to one tip."""

import numpy as np
from scipy import sparse

from ..._matrix import components
from ..._orders import members, ranks
from ..constants import CLOSEST, FEWEST_FOR_A_MODEL
from ..graph import adjacency, nearest_first, spanning_tree
from ..summarise import Summary
from .parts import Parts

ARM = 0.235  # forks have 0.25 or more, and the bays of a sheet or a noisy curve seldom over 0.2
# Of the way from the usual entry to the usual nearest one, in thick arms and in thin ones.
HIGH, HIGH_IF_THIN = 0.5, 0.75
CONNECTED = 0.88  # of the items; outliers may hang loose


def find_branches(summary: Summary, thin: bool) -> Parts | None:
    """Return the arms, numbered outwards from one tip, or None if there is no fork."""
    high = HIGH_IF_THIN if thin else HIGH
    if summary.count < FEWEST_FOR_A_MODEL or not _is_connected(summary, high):
        return None
    linked, depth = _depths(summary.values)
    arms = _arms(linked, depth, summary.sizes / len(summary.nodes))
    if arms.max() < 2:
        return None
    # Number the arms by their mean depth.
    arms = ranks(np.bincount(arms, depth) / np.bincount(arms))[arms]
    return Parts(arms[summary.nodes], depth[summary.nodes], _parents(arms, linked, depth))


def _parents(arms: np.ndarray, linked: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Return for each arm that of the node just before its first one, or -1 if there is none."""
    firsts = [nodes[np.argmin(depth[nodes])] for nodes in members(arms)]
    earlier = linked[firsts] & (depth < depth[firsts, None])
    before = np.argmax(np.where(earlier, depth, -1), axis=1)
    return np.where(earlier.any(axis=1), arms[before], -1)


def _arms(linked: np.ndarray, depth: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return each node's arm, by growing limbs from the deepest nodes until they meet.

    Two that meet are arms if sqrt(length x share) is large: the shorter one's length, and the least
    share of the items that either of them or the rest holds. A new arm then begins.
    """
    tip_of, arm_of = np.full((2, len(depth)), -1)  # for each node taken: its limb, and its arm
    growing = np.arange(len(depth))  # for each limb, the arm that its next node joins
    for node in np.argsort(-depth, kind="stable"):
        # The limbs that this node touches. If there is none, it is a new tip.
        tips = set(tip_of[linked[node]].tolist()) - {-1} or {node}
        longest, *others = sorted(tips, key=lambda tip: -depth[tip])
        for other in others:
            first, second = shares[tip_of == longest].sum(), shares[tip_of == other].sum()
            if (depth[other] - depth[node]) * min(first, second, 1 - first - second) > ARM**2:
                growing[longest] = node
            else:
                arm_of[arm_of == growing[other]] = growing[longest]
            tip_of[tip_of == other] = longest
        tip_of[node], arm_of[node] = longest, growing[longest]
    return np.unique(arm_of, return_inverse=True)[1]


def _is_connected(summary: Summary, high: float) -> bool:
    """Return whether high entries link nearly all items.

    Separate groups hang together by chance entries alone, and must not be taken for arms.
    """
    usual, nearest = np.median(summary.values), np.median(summary.values.max(axis=1))
    pieces = components(summary.values > usual + high * (nearest - usual))
    return np.bincount(pieces, summary.sizes).max() > CONNECTED * len(summary.nodes)


def _depths(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which nodes are linked, and their distances from an end of the longest path.

    The distances are scaled to at most 1.
    """
    from scipy.sparse.csgraph import dijkstra  # slow to import

    nearest = nearest_first(values)
    rank = np.zeros(values.shape)
    np.put_along_axis(rank, nearest, np.arange(1, len(values))[None], axis=1)
    # A node that lies apart names others at random, and must not join them to each other.
    mutual = np.maximum(rank, rank.T) < len(values) / 2
    linked = adjacency(nearest[:, :CLOSEST]) * mutual + spanning_tree(values) > 0
    lengths = sparse.csr_array(linked * np.sqrt(np.minimum(rank, rank.T)))
    # The farthest node from the farthest from any is an end of a longest path, or nearly.
    depth = -values.sum(axis=1)
    for _ in range(3):
        depth = dijkstra(lengths, indices=np.argmax(depth))
    return linked, depth / depth.max()
