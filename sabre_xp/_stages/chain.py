"""A start for matrices whose order shows mainly in the strongest entries. Runs on the host."""

from functools import partial

import numpy as np

from .._backend import Array
from .criteria import CLOSED, best_agreement, is_circle, preferred
from .joining import join

# An item k places from an end counts k^-decay. Zero would be average linkage.
BROAD_DECAY = 0.5  # averages away noise
STEEP_DECAY = 2.0  # looks only at the very ends, which is right when far items look alike too
PIECES = 64  # an order is cut once in each of this many stretches
SHORTEST_STRETCH = 6
MISJOINED = 1.1  # moving a few dozen pieces does not make an order this much smoother by chance
MENDS = 3  # times that a method mends and refines again, at most; once nearly always does


def chain_order(values: np.ndarray) -> np.ndarray:
    """Grow chains from single items."""
    return _chained(values, list(np.arange(len(values))[:, None]), BROAD_DECAY)


def mended(values: Array, on_host: np.ndarray, order: np.ndarray) -> np.ndarray | None:
    """A better order made of the pieces of this one, if there is any.

    Refinement straightens a folded start into good pieces, but cannot move a piece as a whole.
    """
    options = [_opened(on_host, order), *_rechainings(on_host, order)]
    best = preferred(options, partial(best_agreement, values), values, MISJOINED)
    return None if best is order else best


def _rechainings(values: np.ndarray, order: np.ndarray) -> list[np.ndarray]:
    """Cut the order at its weakest links, and join the pieces anew."""
    n = len(order)
    links = _links(values, order, max(2, n // (4 * PIECES)))
    stretches = np.array_split(np.arange(1, n), max(1, min(PIECES, n // SHORTEST_STRETCH)))
    pieces = np.split(order, [at[np.argmin(links[at])] for at in stretches])
    return [_chained(values, pieces, decay) for decay in (BROAD_DECAY, STEEP_DECAY)]


def _links(values: np.ndarray, order: np.ndarray, reach: int) -> np.ndarray:
    """For each place in a ring, the mean entry between items before it and those from it on."""
    around = order[(np.arange(len(order))[:, None] + np.arange(-reach, reach)) % len(order)]
    after = around[:, reach:]
    return np.mean([values[around[:, [back]], after].mean(axis=1) for back in range(reach)], axis=0)


def _chained(values: np.ndarray, chains: list[np.ndarray], decay: float) -> np.ndarray:
    return _opened(values, join(values.__getitem__, chains, decay, len(values)))


def _opened(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    """An order that looks like a circle may be a line that was cut in the wrong place."""
    if not is_circle(values, order):
        return order
    links = _links(values, order, max(2, len(order) // PIECES)) - values.mean()
    return np.roll(order, -np.argmin(links)) if links.min() < CLOSED * links[0] else order
