"""The compiled loop of the annealing: move and turn pieces of an order at random.

A move (a, b, c, turn_first, turn_second) swaps the pieces in places a:b and b:c, and may turn
either round. With b = c it only turns the piece a:c. Only pairs that span a cut change their
distance, and only those within the tables' reach count, so a move costs the same at any length.
"""

import numpy as np
from numpy import uint64

from ..._backend.compiled import compiled

Move = tuple[int, int, int, bool, bool]

DRAWS = 5  # uniform numbers that each move takes


@compiled
def try_moves(
    pairs: np.ndarray,
    tables: np.ndarray,
    lengths: np.ndarray,
    partners: np.ndarray,
    loose: np.ndarray,
    ring: bool,
    temperature: float,
    draws: np.ndarray,
    order: np.ndarray,
) -> None:
    """Try a move for each row of `draws` by Metropolis's rule, and change `order` in place.

    Nodes i and j at distance d add `pairs[i, j] @ tables[d]` to the log-likelihood. Each node
    takes up its own length of the line. Three moves in four put a node beside one of its
    `partners`, and the fourth cuts beside `loose` nodes, which stand at weak joins.
    """
    m = len(order)
    place, scratch = np.empty(m, np.int64), np.empty((2, m), np.int64)
    for p in range(m):
        place[order[p]] = p
    for k in range(len(draws)):
        if k % 4 == 3:
            move = _loose_move(place, loose, draws[k])
        else:
            node = (k - k // 4) % m
            partner = partners[node, int(draws[k, 0] ** 2 * partners.shape[1])]  # mostly early ones
            move = _partner_move(
                place[node], place[partner], m, draws[k, 1], draws[k, 2], draws[k, 3]
            )
        a, b, c = move[0], move[1], move[2]
        if c - a < 2:
            continue
        stay = (a, a, c, bool(0), bool(0))  # with literals, the loops would compile twice
        before = _across(pairs, tables, lengths, ring, order, stay, b, scratch)
        after = _across(pairs, tables, lengths, ring, order, move, a + c - b, scratch)
        if after - before > temperature * np.log(draws[k, 4]):
            for p in range(a, c):
                scratch[0, p] = order[_source(p, move)]
            for p in range(a, c):
                order[p] = scratch[0, p]
                place[order[p]] = p


@compiled
def _partner_move(p: int, q: int, m: int, kind: float, size: float, sides: float) -> Move:
    """Return a move that brings the nodes in places p and q together."""
    no, yes = bool(0), bool(1)
    ahead = int(sides * 2)
    behind = int(sides * 4) % 2
    if kind < 1 / 3:
        stop = max(p, q) + ahead
        return min(p, q) + ahead, stop, stop, yes, no
    # The piece begins or ends with p. Half are that node alone, and the others of any scale.
    extra = int(m ** max(2 * size - 1, 0.0) + 0.5) - 1
    first, stop = (p, min(p + 1 + extra, m)) if ahead else (max(p - extra, 0), p + 1)
    to = q + behind
    turn = ahead != behind
    if to > stop:
        return first, stop, to, turn, no
    if to < first:
        return to, first, stop, no, turn
    return first, stop, stop, yes, no


@compiled
def _loose_move(place: np.ndarray, loose: np.ndarray, draws: np.ndarray) -> Move:
    """Return a move whose three cuts are at random weak joins."""
    x = _cut(place, loose, draws[0])
    y = _cut(place, loose, draws[1])
    z = _cut(place, loose, draws[2])
    a = min(x, y, z)
    c = max(x, y, z)
    b = x + y + z - a - c
    turns = int(draws[3] * 3)
    return a, b, c, turns == 1, turns == 2


@compiled
def _cut(place: np.ndarray, loose: np.ndarray, draw: float) -> int:
    """Return a place on either side of a random loose node, or an end of the order."""
    pick = int(draw * (2 * len(loose) + 4))
    if pick >= 2 * len(loose):
        return len(place) * (pick % 2)
    return place[loose[pick // 2]] + pick % 2


@compiled
def _across(
    pairs: np.ndarray,
    tables: np.ndarray,
    lengths: np.ndarray,
    ring: bool,
    order: np.ndarray,
    move: Move,
    middle: int,
    scratch: np.ndarray,
) -> float:
    """Return the log-likelihood of the pairs that span the ends or the `middle` of a made move."""
    m = len(order)
    reach = 2 * len(tables)
    total = np.float32(0)
    start = 0
    for cut in (move[0], middle, move[2], m):
        # List the nodes after the cut, and twice their distance from it.
        count, passed = 0, 0
        while cut > start and passed < reach and count < (m if ring else m - cut):
            p = cut + count
            node = order[_source(p if p < m else p - m, move)]
            scratch[0, count] = node
            scratch[1, count] = passed + lengths[node]
            count, passed = count + 1, passed + 2 * lengths[node]
        passed = 0
        for p in range(cut - 1, start - 1, -1):
            node = order[_source(p, move)]
            own = passed + lengths[node]
            while count > 0 and own + scratch[1, count - 1] >= reach:
                count -= 1
            if count == 0:
                break
            for k in range(count):
                other = uint64(scratch[0, k])
                distance = uint64(own + scratch[1, k]) >> uint64(1)
                total += pairs[uint64(node), other, 0] * tables[distance, 0]
                total += pairs[uint64(node), other, 1] * tables[distance, 1]
            passed += 2 * lengths[node]
        start = cut
    return np.float64(total)


@compiled
def _source(p: int, move: Move) -> int:
    """Return the place from which the move takes a node to place p."""
    a, b, c, turn_first, turn_second = move
    middle = a + c - b
    if p < a or p >= c:
        return p
    if p < middle:
        return c - 1 - (p - a) if turn_second else b + (p - a)
    return b - 1 - (p - middle) if turn_first else a + (p - middle)
