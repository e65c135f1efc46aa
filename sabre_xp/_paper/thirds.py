"""Stage 3: decide each open pair from a third of the items that holds neither of the two.

The items of that third are the pair's witnesses. Its two rows are compared over the witnesses
that stage 2 put on the left of both, and over those on the right of both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._backend import Array, indices, like, map_blocks, namespace, row_blocks, to_host
from .._kernels import scattered, taken, transposed
from .._kernels.bits import packed, transposed_bits, unpacked
from .._orders import ranks
from .._progress import stage
from .comparisons import Comparisons, evaluate_comparison, side_sums
from .distances import row_distances

# Items on each side of a tile of pairs. Fewer slow the products, and more share fewer witnesses.
FIRST_ITEMS, SECOND_ITEMS = 256, 512
# For two items in these thirds, the third of their witnesses: the lowest that holds neither.
WITNESS_THIRD = np.array([[1, 2, 1], [2, 0, 0], [1, 0, 0]])

ColumnReader = Callable[[np.ndarray], Array]  # from some items to their columns of A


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
    proxies: dict[int, Array]

    @classmethod
    @stage("comparison sums")
    def of(cls, parts: np.ndarray, distances: Array, delta4: float) -> "Thirds":
        """Return the tripartition `parts` with each item's proxies."""
        if delta4 == 0:
            return cls(parts, delta4, {})
        xp = namespace(distances)
        n = len(parts)
        thirds = np.unique(parts).tolist()
        members = [like(distances, np.flatnonzero(parts == third)) for third in thirds]

        def nearest(rows: slice) -> list[Array]:
            block = distances[rows, :]
            return [xp.argmin(xp.take(block, items, axis=1), axis=1) for items in members]

        blocks = map_blocks(nearest, row_blocks(distances, n, n), distances)
        return cls(parts, delta4, dict(zip(thirds, map(xp.concat, zip(*blocks)))))


@stage("comparison sums")
def decide_by_thirds(
    known: Comparisons, thirds: Thirds, read_columns: ColumnReader, threshold: float
) -> Comparisons:
    """Return what the paper's Re-evaluate Comparisons adds to the `known` ones (H-tilde)."""
    xp, n, parts = namespace(known.left), known.n, thirds.parts
    rank = ranks(known.row_sums())
    left, right = xp.zeros_like(known.left), xp.zeros_like(known.right)
    for third in np.unique(parts).tolist():
        items = np.flatnonzero(parts != third)
        if not len(items):
            continue
        # In this rough order, a block of items has its open pairs with few others.
        items = items[np.argsort(rank[items])]
        evidence = _Evidence.of(third, thirds, known, read_columns)
        # The pairs whose witnesses these are. An item's row of them depends only on its own third.
        served_by_third = like(left, packed(WITNESS_THIRD[:, parts] == third))
        served = taken(served_by_third, parts, axis=0)
        open_pairs = served & ~(known.left | known.right)
        decide = partial(_decide_block, evidence, open_pairs, rank, threshold)
        blocks = [items[rows] for rows in row_blocks(evidence.values, len(items), n, FIRST_ITEMS)]
        verdicts = list(map_blocks(decide, blocks, left))
        left |= scattered(xp.concat([block.left for block in verdicts]), items, n, axis=0)
        right |= scattered(xp.concat([block.right for block in verdicts]), items, n, axis=0)
        del evidence, decide  # before the next third's is made
    return Comparisons(left, right).aggregated()


@dataclass(frozen=True)
class _Evidence:
    """One third's columns of A, and the bits of the columns that each item may use on each side.

    An item may use more of them as the `second` of a pair than as the `first`, whose proxy must
    also be delta4 from the witness.
    """

    values: Array
    first: Comparisons
    second: Comparisons

    @classmethod
    def of(
        cls, third: int, thirds: Thirds, known: Comparisons, read_columns: ColumnReader
    ) -> "_Evidence":
        """Return the evidence of one third, by stage 1 on that third alone if delta4 needs it."""
        n = known.n
        witnesses = np.flatnonzero(thirds.parts == third)
        values = transposed(read_columns(witnesses).T)  # laid out for reading by rows
        # A witness is on an item's left if the item is on the witness's right.
        left = transposed_bits(taken(known.right, witnesses, axis=0), n)
        right = transposed_bits(taken(known.left, witnesses, axis=0), n)
        sides = Comparisons(left, right)
        if not thirds.proxies:
            return cls(values, sides, sides)
        distances = row_distances(taken(values, witnesses, axis=0), n * n / len(witnesses))
        is_apart = packed(distances >= thirds.delta4)
        apart = namespace(values).take(is_apart, thirds.proxies[third], axis=0)
        return cls(values, Comparisons(left & apart, right & apart), sides)

    def sums(self, firsts: np.ndarray, seconds: np.ndarray) -> tuple[Array, Array]:
        """Return the left and the right sum for each of `firsts` with each of `seconds`."""
        xp, width = namespace(self.values), self.values.shape[1]
        rows, other_rows = like(self.values, firsts), like(self.values, seconds)
        first, second = (xp.take(self.values, each, axis=0) for each in (rows, other_rows))

        def on_side(first_bits: Array, second_bits: Array) -> Array:
            first_mask = unpacked(xp.take(first_bits, rows, axis=0), width)
            second_mask = unpacked(xp.take(second_bits, other_rows, axis=0), width)
            return _tile_sums(first, first_mask, second, second_mask)

        return (
            on_side(self.first.left, self.second.left),
            on_side(self.first.right, self.second.right),
        )


def _decide_block(
    evidence: _Evidence, open_pairs: Array, rank: np.ndarray, threshold: float, firsts: np.ndarray
) -> Comparisons:
    """Return the verdicts on the open pairs i < j for each i in `firsts`, a row for each."""
    xp, n = namespace(open_pairs), len(rank)
    is_later = like(open_pairs, firsts)[:, None] < indices(open_pairs, 0, n)
    wanted = taken(open_pairs, firsts, axis=0) & packed(is_later)
    seconds = np.flatnonzero(to_host(xp.any(unpacked(wanted, n), axis=0)))
    if not len(seconds):
        return Comparisons(wanted, wanted)  # no bit is set
    seconds = seconds[np.argsort(rank[seconds])]
    width = max(len(firsts), evidence.values.shape[1])
    tiles = [
        evaluate_comparison(*evidence.sums(firsts, seconds[some]), threshold)
        for some in row_blocks(evidence.values, len(seconds), width, SECOND_ITEMS)
    ]
    verdicts = Comparisons.of(scattered(xp.concat(tiles, axis=1), seconds, n, axis=1))
    return Comparisons(verdicts.left & wanted, verdicts.right & wanted)


def _tile_sums(first: Array, first_mask: Array, second: Array, second_mask: Array) -> Array:
    """Return `side_sums`, quickly if the items are close to each other.

    Most witnesses then serve all of their pairs or none. The former add one total to each row, and
    only the few others need the products.
    """
    xp = namespace(first)
    serves_all = xp.all(first_mask, axis=0) & xp.all(second_mask, axis=0)
    serves_any = xp.any(first_mask, axis=0) & xp.any(second_mask, axis=0)
    weights = xp.astype(serves_all, first.dtype)
    sums = (first @ weights)[:, None] - second @ weights
    others = np.flatnonzero(to_host(serves_any & ~serves_all))
    if not len(others):
        return sums
    columns = like(first, others)
    parts = (xp.take(part, columns, axis=1) for part in (first, first_mask, second, second_mask))
    return sums + side_sums(*parts)
