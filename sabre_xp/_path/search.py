"""An iterated local search for a short tour, by 2-opt and Or-opt moves between near items.

The item after the last of `distances` closes a path into a tour. It counts as the nearest to any
item, and has a distance of 0, though others may be negative. `tour` has the item in each place, and
`place` the place of each item. A `step` of 1 or -1 is a direction along the tour.
"""

import numpy as np

from .._backend.compiled import compiled, compiled_without_allocation

LONGEST_MOVED = 3  # items that an Or-opt move takes elsewhere
LONGEST_KICKED = 30  # items in each of the two runs that a kick swaps
ROUNDING = 1e-12  # of the edges that a move swaps; smaller gains could make moves go in a circle

Edges = tuple[float, float, float]


@compiled
def search(
    distances: np.ndarray, neighbours: np.ndarray, tour: np.ndarray, kicks: np.ndarray
) -> np.ndarray:
    """Return the shortest tour that is found from `tour`, which is overwritten.

    Once no move helps, a kick swaps two runs, and moves mend the damage. The search goes on from
    the result unless it is longer. Each row of `kicks` has three random numbers from 0 to 1.
    """
    size = len(tour)
    place = np.empty(size, np.int32)
    for at in range(size):
        place[tour[at]] = at
    # The items whose edges have changed wait on a stack, whose height is its last entry.
    waiting = np.zeros(size + 1, np.int32)
    is_waiting = np.zeros(size, np.bool_)
    state = tour, place, waiting, is_waiting
    for item in range(size):
        _wake(state, item)
    _descend(distances, neighbours, state)

    shortest = tour.copy()
    kept_tour, kept_place = tour.copy(), place.copy()
    longest = min(LONGEST_KICKED, (size - 2) // 2)
    for where, first_length, second_length in kicks:
        first = tour[int(where * size)]
        last = _along(state, first, int(first_length * longest))
        target = _along(state, last, 1 + int(second_length * longest))
        gain = _moving_gain(distances, state, first, last, target, 1, False)
        _move(state, first, last, target, 1, False)
        gain += _descend(distances, neighbours, state)
        if gain >= 0:
            _copy(tour, place, kept_tour, kept_place)
        else:
            _copy(kept_tour, kept_place, tour, place)
        # Of tours that tie, the first is the answer, as the later ones drift from an orderly start.
        if gain > 0:
            shortest = tour.copy()
    return shortest


@compiled_without_allocation
def _descend(distances: np.ndarray, neighbours: np.ndarray, state: tuple) -> float:
    """Make moves at the waiting items until none is left, and return the length that was saved."""
    _, _, waiting, is_waiting = state
    saved = 0.0
    while waiting[-1]:
        waiting[-1] -= 1
        item = waiting[waiting[-1]]
        is_waiting[item] = False
        if item < len(distances):
            for step in (1, -1):
                saved += _improve(distances, neighbours[item], state, item, step)
    return saved


@compiled_without_allocation
def _improve(distances: np.ndarray, near: np.ndarray, state: tuple, item: int, step: int) -> float:
    """Make the first good move that joins an item to a `near` one, and return its gain.

    The move cuts the item's edge to the one before it.
    """
    tour, place, _, _ = state
    before = _along(state, item, -step)
    cut = _distance(distances, item, before)
    for other in near:
        joined = _distance(distances, item, other)
        # Any good move has an end at which the new edge is the shorter.
        if before == len(distances) or (joined >= cut and other < len(distances)):
            break
        # 2-opt: turn round the stretch from the item up to the one before the other.
        previous = _along(state, other, -step)
        old = cut, _distance(distances, previous, other), 0.0
        gain = _gain(old, (joined, _distance(distances, before, previous), 0.0))
        if gain > 0:
            _reconnect(state, before, item, previous, other)
            return gain
        # Or-opt: move a short run that begins with the item to either side of the other.
        for length in range(min(LONGEST_MOVED, len(tour) - 3)):
            last = _along(state, item, length * step)
            for target, turned in ((other, False), (previous, True)):
                # The run must not go between two places that it touches already.
                if (step * (place[target] - place[before])) % len(tour) <= length + 1:
                    continue
                gain = _moving_gain(distances, state, item, last, target, step, turned)
                if gain > 0:
                    _move(state, item, last, target, step, turned)
                    return gain
    return 0.0


@compiled_without_allocation
def _moving_gain(
    distances: np.ndarray, state: tuple, first: int, last: int, target: int, step: int, turned: bool
) -> float:
    """Return the length that `_move` would save."""
    before, after = _along(state, first, -step), _along(state, last, step)
    following = _along(state, target, step)
    head, tail = (last, first) if turned else (first, last)
    cut = _distance(distances, target, following)
    closed = _distance(distances, before, after)
    old = _distance(distances, before, first), _distance(distances, last, after), cut
    new = _distance(distances, target, head), _distance(distances, tail, following), closed
    return _gain(old, new)


@compiled_without_allocation
def _gain(old: Edges, new: Edges) -> float:
    """Return how much shorter the `new` edges are than the `old`, or 0 if only by rounding."""
    gain = size = 0.0
    for at in range(3):
        gain += old[at] - new[at]
        size += abs(old[at]) + abs(new[at])
    return gain if abs(gain) > ROUNDING * size else 0.0


@compiled_without_allocation
def _move(state: tuple, first: int, last: int, target: int, step: int, turned: bool) -> None:
    """Move the run from `first` to `last` so that it follows `target`, maybe `turned` round."""
    before, after = _along(state, first, -step), _along(state, last, step)
    following = _along(state, target, step)
    _reconnect(state, before, first, target, following)
    _reconnect(state, before, target, after, last)
    if not turned:
        _reconnect(state, target, last, first, following)


@compiled_without_allocation
def _reconnect(state: tuple, a: int, b: int, c: int, d: int) -> None:
    """Replace the edges a-b and c-d, which run the same way, by a-c and b-d."""
    tour, place, _, _ = state
    size = len(tour)
    left, right = (place[b], place[c]) if _along(state, a, 1) == b else (place[c], place[b])
    length = (right - left) % size + 1
    if 2 * length > size:  # turning the rest of the tour gives the same edges
        left, right, length = (right + 1) % size, (left - 1) % size, size - length
    for _ in range(length // 2):
        tour[left], tour[right] = tour[right], tour[left]
        place[tour[left]], place[tour[right]] = left, right
        left = left + 1 if left + 1 < size else 0
        right = right - 1 if right else size - 1
    _wake(state, a)
    _wake(state, b)
    _wake(state, c)
    _wake(state, d)


@compiled_without_allocation
def _along(state: tuple, item: int, places: int) -> int:
    """Return the item that is so many places further along the tour, by less than one round."""
    tour, place, _, _ = state
    at = place[item] + places
    # This is quicker than a remainder. A negative index wraps round by itself.
    return tour[at if at < len(tour) else at - len(tour)]


@compiled_without_allocation
def _distance(distances: np.ndarray, a: int, b: int) -> float:
    """Return the distance of two items, in double precision."""
    return 0.0 if max(a, b) == len(distances) else np.float64(distances[a, b])


@compiled_without_allocation
def _wake(state: tuple, item: int) -> None:
    """Put an item on the stack of those that wait, unless it is there."""
    _, _, waiting, is_waiting = state
    if not is_waiting[item]:
        is_waiting[item] = True
        waiting[waiting[-1]] = item
        waiting[-1] += 1


@compiled_without_allocation
def _copy(tour: np.ndarray, place: np.ndarray, to_tour: np.ndarray, to_place: np.ndarray) -> None:
    """Copy a tour and its places. Numba's own assignment is slow to compile."""
    for at in range(len(tour)):
        to_tour[at] = tour[at]
        to_place[at] = place[at]
