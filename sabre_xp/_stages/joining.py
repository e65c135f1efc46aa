"""Join chains of items end to end, reading the matrix by rows. Runs on the host.

Chain c has its head at end 2c and its tail at end 2c + 1.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from .._backend import map_blocks, spans, transposed
from .._progress import stage

JOINED_SHARE = 0.3  # of the ends are tried in a round, so weak links wait for more evidence
FORCED_SHARE = 0.02  # are joined in any case: near a hub few matches are mutual
BLOCK_ENTRIES = 2**19
KEPT_ENTRIES = 2**23  # a larger table of affinities is not stored, and its rows are computed twice

RowReader = Callable[[np.ndarray], np.ndarray]


@stage("chain")
def join(rows: RowReader, chains: list[np.ndarray], decay: float, depth: int) -> np.ndarray:
    """Join the ends that are each other's best match, round after round, into one order."""
    while len(chains) > 1:
        joined, free = [], np.ones(len(chains), dtype=bool)
        for end, other in _matches(_Ends(rows, chains, decay, depth)):
            first, second = chains[end // 2], chains[other // 2]
            joined.append(np.r_[first[:: 1 if end % 2 else -1], second[:: -1 if other % 2 else 1]])
            free[[end // 2, other // 2]] = False
        chains = joined + [chain for chain, left in zip(chains, free) if left]
    return chains[0]


class _Ends:
    """An end is a weighted mean of up to `depth` items, of which the kth counts k^-`decay`."""

    def __init__(self, rows: RowReader, chains: list[np.ndarray], decay: float, depth: int) -> None:
        items, lengths = np.concatenate(chains), np.array([len(chain) for chain in chains])
        owner = np.repeat(np.arange(len(chains)), lengths)
        before = np.arange(len(items)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        ends, k = np.r_[2 * owner, 2 * owner + 1], np.r_[before + 1.0, lengths[owner] - before]
        weights = k**-decay * (k <= depth)
        weights = (weights / np.bincount(ends, weights)[ends]).astype(np.float32)
        self._means = sparse.csr_array((weights, (ends, np.r_[items, items])))
        self._means.eliminate_zeros()
        self._rows, self._block = rows, max(2, BLOCK_ENTRIES // len(items))
        self._table: np.ndarray | None = None
        self.count = 2 * len(chains)

    def strengths(self) -> np.ndarray:
        """The affinity of each end with its best match."""
        if self.count**2 <= KEPT_ENTRIES:
            self._table = self._over_all(self._affinities)
            return self._table.max(axis=1)
        return self._over_all(lambda ends: self._affinities(ends).max(axis=1))

    def each(self, ends: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each of these ends, with its affinities."""
        for some in self._blocks(ends):
            rows = self._affinities(some) if self._table is None else self._table[some]
            yield from zip(some.tolist(), rows)

    def _over_all(self, work: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        blocks = self._blocks(np.arange(self.count))
        return np.concatenate(list(map_blocks(work, blocks, blocks[0])))

    def _blocks(self, ends: np.ndarray) -> list[np.ndarray]:
        return [ends[some] for some in spans(len(ends), self._block)]

    def _affinities(self, ends: np.ndarray) -> np.ndarray:
        """A row for each of these ends: its mean entry with every end of another chain."""
        means = self._means[ends]
        members = self._blocks(np.unique(means.indices))
        rows = sum(means[:, some] @ self._rows(some) for some in members)
        affinities = transposed(self._means @ transposed(rows))
        affinities[np.arange(len(ends)), [ends, ends ^ 1]] = -np.inf
        return affinities


def _matches(ends: _Ends) -> list[tuple[int, int]]:
    """Pairs of ends to join, with no chain in two of them."""
    strength = ends.strengths()
    candidates = np.argsort(-strength, kind="stable")[: max(1, int(JOINED_SHARE * ends.count))]
    best = strength - 1e-6 * np.abs(strength).max()  # the two ways round differ by rounding
    taken = np.zeros(ends.count, dtype=strength.dtype)
    pairs: list[tuple[int, int]] = []
    for mutual in (True, False):
        for end, affinity in ends.each(candidates[taken[candidates] == 0]):
            if not mutual and len(pairs) > FORCED_SHARE * ends.count:
                break
            if taken[end]:
                continue
            other = int((affinity + taken).argmax())
            least = max(best[end], best[other]) if mutual else -np.inf
            if affinity[other] + taken[other] > least:
                pairs.append((end, other))
                taken[[end, end ^ 1, other, other ^ 1]] = -np.inf
    return pairs
