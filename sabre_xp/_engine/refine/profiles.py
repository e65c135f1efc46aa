"""Refine a matrix as a table, if its entries were computed from one.

In similarities that were computed from features, an item's noise is shared along its whole row.
The principal components of the rows' means over bins of the order then stand in for the features.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._backend import Array, to_device
from ..._kernels import Pooling, Scale
from ..._kernels.pooling import means_of_new_items
from ..._matrix import Matrix
from ..._orders import ranks
from ..._table import Cells
from ..summarise import centred, principal_axes
from .curves import Curves, Measurements, Pooled
from .layout import BINS
from .placement import Placement
from .table_passes import table_passes


@dataclass(frozen=True)
class ProfileModel:
    """Places new items by the principal components of their means over bins of the order."""

    pooling: Pooling
    means: np.ndarray
    axes: np.ndarray
    curves: Curves

    def __call__(
        self, rows: np.ndarray, guess: np.ndarray, flags_outliers: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the position and error of new items, from their `rows` of entries."""
        features = _features(means_of_new_items(self.pooling, rows, guess), self.means, self.axes)
        position, spread, _ = self.curves(features)
        if flags_outliers:
            spread = np.where(self.curves.outliers(features), np.inf, spread)
        return position, spread


def trace_profiles(matrix: Matrix, scale: Scale, start: Placement, ring: bool) -> Placement | None:
    """Return the items as a table's passes place them, or None if curves do not suit them.

    They do not if neighbours share their rows' residuals, which are then detail and not noise.
    """
    if matrix.n < 2 * BINS:  # too few rows for curves
        return None
    pooling = Pooling.plain(scale, ranks(start.position) * BINS // matrix.n)
    profiles = matrix.pool(pooling)
    means, components = principal_axes(profiles, np.ones(pooling.count))
    axes = components.axes / np.sqrt(components.variances + 1e-30)
    features = _features(profiles, means, axes)
    pooled = Pooled.of(features, ranks(start.position), matrix.n, ring, False)
    if pooled.best_width() <= pooled.bin_width:
        return None
    *_, placed = table_passes(features, Measurements, start, ring)
    return replace(placed, model=ProfileModel(pooling, means, axes, placed.model))


def _features(profiles: Array, means: np.ndarray, axes: np.ndarray) -> Cells:
    """Return the profiles' principal components, as the rows of a table."""
    return Cells(centred(profiles, to_device(profiles, means)) @ to_device(profiles, axes))
