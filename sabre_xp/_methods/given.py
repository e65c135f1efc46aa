"""The errors and doubts of an order that the engine did not find."""

from dataclasses import replace

import numpy as np

from .._assess import Estimate, assess
from .._matrix import Matrix
from .._order import arrange
from .._orders import inverse, ranks, signed_gap
from .._refine import Placement, place_once
from .._summarise import MatrixSummaries


def assess_given(
    matrix: Matrix, sense: int, position: np.ndarray, shape: str, rng: np.random.Generator
) -> Estimate:
    """One pass says where each item belongs, and its distance from there adds to its error."""
    n, rank = matrix.n, ranks(position)
    if n <= 2:
        return replace(Estimate.exact(inverse(rank)), position=position)
    if np.ptp(position) == 0:
        return Estimate.unknown(n)
    scale = matrix.scale(sense)
    found = arrange(MatrixSummaries(matrix, scale, rng).first(), shape, rng)
    placed = place_once(matrix, scale, Placement.at(inverse(rank), n), found.ring)
    spread = np.hypot(placed.spread, signed_gap(ranks(placed.position) - rank, n, found.ring))
    estimate = assess(found, replace(placed, position=position, spread=spread), rng)
    guides = tuple(replace(guide, position=placed.position) for guide in estimate.guides)

    # Only groups that this order keeps together can be numbered along it.
    changes = np.diff(found.groups[found.summary.nodes][inverse(rank)]) != 0
    if found.groups.any() and changes.sum() == found.groups.max():
        groups, rings = np.append(0, np.cumsum(changes))[rank], np.zeros(changes.sum() + 1, bool)
        estimate = replace(estimate, groups=groups, rings=rings, links=estimate.links * ~changes)
    return replace(estimate, parted=bool(found.groups.any()), guides=guides)
