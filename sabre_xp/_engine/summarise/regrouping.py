"""Sort items into nodes by their whole rows, for when single entries are too noisy to go by.

An item's profile is its mean entry with each node. Better nodes give better profiles.
"""

from collections.abc import Callable

import numpy as np

from ..._backend import Array, like, map_blocks, namespace
from ..constants import CLEARLY_MORE, MOST_ROUNDS
from ..graph import NODES
from .clustering import Components, centred, clusters, node_means, principal_axes, product_blocks

DISTINCT = 3.0  # times the noise; a narrow band has no component that strong, and needs none


def regrouped(
    profiles_of: Callable[[np.ndarray], Array],
    profiles: Array,
    nodes: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray] | None:
    """The new nodes and the mean entries between them, or None if rows tell nothing."""
    before = 0.0
    for _ in range(MOST_ROUNDS):
        points, components = _denoised(profiles, np.bincount(nodes))
        signal = components.signal.sum() / (components.edge + 1e-300)
        if signal < CLEARLY_MORE * before:
            break
        nodes, before = clusters(points, NODES, rng), signal
        profiles = profiles_of(nodes)
    if components.variances[0] <= DISTINCT * components.edge:
        return None
    return nodes, node_means(profiles, nodes)


def _denoised(profiles: Array, sizes: np.ndarray) -> tuple[Array, Components]:
    """The profiles in their components above the noise. A hole counts as its column's mean."""
    xp, blocks = namespace(profiles), product_blocks(profiles, 0)
    roots = np.sqrt(sizes)  # the mean over a small node is noisy
    means, components = principal_axes(profiles, roots)
    centre, denoiser = like(profiles, means), like(profiles, components.denoiser * roots[:, None])
    parts = map_blocks(lambda some: centred(profiles[some, :], centre) @ denoiser, blocks, profiles)
    return xp.concat(list(parts)), components
