"""The local search: move and turn pieces of an order while that lowers the criterion.

A move (a, b, c, turn_first, turn_second) swaps the pieces in places a:b and b:c, and may turn
either round. With b = c it only turns the piece a:c.
"""

import numpy as np

from .._backend.compiled import compiled
from .graph import NEIGHBOURS, NODES

PARTNERS = 5  # a node is tried next to this many of its neighbours
SWEEPS = 4  # the change is only estimated, so moves could go round in circles
# A link under this share of a node's heaviest edge leaves a loose end. There the light edges decide
# which end comes next, so all count. That is costly, and so is allowed only some times in a search.
LOOSE, LOOSE_TRIES = 0.03, 32

Move = tuple[int, int, int, bool, bool]


@compiled
def improve(
    starts: np.ndarray, ends: np.ndarray, weights: np.ndarray, costs: np.ndarray, order: np.ndarray
) -> None:
    """Change `order` in place. `costs[d]` is the cost of a unit of weight that spans d places."""
    n = len(order)
    place, moved = np.empty(n, np.int64), np.empty(n, np.int64)
    links, moved_links = np.zeros(n + 1), np.zeros(n + 1)  # links[p] joins places p - 1 and p
    for p in range(n):
        place[order[p]], links[p] = p, _weight(starts, ends, weights, order, p - 1, p)
    asleep, tries = np.zeros(n, np.bool_), LOOSE_TRIES if n <= NODES else n // 4
    for _ in range(SWEEPS):
        for node in range(n):
            if asleep[node] or starts[node] == starts[node + 1]:
                continue
            asleep[node] = True
            loose = tries > 0 and _is_loose(starts, weights, links, node, place[node])
            tries -= loose
            move = _best_move(starts, ends, weights, costs, order, place, links, node, loose)
            a, b, c, turn_first, turn_second = move
            if a == c:
                continue
            for p in range(a, c):
                to = _destination(p, move)
                moved[to] = order[p]
                moved_links[to + (turn_first if p < b else turn_second)] = links[p]
            for p in range(a, c):
                order[p], place[moved[p]], links[p] = moved[p], p, moved_links[p]
            for cut in (a, a + c - b, c):
                links[cut] = _weight(starts, ends, weights, order, cut - 1, cut)
                for p in range(max(cut - 2, 0), min(cut + 2, n)):
                    asleep[order[p]] = False


@compiled
def add_pulls(
    starts: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    place: np.ndarray,
    ring_length: int,
    pull: np.ndarray,
) -> None:
    """For each node, the sum of w / d, signed by side. A line has a `ring_length` of 0."""
    for node in range(len(place)):
        for edge in range(starts[node], min(starts[node] + NEIGHBOURS, starts[node + 1])):
            gap = place[ends[edge]] - place[node]
            if 2 * abs(gap) > ring_length:
                gap -= ring_length if gap > 0 else -ring_length
            if gap != 0:
                pull[node] += weights[edge] / gap


@compiled
def _best_move(
    starts: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    costs: np.ndarray,
    order: np.ndarray,
    place: np.ndarray,
    links: np.ndarray,
    node: int,
    loose: bool,
) -> Move:
    """The move that lowers the criterion most, or an empty one.

    Each near neighbour offers one: of the moves that put a piece that ends in `node` next to it,
    the one with the heaviest new links. To a `loose` end, other loose ends offer one too.
    """
    n, p = len(order), place[node]
    best, least = (0, 0, 0, False, False), 0.0
    longest = NODES * (LOOSE_TRIES if loose else 1)  # a longer piece is short at a coarser level
    degree, tried = starts[node + 1] - starts[node], 0
    for edge in range(starts[node], starts[node] + (degree if loose else min(degree, PARTNERS))):
        q = place[ends[edge]]
        if edge >= starts[node] + PARTNERS:
            if tried == 2 * PARTNERS or not _is_loose(starts, weights, links, ends[edge], q):
                continue
            tried += 1
        for step in (1, -1):
            gain = weights[edge] - links[p + (step < 0)]
            if abs(p - q) == 1 or gain < -weights[edge]:
                continue
            move, most = (0, 0, 0, False, False), -np.inf
            if (q - p) * step > 0:
                a, c = (p, q) if step > 0 else (q + 1, p + 1)
                closing = _weight(starts, ends, weights, order, p - step, q - step)
                move, most = (a, c, c, True, False), closing - links[q + (step < 0)]
            last, weakest = p, np.inf
            while 0 <= last < n and last != q and abs(last - p) < longest:
                cut = links[last + (step > 0)]
                if cut < weakest:  # a piece ends at a link weaker than any inside it
                    weakest, a, b = cut, min(p, last), max(p, last) + 1
                    closing = _weight(starts, ends, weights, order, a - 1, b) - cut
                    for side in (1, -1):
                        at, turn = q + (side > 0), side != step
                        opening = _weight(starts, ends, weights, order, last, q + side) - links[at]
                        if at != a and at != b and closing + opening > most:
                            move = (a, b, at, turn, False) if at > b else (at, a, b, False, turn)
                            most = closing + opening
                last += step
            if gain + most > -weights[edge]:
                if loose and n <= NODES:
                    change = _exact_change(starts, ends, weights, costs, place, move)
                else:
                    change = _change(starts, ends, weights, costs, order, place, move)
                if change < least - 1e-3 * weights[edge]:
                    best, least = move, change
    return best


@compiled
def _is_loose(
    starts: np.ndarray, weights: np.ndarray, links: np.ndarray, node: int, p: int
) -> bool:
    has_edges = starts[node] < starts[node + 1]
    return has_edges and min(links[p], links[p + 1]) < LOOSE * weights[starts[node]]


@compiled
def _change(
    starts: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    costs: np.ndarray,
    order: np.ndarray,
    place: np.ndarray,
    move: Move,
) -> float:
    """From the heaviest edges of the nodes near the cuts, as those of others seldom span one."""
    a, b, c, total, reach = move[0], move[1], move[2], 0.0, NEIGHBOURS // 2
    for first, stop in ((a, b), (b, c)):
        p = first
        while p < stop:
            node, to = order[p], _destination(p, move)
            for edge in range(starts[node], min(starts[node] + NEIGHBOURS, starts[node + 1])):
                q = place[ends[edge]]
                if q < first or q >= stop:
                    change = costs[abs(to - _destination(q, move))] - costs[abs(p - q)]
                    total += weights[edge] * change * (0.5 if a <= q < c else 1.0)
            p = max(p + 1, stop - reach) if p + 1 == first + reach else p + 1
    return total


@compiled
def _exact_change(
    starts: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    costs: np.ndarray,
    place: np.ndarray,
    move: Move,
) -> float:
    """Only edges between the two pieces and the rest change, so the largest part can be skipped."""
    n, a, b, c, total = len(place), move[0], move[1], move[2], 0.0
    largest = 2 if n - c + a >= max(b - a, c - b) else int(c - b > b - a)
    after, shares = np.empty(n, np.int64), np.empty(n)
    for node in range(n):
        p = place[node]
        part = 2 if p < a or p >= c else int(p >= b)
        after[node], shares[node] = _destination(p, move), 1.0 if part == largest else 0.5
    for node in range(n):
        if shares[node] < 1:
            p, to = place[node], after[node]
            for edge in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                other = np.uint32(ends[edge])
                now, then = np.uint64(abs(p - place[other])), np.uint64(abs(to - after[other]))
                total += weights[edge] * shares[other] * (costs[then] - costs[now])
    return total


@compiled
def _destination(p: int, move: Move) -> int:
    a, b, c, turn_first, turn_second = move
    if p < a or p >= c:
        return p
    if p < b:
        return c - 1 - (p - a) if turn_first else p + (c - b)
    return a + (c - 1 - p) if turn_second else p - (b - a)


@compiled
def _weight(
    starts: np.ndarray, ends: np.ndarray, weights: np.ndarray, order: np.ndarray, p: int, q: int
) -> float:
    """Of the edge between the nodes in places p and q, if it is among the heaviest."""
    if 0 <= p < len(order) and 0 <= q < len(order):
        node, other = order[p], order[q]
        for edge in range(starts[node], min(starts[node] + NEIGHBOURS, starts[node + 1])):
            if ends[edge] == other:
                return float(weights[edge])
    return 0.0
