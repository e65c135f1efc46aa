"""The local search: move and turn pieces of an order while that lowers the criterion.

A move (a, b, c, turn_first, turn_second) swaps the pieces in places a:b and b:c, and may turn
either round. With b = c it only turns the piece a:c. Unsigned indices spare Numba its check for
negative ones, and a function with one exit spares it the counting of references.

`links[p]` is the weight between places p - 1 and p. So `links[p + (step > 0)]` is the link of
place p in the direction `step`, which is 1 or -1.
"""

import numpy as np
from numpy import uint64

from ..._backend.compiled import compiled
from ..constants import CLOSEST, MOST_ROUNDS
from .graph import NEIGHBOURS, NODES

# A link under this share of a node's heaviest edge leaves a loose end. There the light edges decide
# which end comes next, so all count. That is costly, and so is allowed only some times in a search.
LOOSE, LOOSE_TRIES = 0.03, 32

Move = tuple[int, int, int, bool, bool]


@compiled
def improve(
    starts: np.ndarray, ends: np.ndarray, weights: np.ndarray, costs: np.ndarray, order: np.ndarray
) -> None:
    """Make each node's best move in turn, and so change `order` in place.

    `costs[d]` is the cost of a unit of weight that spans d places. A node that has had its turn
    sleeps until a move cuts the order beside it.
    """
    n = len(order)
    place, moved = np.empty(n, np.int64), np.empty(n, np.int64)
    links, moved_links = np.zeros(n + 1), np.zeros(n + 1)  # links[p] joins places p - 1 and p
    for p in range(n):
        place[order[p]] = p
        links[p] = _weight(starts, ends, weights, order, p - 1, p)

    # A small graph is also kept as a matrix in the present order, which gives exact changes.
    m = n if n <= NODES else 0
    between, by_gap = np.empty((m, m), np.float32), np.empty(2 * m, np.float32)
    for gap in range(m):
        by_gap[m + gap] = by_gap[m - gap] = costs[gap]
    _lay_out(starts, ends, weights, order, place, np.int64(0), n, between)

    asleep = np.zeros(n, np.bool_)
    tries = LOOSE_TRIES if n <= NODES else n // 4
    for _ in range(MOST_ROUNDS):  # a change is only estimated, so moves could go round in circles
        for node in range(n):
            if asleep[node] or starts[node] == starts[node + 1]:
                continue
            asleep[node] = True
            loose = tries > 0 and _is_loose(starts, weights, links, node, place[node])
            if loose:
                tries -= 1
            move = _best_move(
                starts, ends, weights, costs, order, place, links, between, by_gap, node, loose
            )
            a, b, c, turn_first, turn_second = move
            if a == c:
                continue

            # Make the move. In a turned piece, the link before a node ends up behind it.
            for p in range(a, c):
                to = _destination(p, move)
                is_turned = turn_first if p < b else turn_second
                moved[to] = order[p]
                moved_links[to + 1 if is_turned else to] = links[p]
            for p in range(a, c):
                order[p] = moved[p]
                place[moved[p]] = p
                links[p] = moved_links[p]
            _lay_out(starts, ends, weights, order, place, a, c, between)

            # Weigh the three new joins, and wake the nodes beside them.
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
    """Add to each node's `pull` the sum of w / d over its edges, signed by their side.

    A line has a `ring_length` of 0.
    """
    for node in range(len(place)):
        for edge in range(starts[node], min(starts[node] + NEIGHBOURS, starts[node + 1])):
            gap = place[ends[edge]] - place[node]
            # Take the short way round a ring. On a line this changes nothing.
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
    between: np.ndarray,
    by_gap: np.ndarray,
    node: int,
    loose: bool,
) -> Move:
    """Return the move for this node that lowers the criterion most, or an empty one.

    Each near neighbour offers one: of the moves that put a piece that ends in `node` next to it,
    the one with the heaviest new links. To a `loose` end, other loose ends offer one too.
    """
    n, p = len(order), place[node]
    no, yes = bool(0), bool(1)  # with literals, all that takes a move would compile twice
    best = (p, p, p, no, no)
    least = 0.0
    longest = NODES * (LOOSE_TRIES if loose else 1)  # a longer piece is short at a coarser level
    degree = starts[node + 1] - starts[node]
    tried = 0
    for edge in range(starts[node], starts[node] + (degree if loose else min(degree, CLOSEST))):
        q = place[ends[edge]]
        if edge >= starts[node] + CLOSEST:
            if tried == 2 * CLOSEST or not _is_loose(starts, weights, links, order[q], q):
                continue
            tried += 1
        # The piece runs from p in the direction `step`, so p gives up its link on the other side.
        for step in (1, -1):
            gain = weights[edge] - links[p + (step < 0)]
            if abs(p - q) == 1 or gain < -weights[edge]:
                continue
            move = (p, p, p, no, no)
            most = -np.inf
            # If q lies ahead, one move is to turn everything from p up to just before q.
            if (q - p) * step > 0:
                a, c = (p, q) if step > 0 else (q + 1, p + 1)
                closing = _weight(starts, ends, weights, order, p - step, q - step)
                move = (a, c, c, yes, no)
                most = closing - links[q + (step < 0)]
            # The others cut out a piece from p to `last`, and put it on either side of q.
            last, weakest = p, np.inf
            while 0 <= last < n and last != q and abs(last - p) < longest:
                cut = links[last + (step > 0)]
                if cut < weakest:  # a piece ends at a link weaker than any inside it
                    weakest = cut
                    a = min(p, last)
                    b = max(p, last) + 1
                    closing = _weight(starts, ends, weights, order, a - 1, b) - cut
                    for side in (1, -1):
                        at = q + (side > 0)
                        turn = side != step
                        opening = _weight(starts, ends, weights, order, last, q + side) - links[at]
                        if at != a and at != b and closing + opening > most:
                            move = (a, b, at, turn, no) if at > b else (at, a, b, no, turn)
                            most = closing + opening
                last += step
            # Only a move whose new links are nearly as heavy as its old ones is worth the full sum.
            if gain + most > -weights[edge]:
                if loose and len(between):
                    change = _exact_change(between, by_gap, move)
                else:
                    change = _change(starts, ends, weights, costs, order, place, move)
                if change < least - 1e-3 * weights[edge]:
                    best, least = move, change
    return best


@compiled
def _is_loose(
    starts: np.ndarray, weights: np.ndarray, links: np.ndarray, node: int, p: int
) -> bool:
    """Return whether a link of the node in place p is far lighter than its heaviest edge."""
    heaviest = 0.0
    for edge in range(starts[node], min(starts[node] + 1, starts[node + 1])):
        heaviest = weights[edge]
    return min(links[p], links[p + 1]) < LOOSE * heaviest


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
    """Return about how much a move would change the criterion.

    Only the heaviest edges of the nodes near the cuts count, as those of others seldom span one.
    """
    a = move[0]
    b = move[1]
    c = move[2]
    total = 0.0
    reach = NEIGHBOURS // 2
    for first, stop in ((a, b), (b, c)):
        p = first
        while p < stop:
            node = order[p]
            to = _destination(p, move)
            last = min(starts[node] + NEIGHBOURS, starts[node + 1])
            for edge in range(uint64(starts[node]), uint64(last)):
                q = place[uint64(ends[edge])]
                if q < first or q >= stop:
                    now, then = uint64(abs(p - q)), uint64(abs(to - _destination(q, move)))
                    # An edge between the two pieces is seen from both its ends.
                    share = 0.5 if a <= q < c else 1.0
                    total += weights[edge] * (costs[then] - costs[now]) * share
            # Skip the middle of a long piece.
            p = max(p + 1, stop - reach) if p + 1 == first + reach else p + 1
    return total


@compiled
def _exact_change(between: np.ndarray, by_gap: np.ndarray, move: Move) -> float:
    """Return how much a move would change the criterion, from all edges that it affects.

    `between` has the weights in the present order, and `by_gap[n + d]` the cost of a signed gap d.
    """
    n, (a, b, c, _, turn_second) = len(between), move
    sums = np.zeros(n, np.float32)  # a sum for each column lets the loop vectorise
    total = 0.0
    for p in range(a, c):
        to = _destination(p, move)
        second = b if p < b else c
        # Each pair with what lies before the pieces, in the second piece, and behind them.
        for first, stop, turned in ((0, a, False), (second, c, turn_second), (c, n, False)):
            gap = _destination(first, move) - to
            now, then = uint64(n + first - p), uint64(n - gap if turned else n + gap)
            for k in range(uint64(stop - first)):
                sums[k] += between[p, uint64(first) + k] * (by_gap[then + k] - by_gap[now + k])
    for q in range(n):
        total += sums[q]
    return total


@compiled
def _lay_out(
    starts: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    place: np.ndarray,
    first: int,
    stop: int,
    between: np.ndarray,
) -> None:
    """Bring the matrix `between` up to date, after the places from `first` to `stop` changed.

    It holds the weights in the present order, and is empty for a large graph.
    """
    for p in range(first, min(stop, len(between))):
        for q in range(len(between)):
            between[p, q] = 0
        for edge in range(starts[order[p]], starts[order[p] + 1]):
            between[p, place[ends[edge]]] = weights[edge]
    for q in range(len(between)):
        for p in range(first, first if first <= q < stop else stop):
            between[q, p] = between[p, q]


@compiled
def _destination(p: int, move: Move) -> int:
    """Return the place to which a move takes the node in place p."""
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
    """Return the weight between the nodes in places p and q, if it is among their heaviest.

    A place beyond either end gives 0.
    """
    inside = (0 <= p < len(order)) & (0 <= q < len(order))
    # Multiplying by `inside` does the work of a branch, which would keep the loop scalar.
    node = order[p * inside]
    other = order[q * inside]
    found = 0
    weight = 0.0
    for k in range(uint64(min(NEIGHBOURS * inside, starts[node + 1] - starts[node]))):
        found += np.int32(k + 1) * (ends[uint64(starts[node]) + k] == other)  # this vectorises
    for edge in range(starts[node] + max(found - 1, 0), starts[node] + found):
        weight = weights[edge]
    return weight
