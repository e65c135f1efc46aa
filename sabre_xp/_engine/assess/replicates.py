"""Order the summary again with its edges weighed anew, and see what comes back."""

from functools import partial

import numpy as np

from ..._backend import map_blocks
from ..._orders import inverse, signed_gap
from ..graph import Graph, search

REPLICATES = 5  # their median ignores two searches that fail
# An edge weighs this many times more or less: little if it is a mean of independent entries, and
# much if not. No edge vanishes, as a narrow band needs each.
FACTORS = 1.5, 3.0


def replicates(weights: np.ndarray, shared_noise: float, ring: bool) -> list[np.ndarray]:
    """The nodes' places in new searches, from `weights` in the present order.

    The draws depend on neither the seed nor the order's direction, so one order has one verdict.
    """
    m, factor = len(weights), np.interp(shared_noise, (0, 1), FACTORS)
    backwards = weights.max(axis=1) @ (np.arange(m) - (m - 1) / 2) < 0
    again = partial(_replicate, weights[::-1, ::-1] if backwards else weights, factor, ring)
    found = map_blocks(again, np.random.default_rng(0).spawn(REPLICATES), weights)
    return [m - 1 - places[::-1] if backwards else places for places in found]


def _replicate(
    weights: np.ndarray, factor: float, ring: bool, rng: np.random.Generator
) -> np.ndarray:
    raised = rng.integers(2, size=weights.shape, dtype=bool)
    graph = Graph.of(weights * np.where(raised == raised.T, factor**2, 1))
    return aligned(inverse(search(graph, ring, rng)), ring)


def aligned(places: np.ndarray, ring: bool) -> np.ndarray:
    """Each node's place, turned and, in a ring, unwound to lie as near as can be to its number."""
    m, own = len(places), np.arange(len(places))
    options = []
    for moves in (places - own, m - 1 - places - own):
        turn = np.angle(np.exp(2j * np.pi * moves / m).sum()) * m / (2 * np.pi) if ring else 0
        options.append(signed_gap(moves - round(turn), m, ring))
    return own + min(options, key=lambda moves: np.abs(moves).sum())


def agreement(places: np.ndarray, ring: bool) -> float:
    """Kendall's tau, counted from chance. Unwound, even a random ring has a half."""
    m = len(places)
    tau = abs(float(np.triu(np.sign(places - places[:, None])).sum())) / max(m * (m - 1) / 2, 1)
    return max(2 * tau - 1, 0.0) if ring else tau
