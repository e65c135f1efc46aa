"""A first order: the paper's three stages, on denoised rows, with no thresholds."""

import numpy as np

from .._stages.bisections import adaptive_comparisons
from .._stages.comparisons import decide_by_sign, positions
from .._stages.distances import row_distances
from .views import Views


def sabre_order(views: Views) -> np.ndarray:
    distances = row_distances(views.rows.astype(np.float32), 1.0)
    comparisons = decide_by_sign(adaptive_comparisons(distances), views.ranked.astype(np.float32))
    return np.argsort(positions(comparisons), kind="stable")
