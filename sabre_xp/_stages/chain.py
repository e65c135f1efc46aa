"""A start for matrices whose order shows mainly in the strongest entries. Runs on the host."""

import numpy as np
from scipy import sparse

from .._backend import transposed
from .._progress import stage

END_DECAY = (
    0.5  # an item k places from an end has weight k^-0.5: 0 is average linkage, 1 is erratic
)
JOINED_SHARE = 0.3  # of the ends are considered in a round, so weak links wait for more evidence
FORCED_SHARE = (
    0.02  # are joined in any case: around a hub few matches are mutual, and rounds are dear
)
PIECES = 64
SHORTEST_STRETCH = 6


def chain_order(values: np.ndarray) -> np.ndarray:
    """Grow chains from single items."""
    return _join(values, list(np.arange(len(values))[:, None]))


def rechained(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Cut an order at its weakest links and join the pieces anew, which undoes folds."""
    n = len(order)
    cuts, reach = np.arange(1, n), np.arange(max(2, n // (4 * PIECES)))
    before = order[np.maximum(cuts[:, None] - 1 - reach, 0)]
    after = order[np.minimum(cuts[:, None] + reach, n - 1)]
    links = values[before[:, :, None], after[:, None, :]].mean(axis=(1, 2))
    stretches = np.array_split(cuts, max(1, min(PIECES, n // SHORTEST_STRETCH)))
    return _join(values, np.split(order, [at[np.argmin(links[at - 1])] for at in stretches]))


@stage("chain")
def _join(values: np.ndarray, chains: list[np.ndarray]) -> np.ndarray:
    """Join the ends that are each other's best match, round after round."""
    while len(chains) > 1:
        joined, free = [], np.ones(len(chains), dtype=bool)
        for end, other in _matches(_end_affinities(values, chains)):
            first, second = chains[end // 2], chains[other // 2]
            joined.append(np.r_[first[:: 1 if end % 2 else -1], second[:: -1 if other % 2 else 1]])
            free[[end // 2, other // 2]] = False
        chains = joined + [chain for chain, left in zip(chains, free) if left]
    return chains[0]


def _matches(affinity: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of ends to join, with no chain in two of them."""
    strength = affinity.max(axis=1)
    candidates = np.argsort(-strength, kind="stable")[: max(1, int(JOINED_SHARE * len(strength)))]
    taken = np.zeros(len(strength), dtype=affinity.dtype)
    pairs: list[tuple[int, int]] = []
    for mutual in (True, False):
        for end in candidates:
            if not mutual and len(pairs) > FORCED_SHARE * len(strength):
                break
            if taken[end]:
                continue
            other = np.argmax(affinity[end] + taken)
            best_of_both = (
                affinity[end, other] == strength[end] and affinity[other, end] == strength[other]
            )
            if not taken[other] and end // 2 != other // 2 and (best_of_both or not mutual):
                pairs.append((int(end), int(other)))
                taken[[end, end ^ 1, other, other ^ 1]] = -np.inf
    return pairs


def _end_affinities(values: np.ndarray, chains: list[np.ndarray]) -> np.ndarray:
    """Weighted mean similarities between ends. Chain c has its head at 2c and its tail at 2c + 1."""
    items, lengths = np.concatenate(chains), np.array([len(chain) for chain in chains])
    owner = np.repeat(np.arange(len(chains)), lengths)
    depth = np.arange(len(items)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    ends, weights = (
        np.r_[2 * owner, 2 * owner + 1],
        np.r_[depth + 1.0, lengths[owner] - depth] ** -END_DECAY,
    )
    weights = (weights / np.bincount(ends, weights)[ends]).astype(values.dtype)
    averaging = sparse.csr_array((weights, (ends, np.r_[items, items])))
    affinity = averaging @ transposed(averaging @ values)
    own = np.arange(len(chains))
    affinity.reshape(len(own), 2, len(own), 2)[own, :, own, :] = -np.inf
    return affinity
