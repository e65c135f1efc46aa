"""Stage 3: decide each open pair from a third of the items that holds neither of the two.

The items of that third are the pair's witnesses. Its two rows are compared over the witnesses
that stage 2 put on the left of both, and over those on the right of both.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._backend import Array, map_blocks, namespace, row_blocks, to_device, to_host_together
from .._kernels import take
from .._kernels.bits import above_diagonal, packed, taken_bits, tested
from .._kernels.verdicts import Evidence, verdicts
from .._orders import inverse
from .._progress import stage
from .comparisons import Comparisons
from .distances import row_distances

# For two items in these thirds, the third of their witnesses: the lowest that holds neither.
WITNESS_THIRD = np.array([[1, 2, 1], [2, 0, 0], [1, 0, 0]])

Reader = Callable[[np.ndarray, np.ndarray], Array]  # from witnesses k and items i to A[i, k].T


def tripartition(n: int, seed: int) -> np.ndarray:
    """Return the third of each item, drawn at random and balanced."""
    return np.random.default_rng(seed).permutation(n) % 3


@dataclass(frozen=True)
class Thirds:
    """The third of each item, and all that stage 3 needs of the distances, which can then be freed.

    `proxies[t][i]` is the number, within third t, of the member that is nearest to item i. A
    witness of the pair i < j counts only if it is `delta4` from the proxy of i. With a `delta4` of
    zero all are, so there are no proxies.
    """

    parts: np.ndarray
    delta4: float
    proxies: dict[int, np.ndarray]

    @classmethod
    @stage("comparison sums")
    def of(cls, parts: np.ndarray, distances: Array, delta4: float) -> "Thirds":
        """Return the tripartition `parts` with each item's proxies."""
        if delta4 == 0:
            return cls(parts, delta4, {})
        xp = namespace(distances)
        n = len(parts)
        thirds = np.unique(parts).tolist()
        members = [to_device(distances, np.flatnonzero(parts == third)) for third in thirds]

        def nearest(rows: slice) -> list[Array]:
            block = distances[rows, :]
            return [xp.argmin(xp.take(block, items, axis=1), axis=1) for items in members]

        blocks = map_blocks(nearest, row_blocks(distances, n, n), distances)
        proxies = to_host_together([xp.concat(pieces) for pieces in zip(*blocks)])
        return cls(parts, delta4, dict(zip(thirds, proxies)))


@stage("comparison sums")
def decide_by_thirds(
    known: Comparisons, thirds: Thirds, read: Reader, threshold: float
) -> Comparisons:
    """Return what the paper's Re-evaluate Comparisons adds to the `known` ones (H-tilde)."""
    xp, n = namespace(known.left), known.n
    # By thirds, and in each by the order of stage 2. Open pairs then lie together, and so do the
    # witnesses on each side of an item.
    order = np.lexsort((known.row_sums(), thirds.parts))
    parts = thirds.parts[order]
    open_pairs = ~(known.left | known.right)
    if thirds.proxies:  # the lower item is the first of its pair
        open_pairs = taken_bits(above_diagonal(open_pairs), n, order, order)
    else:  # either may be the first, and so the pairs can fill half as many tiles
        open_pairs = above_diagonal(taken_bits(open_pairs, n, order, order))
    added = Comparisons(xp.zeros_like(open_pairs), xp.zeros_like(open_pairs))
    for third in np.unique(parts).tolist():
        # The pairs whose witnesses these are. An item's row of them depends only on its own third.
        served_by_third = to_device(open_pairs, packed(WITNESS_THIRD[:, parts] == third))
        wanted = open_pairs & take(served_by_third, parts, axis=0)
        found = verdicts(_evidence(third, thirds, known, read, order), wanted, threshold)
        added = Comparisons(*map(xp.bitwise_or, added, found))
    return added.take(n, inverse(order), inverse(order)).aggregated()


def _evidence(
    third: int, thirds: Thirds, known: Comparisons, read: Reader, order: np.ndarray
) -> Evidence:
    """Return the evidence of one third, with both its witnesses and all items in this `order`.

    An item may use fewer witnesses as the first of a pair, as they must then be delta4 from its
    proxy, by stage 1 on that third alone.
    """
    n = known.n
    witnesses = order[thirds.parts[order] == third]
    sides = known.take(n, order, witnesses)
    if not thirds.proxies:
        return Evidence(read(witnesses, order), sides, sides)
    members = np.sort(witnesses)  # stage 1 gives a tie to the lowest item
    distances = row_distances(read(members, members).T, n * n / len(members))
    is_apart = tested(distances, ">=", thirds.delta4)
    proxies = thirds.proxies[third][order]
    apart = taken_bits(is_apart, len(members), proxies, members.searchsorted(witnesses))
    return Evidence(read(witnesses, order), (sides.left & apart, sides.right & apart), sides)
