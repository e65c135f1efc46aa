"""Sort items into nodes by their whole rows, for when single entries are too noisy to go by.

An item's profile is its mean entry with each node. The items are clustered by the principal
components of their profiles, and better nodes then give better profiles.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._backend import Array, map_blocks, namespace, row_blocks, to_device, to_host
from ..._kernels import leading_eigenpairs, sums_by_group, take
from ..constants import CLEARLY_MORE, MOST_ROUNDS, ROUNDING
from ..graph import NODES

MOST_COMPONENTS = 40  # finer structure is for the neighbours and the refinement
DISTINCT = 3.0  # times the noise; a narrow band has no component that strong, and needs none


@dataclass(frozen=True)
class Components:
    """The leading `axes` of some rows, with the `variances` along them and the noise's `edge`."""

    axes: np.ndarray
    variances: np.ndarray
    edge: float

    @classmethod
    def of(cls, covariance: np.ndarray, rows: int) -> "Components":
        """Return the components of `rows` rows with this covariance that stand above the noise.

        At least two are kept. The noise's edge is Marchenko and Pastur's (1 + sqrt(p / rows))^2
        s^2, where s^2 is the variance that the most components that are ever kept would leave.
        """
        p = len(covariance)
        most = max(min(MOST_COMPONENTS, min(p, rows) // 3), 2)
        variances, axes = leading_eigenpairs(covariance, most)
        variances = np.maximum(variances, 0)
        total = np.trace(covariance)
        rest = max(total - variances.sum(), ROUNDING * total)
        noise = rest / max(p - most, 1) * rows / max(rows - most, 1)
        edge = noise * (1 + np.sqrt(p / rows)) ** 2
        kept = max(2, np.count_nonzero(variances > edge))
        return cls(axes[:, :kept], variances[:kept], float(edge))

    @property
    def signal(self) -> np.ndarray:
        """Return the variances without the noise's part."""
        return np.maximum(self.variances - self.edge, 0.05 * self.edge)

    @property
    def denoiser(self) -> np.ndarray:
        """Return the matrix that takes centred rows to components shrunk to their signal."""
        return self.axes * np.sqrt(self.signal / (self.variances + 1e-300))


def regrouped(
    profiles_of: Callable[[np.ndarray], Array],
    profiles: Array,
    nodes: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return new nodes and the mean entries between them, or None if whole rows tell nothing.

    `profiles_of` gives the items' profiles for any nodes. Rounds go on while the signal clearly
    grows.
    """
    before = 0.0
    for _ in range(MOST_ROUNDS):
        points, components = _denoised(profiles, np.bincount(nodes))
        signal = components.signal.sum() / (components.edge + 1e-300)
        if signal < CLEARLY_MORE * before:
            break
        nodes = clusters(points, NODES, rng)
        before = signal
        profiles = profiles_of(nodes)
    if components.variances[0] <= DISTINCT * components.edge:
        return None
    return nodes, node_means(profiles, nodes)


def principal_axes(rows: Array, factors: np.ndarray) -> tuple[np.ndarray, Components]:
    """Return the mean row, and the components of the rows with their columns times `factors`."""
    n = rows.shape[0]
    means = np.nan_to_num(node_means(rows, np.zeros(n, np.int64)))
    centre = to_device(rows, means)

    def products(some: slice) -> Array:
        block = centred(rows[some, :], centre)
        return block.T @ block

    total = to_host(sum(map_blocks(products, _product_blocks(rows, 0), rows)))
    return means, Components.of(total * np.outer(factors, factors) / n, n)


def centred(rows: Array, centre: Array) -> Array:
    """Return the rows less their `centre`. A hole counts as its column's mean, and so becomes 0."""
    xp = namespace(rows)
    shifted = rows - centre
    return xp.where(xp.isnan(shifted), 0.0, shifted)


def node_means(features: Array, nodes: np.ndarray) -> np.ndarray:
    """Return the mean row of each node's members, over what is known of it, and else NaN."""
    xp = namespace(features)
    count = int(nodes.max()) + 1
    width = features.shape[1]
    labels = to_device(features, nodes)

    def sums(some: slice) -> Array:
        block = features[some, :]
        known = xp.astype(~xp.isnan(block), block.dtype)
        both = xp.concat([xp.where(known > 0, block, 0.0), known], axis=1)
        return sums_by_group(both, labels[some], count)

    total = to_host(sum(map_blocks(sums, _product_blocks(features, count), features))).astype(float)
    return total[:, :width] / np.where(total[:, width:] > 0, total[:, width:], np.nan)


def clusters(points: Array, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return for each point the closest of `count` random ones, numbered with no gaps.

    Further steps of k-means were found to add nothing.
    """
    xp = namespace(points)
    centres = take(points, rng.choice(points.shape[0], count, replace=False), axis=0)
    lengths = xp.vecdot(centres, centres) / 2

    def choose(some: slice) -> Array:
        return xp.argmax(points[some, :] @ centres.T - lengths, axis=1)

    chosen = to_host(xp.concat(list(map_blocks(choose, _product_blocks(points, count), points))))
    return np.unique(chosen, return_inverse=True)[1]


def _product_blocks(points: Array, count: int) -> list[slice]:
    """Return blocks of the points that suit a product with `count` columns."""
    return row_blocks(points, points.shape[0], max(count, points.shape[1]))


def _denoised(profiles: Array, sizes: np.ndarray) -> tuple[Array, Components]:
    """Return the profiles in their components above the noise, and those components."""
    xp = namespace(profiles)
    blocks = _product_blocks(profiles, 0)
    roots = np.sqrt(sizes)  # the mean over a small node is noisy
    means, components = principal_axes(profiles, roots)
    centre = to_device(profiles, means)
    denoiser = to_device(profiles, components.denoiser * roots[:, None])
    parts = map_blocks(lambda some: centred(profiles[some, :], centre) @ denoiser, blocks, profiles)
    return xp.concat(list(parts)), components
