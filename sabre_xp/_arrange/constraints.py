"""Move items as little as it takes for each of some pairs to stand in order."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._engine.assess import Estimate, Moves
from .._orders import inverse, ranks

SURE = 4.0  # standard errors between two items, beyond which noise hardly ever swaps them
LEAST_ERROR = 0.2  # of a place, so that neighbours in an exact order are nearly sure
GAP = 1e-3  # places between the two of a pair; far above the solver's rounding
# The cost of moving an item by one standard error, and by each further one. As it rises, the two
# of a close pair meet halfway, and as it stops rising, one stray item drags no others along.
COSTS = 1, 3


def leads(estimate: Estimate, pairs: np.ndarray) -> np.ndarray:
    """By how many standard errors the first of each pair comes before the second."""
    rank, error = estimate.rank[pairs], _errors(estimate)[pairs]
    return (rank[:, 1] - rank[:, 0]) / np.hypot(*error.T)


def contradicted(estimate: Estimate, pairs: np.ndarray) -> np.ndarray:
    """The pairs that surely stand the other way round, the worst first."""
    lead = leads(estimate, pairs)
    return pairs[np.argsort(lead, kind="stable")[: np.count_nonzero(lead < -SURE)]]


def constrained(estimate: Estimate, pairs: np.ndarray) -> Estimate:
    """Items that need not move keep their positions. A move adds to an item's error."""
    if (leads(estimate, pairs) > 0).all():
        return estimate
    rank, errors, n = estimate.rank, _errors(estimate), len(estimate.position)
    place = nearest_places(rank, errors, pairs)
    order, moved = np.argsort(place, kind="stable"), abs(place - rank)
    along = np.sort(estimate.position)
    position = np.interp(place, np.arange(-1, n + 1), np.r_[along[0] - 0.5, along, along[-1] + 0.5])

    forced = ((moved > SURE * errors) | np.isinf(estimate.spread))[order]
    supported = ~(forced[1:] | forced[:-1]) & (np.diff(estimate.groups[order]) == 0)
    numbers = ranks(np.unique(estimate.groups[order], return_index=True)[1])
    moves = estimate.moves or Moves.none(estimate.order)
    places = np.interp(moves.places, place[order], np.arange(n))
    return replace(
        estimate,
        position=position,
        spread=np.hypot(estimate.spread, moved / 2),
        groups=numbers[estimate.groups],
        rings=estimate.rings[inverse(numbers)],
        links=estimate.links_between(place[order]) * supported,
        junctions=estimate.ends[inverse(numbers)],
        moves=replace(moves, order=order, places=places),
    )


def nearest_places(places: np.ndarray, errors: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Isotonic regression on a graph with no cycle, with the loss of `COSTS`: a linear program."""
    places, slack = places.astype(float), places[pairs[:, 1]] - places[pairs[:, 0]] - GAP
    if (slack >= 0).all():
        return places
    from scipy.optimize import linprog  # slow to import

    items, ends = np.unique(pairs.ravel(), return_inverse=True)
    signs, rows = np.tile([1, -1], len(pairs)), np.arange(pairs.size) // 2
    closing = sparse.csr_array((signs, (rows, ends)))
    # An item's move is a near and a far part forwards, less the same two backwards.
    error, endless = errors[items], np.full(len(items), np.inf)
    parts = linprog(
        np.tile(np.outer(COSTS, error.min() / error).ravel(), 2),
        A_ub=sparse.hstack([closing, closing, -closing, -closing]),
        b_ub=slack,
        bounds=np.c_[np.zeros(4 * len(items)), np.r_[error, endless, error, endless]],
    ).x
    places[items] += np.array([1, 1, -1, -1]) @ parts.reshape(4, -1)
    return places


def _errors(estimate: Estimate) -> np.ndarray:
    return np.clip(estimate.spread, LEAST_ERROR, 10 * len(estimate.spread))
