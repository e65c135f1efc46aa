"""Matrices and tables with a planted order, and the paper's conditions on them.

A *kernel* gives the expected entry for two places: it is any function `(low, high, n)` of arrays
with 0 <= low <= high < n. `plant` hides an order in a noisy matrix drawn from one, and `signal` is
the same matrix sorted and free of noise.

Examples
--------
>>> from sabre_xp import metrics, sabre
>>> problem = plant(band(), 300, sigma=0.2, seed=1)
>>> metrics.max_error(sabre(problem.matrix).rank, problem.truth) < 0.03
True
>>> is_robinson(signal(band(), 300))
True
"""

from ._conditions import average_lipschitz, bi_lipschitz, error_bound, is_robinson, spacing
from ._kernels import (
    band,
    bell,
    blocks,
    jump,
    linear,
    plateaus,
    power_law,
    product,
    vanishing,
    warped,
    widening,
)
from ._planting import Planted, approximate_permutation, plant, plant_block, plant_sparse, signal
from ._tables import PlantedTable, plant_table

__all__ = [
    "Planted",
    "PlantedTable",
    "approximate_permutation",
    "average_lipschitz",
    "band",
    "bell",
    "bi_lipschitz",
    "blocks",
    "error_bound",
    "is_robinson",
    "jump",
    "linear",
    "plant",
    "plant_block",
    "plant_sparse",
    "plant_table",
    "plateaus",
    "power_law",
    "product",
    "signal",
    "spacing",
    "vanishing",
    "warped",
    "widening",
]
