"""A start for matrices whose order shows mainly in the strongest entries. Runs on the host."""

import numpy as np
from scipy import sparse

from .._backend import Array, transposed
from .._progress import stage
from .criteria import is_circle, preferred

# An item k places from an end counts k^-decay. Zero would be average linkage.
BROAD_DECAY = 0.5  # averages away noise
STEEP_DECAY = 2.0  # looks only at the very ends, which is right when far items look alike too
JOINED_SHARE = 0.3  # of the ends are tried in a round, so weak links wait for more evidence
FORCED_SHARE = 0.02  # are joined in any case: near a hub few matches are mutual
PIECES = 64  # an order is cut once in each of this many stretches
SHORTEST_STRETCH = 6
MISJOINED = 1.1  # moving a few dozen pieces does not make an order this much smoother by chance
MENDS = 3  # times that a method mends and refines again, at most; once nearly always does


def chain_order(values: np.ndarray) -> np.ndarray:
    """Grow chains from single items."""
    return _join(values, list(np.arange(len(values))[:, None]), BROAD_DECAY)


def mended(values: Array, on_host: np.ndarray, order: np.ndarray) -> np.ndarray | None:
    """A better order made of the pieces of this one, if there is any.

    Refinement straightens a folded start into good pieces, but cannot move a piece as a whole.
    """
    options = [order, *_rechainings(on_host, order)]
    best = preferred(options, values, values, MISJOINED)
    return None if best is order else best


def _rechainings(values: np.ndarray, order: np.ndarray) -> list[np.ndarray]:
    """Cut the order at its weakest links, and join the pieces anew."""
    n = len(order)
    links = _links(values, order, max(2, n // (4 * PIECES)))
    stretches = np.array_split(np.arange(1, n), max(1, min(PIECES, n // SHORTEST_STRETCH)))
    pieces = np.split(order, [at[np.argmin(links[at])] for at in stretches])
    return [_join(values, pieces, decay) for decay in (BROAD_DECAY, STEEP_DECAY)]


def _links(values: np.ndarray, order: np.ndarray, reach: int) -> np.ndarray:
    """For each place in a ring, the mean entry between items before it and those from it on."""
    around = order[(np.arange(len(order))[:, None] + np.arange(-reach, reach)) % len(order)]
    after = around[:, reach:]
    return np.mean([values[around[:, [back]], after].mean(axis=1) for back in range(reach)], axis=0)


@stage("chain")
def _join(values: np.ndarray, chains: list[np.ndarray], decay: float) -> np.ndarray:
    """Join the ends that are each other's best match, round after round."""
    while len(chains) > 1:
        joined, free = [], np.ones(len(chains), dtype=bool)
        for end, other in _matches(_end_affinities(values, chains, decay)):
            first, second = chains[end // 2], chains[other // 2]
            joined.append(np.r_[first[:: 1 if end % 2 else -1], second[:: -1 if other % 2 else 1]])
            free[[end // 2, other // 2]] = False
        chains = joined + [chain for chain, left in zip(chains, free) if left]
    order = chains[0]
    if is_circle(values, order):  # perhaps only a line whose two ends were joined too early
        return np.roll(order, -np.argmin(_links(values, order, max(2, len(order) // PIECES))))
    return order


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


def _end_affinities(values: np.ndarray, chains: list[np.ndarray], decay: float) -> np.ndarray:
    """Weighted mean similarities between ends. Chain c has its head at 2c, its tail at 2c + 1."""
    items, lengths = np.concatenate(chains), np.array([len(chain) for chain in chains])
    owner = np.repeat(np.arange(len(chains)), lengths)
    depth = np.arange(len(items)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    ends, weights = (
        np.r_[2 * owner, 2 * owner + 1],
        np.r_[depth + 1.0, lengths[owner] - depth] ** -decay,
    )
    weights = (weights / np.bincount(ends, weights)[ends]).astype(values.dtype)
    averaging = sparse.csr_array((weights, (ends, np.r_[items, items])))
    affinity = averaging @ transposed(averaging @ values)
    own = np.arange(len(chains))
    affinity.reshape(len(own), 2, len(own), 2)[own, :, own, :] = -np.inf
    return affinity
