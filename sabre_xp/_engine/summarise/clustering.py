"""Principal components and clusters, for rows of features on any device."""

from dataclasses import dataclass

import numpy as np

from ..._backend import (
    Array,
    leading_eigenpairs,
    like,
    map_blocks,
    namespace,
    row_blocks,
    sums_by_group,
    taken,
    to_host,
)
from ..constants import ROUNDING

MOST_COMPONENTS = 40  # finer structure is for the neighbours and the refinement


@dataclass(frozen=True)
class Components:
    """The leading `axes` of some rows, with the `variances` along them and the noise's `edge`."""

    axes: np.ndarray
    variances: np.ndarray
    edge: float

    @classmethod
    def of(cls, covariance: np.ndarray, rows: int) -> "Components":
        """Keep two, and all over Marchenko and Pastur's edge (1 + sqrt(p / rows))^2 s^2.

        The noise's variance s^2 is what the most components that are ever kept would leave.
        """
        p = len(covariance)
        most = max(min(MOST_COMPONENTS, min(p, rows) // 3), 2)
        variances, axes = leading_eigenpairs(covariance, most)
        variances, total = np.maximum(variances, 0), np.trace(covariance)
        rest = max(total - variances.sum(), ROUNDING * total)
        noise = rest / max(p - most, 1) * rows / max(rows - most, 1)
        edge = noise * (1 + np.sqrt(p / rows)) ** 2
        kept = max(2, np.count_nonzero(variances > edge))
        return cls(axes[:, :kept], variances[:kept], float(edge))

    @property
    def signal(self) -> np.ndarray:
        """The variances without the noise's part."""
        return np.maximum(self.variances - self.edge, 0.05 * self.edge)

    @property
    def denoiser(self) -> np.ndarray:
        """Takes centred rows to their components, each shrunk to its signal."""
        return self.axes * np.sqrt(self.signal / (self.variances + 1e-300))


def principal_axes(rows: Array, factors: np.ndarray) -> tuple[np.ndarray, Components]:
    """The mean row, and the components of the rows with their columns times `factors`."""
    n, blocks = rows.shape[0], product_blocks(rows, 0)
    means = np.nan_to_num(node_means(rows, np.zeros(n, np.int64)))
    centre = like(rows, means)
    products = sum(
        map_blocks(lambda some: (x := centred(rows[some, :], centre)).T @ x, blocks, rows)
    )
    return means, Components.of(to_host(products) * np.outer(factors, factors) / n, n)


def centred(rows: Array, centre: Array) -> Array:
    """A hole counts as its column's mean."""
    xp, shifted = namespace(rows), rows - centre
    return xp.where(xp.isnan(shifted), 0.0, shifted)


def node_means(features: Array, nodes: np.ndarray) -> np.ndarray:
    """The mean row of each node's members, over what is known of it. NaN if nothing is."""
    xp, count, width = namespace(features), int(nodes.max()) + 1, features.shape[1]
    labels = like(features, nodes)

    def sums(some: slice) -> Array:
        block = features[some, :]
        known = xp.astype(~xp.isnan(block), block.dtype)
        both = xp.concat([xp.where(known > 0, block, 0.0), known], axis=1)
        return sums_by_group(both, labels[some], count)

    total = to_host(sum(map_blocks(sums, product_blocks(features, count), features))).astype(float)
    return total[:, :width] / np.where(total[:, width:] > 0, total[:, width:], np.nan)


def clusters(points: Array, count: int, rng: np.random.Generator) -> np.ndarray:
    """For each point, the closest of `count` random ones. Steps of k-means add nothing to that."""
    xp = namespace(points)
    centres = taken(points, rng.choice(points.shape[0], count, replace=False), axis=0)
    lengths = xp.vecdot(centres, centres) / 2

    def choose(some: slice) -> Array:
        return xp.argmax(points[some, :] @ centres.T - lengths, axis=1)

    chosen = to_host(xp.concat(list(map_blocks(choose, product_blocks(points, count), points))))
    return np.unique(chosen, return_inverse=True)[1]


def product_blocks(points: Array, count: int) -> list[slice]:
    return row_blocks(points, points.shape[0], max(count, points.shape[1]))
