"""Choose the turn of each group, and the sequence of the groups, from a start and known pairs."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from .._engine.assess import Estimate
from .._orders import inverse, members
from .constraints import SURE, leads, nearest_places
from .turns import Turn, turned


def directed(estimate: Estimate, start: np.ndarray, pairs: np.ndarray) -> Estimate:
    """The `start` settles what it can, and the `pairs` the rest. Blank items have no say."""
    placed, groups = np.isfinite(estimate.spread), estimate.groups
    start, pairs = start[placed[start]], pairs[placed[pairs].all(axis=1)]
    if not len(start) and not len(pairs):
        return estimate
    firsts, sizes = estimate.spans
    place = estimate.rank - firsts[groups]
    away = _away_from(start, place, estimate)
    turns = [Turn(away.get(group, False)) for group in range(len(sizes))]

    inside = groups[pairs[:, 0]] == groups[pairs[:, 1]]
    own, sureness = pairs[inside], np.minimum(abs(leads(estimate, pairs[inside])), SURE)
    votes = members(groups[own[:, 0]], len(sizes))
    for group in np.union1d(groups[start], groups[own[:, 0]]):
        some, size, ring = votes[group], sizes[group], estimate.rings[group]
        begins = place[start[groups[start] == group]]
        if ring or group not in away:
            turns[group] = _best_turn(place[own[some]], sureness[some], size, ring, begins)

    sequence = np.array([*away, *(group for group in range(len(sizes)) if group not in away)])
    return turned(estimate, _obeying(sequence, sizes, groups[pairs[~inside]]), turns)


def _away_from(start: np.ndarray, place: np.ndarray, estimate: Estimate) -> dict[int, bool]:
    """The groups that the start leads to, in that sequence, and whether each runs backwards."""
    ends, (_, sizes), holders = estimate.ends, estimate.spans, estimate.groups[start]
    meeting = defaultdict(list)
    for (group, end), junction in np.ndenumerate(ends):
        meeting[junction].append((group, end == 1))

    away, counts = {}, np.bincount(holders)
    for root in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]:
        reached = [(root, place[start[holders == root]].mean() > (sizes[root] - 1) / 2)]
        for group, backwards in reached:
            if group not in away:
                away[group] = bool(backwards)
                reached += meeting[ends[group, 0]] + meeting[ends[group, 1]]
    return away


def _best_turn(
    pairs: np.ndarray, weights: np.ndarray, size: int, ring: bool, start: np.ndarray
) -> Turn:
    """The one that breaks the least weight of these pairs of places, and if equal cuts least."""
    options = []
    for backwards in (False, True):
        (a, b), begins = (size - 1 - at if backwards else at for at in (pairs.T, start))
        # A pair is broken by each cut that falls on the way from its first item to its second.
        changes = np.bincount(a + 1, weights, size + 1) - np.bincount(b + 1, weights, size + 1)
        broken = np.round(weights[a > b].sum() + np.cumsum(changes)[:size], 6)
        cut = _first_of_arc(begins, size) if len(begins) else int(np.argmin(broken)) * ring
        options.append((broken[cut], cut > 0 and not len(begins), Turn(backwards, int(cut))))
    return min(options)[-1]


def _first_of_arc(places: np.ndarray, size: int) -> int:
    """Where the shortest arc of a ring begins that holds all these places."""
    places = np.unique(places)
    return int(places[np.argmax(np.diff(places, prepend=places[-1] - size))])


def _obeying(sequence: np.ndarray, sizes: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The nearest sequence of groups that keeps these pairs of them, bar those in a cycle."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(sizes),) * 2)
    cycles = connected_components(graph, connection="strong")[1]
    pairs = pairs[cycles[pairs[:, 0]] != cycles[pairs[:, 1]]]
    return np.argsort(nearest_places(inverse(sequence), 1 / sizes, pairs), kind="stable")
