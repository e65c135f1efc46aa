"""SABRE's three stages, with no thresholds. Best where similarity falls broadly, under noise."""

import numpy as np

from ..._paper.adaptive import adaptive_comparisons, decide_by_sign
from ..._paper.distances import row_distances
from ..summarise import Components, Summary
from .proposal import Proposal


def sabre(summary: Summary, rng: np.random.Generator) -> list[Proposal]:
    """On the entries' quantiles, with distances from their components above the noise."""
    centred = summary.quantiles - summary.quantiles.mean(axis=0)
    components = Components.of(centred.T @ centred / summary.count, summary.count)
    rows = centred @ components.denoiser
    distances = row_distances(rows.astype(np.float32), 1.0)
    first = adaptive_comparisons(distances)
    final = decide_by_sign(first, summary.quantiles.astype(np.float32))
    order = np.argsort(final.sum(axis=1), kind="stable")
    return [Proposal(order, ring=False)]
