"""What a method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from .._stages.orders import inverse, ranks

VAGUE = 0.06  # a typical standard error above this share of n is what pure noise gives


class Doubt(Enum):
    """A reason not to trust the order, as the warning words it."""

    BACKWARDS = (
        'The matrix looks like the opposite of what `kind` says. Pass kind="distance" if small '
        'entries mean close items, and kind="similarity" if large ones do.'
    )
    CONSTANT = "The matrix is constant off its diagonal, so every order is as good as any other."
    UNDECIDED = (
        "The thresholds decide nothing: every comparison is 0. The theorem's deltas exceed all "
        "distances at any practical n. Pass deltas=None to calibrate them from the data."
    )
    UNLINKED = (
        "The items fall into unlinked groups. Each group is contiguous and ordered inside, but the "
        "sequence and direction of the groups mean nothing."
    )
    CIRCLE = "The items form a circle, not a line. The order is that circle, cut open at one point."
    NOISE = "No order stands out from the noise: most items fit a wide range of places."


@dataclass(frozen=True)
class Estimate:
    """Each item's real-valued place and its standard error, on the host.

    `groups` numbers unlinked groups, first to last, that have yet to be ordered one by one.
    """

    position: np.ndarray
    spread: np.ndarray
    doubts: frozenset[Doubt] = frozenset()
    groups: np.ndarray | None = None

    @classmethod
    def exact(cls, order: np.ndarray) -> "Estimate":
        return cls(inverse(order).astype(float), np.zeros(len(order)))

    @classmethod
    def unknown(cls, n: int) -> "Estimate":
        return cls(np.full(n, (n - 1) / 2), np.full(n, np.inf))

    @property
    def order(self) -> np.ndarray:
        return np.argsort(self.position, kind="stable")

    def doubting(self, doubt: Doubt, applies: bool = True) -> "Estimate":
        return replace(self, doubts=self.doubts | {doubt}) if applies else self

    def aligned_with(self, reference: np.ndarray) -> "Estimate":
        """Reversed, if it runs against `reference`. With no trend, the lower end index leads."""
        n, order = len(reference), self.order
        trend = (ranks(self.position) - (n - 1) / 2) @ (ranks(reference) - (n - 1) / 2)
        against = trend < 0 or (trend == 0 and order[0] > order[-1])
        return replace(self, position=n - 1 - self.position) if against else self


def is_vague(spread: np.ndarray) -> bool:
    return bool(np.median(spread) > max(VAGUE * len(spread), 0.5))


def concatenate(parts: Sequence[tuple[np.ndarray, Estimate]]) -> Estimate:
    """One estimate from those of disjoint sets of items, which follow each other."""
    n = sum(len(items) for items, _ in parts)
    position, spread, start = np.empty(n), np.empty(n), 0
    for items, part in parts:
        position[items] = start + np.clip(part.position, -0.49, len(items) - 0.51)
        spread[items] = part.spread
        start += len(items)
    return Estimate(position, spread, frozenset().union(*(part.doubts for _, part in parts)))
