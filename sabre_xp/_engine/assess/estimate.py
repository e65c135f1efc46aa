"""What a method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..._errors import InputError
from ..._orders import inverse, ranks
from ..refine import Guide
from .moves import Moves


@dataclass(frozen=True)
class Estimate:
    """An order and what is known of its errors, on the host.

    Each item has a real-valued `position`, its standard error `spread`, and a group. `rings` says
    of each group whether it closes. `links` has a value for each join, first to last, and `seam`
    that of the weakest join that closes a ring. `noise` is the share of the items in groups that
    show no order, and `parted` says that some have no link. If `branched`, some are arms, which
    meet where they have the same number among the `junctions` at their two ends.
    The `guides` place new items, whose errors are to be multiplied by `caution`.
    """

    position: np.ndarray
    spread: np.ndarray
    groups: np.ndarray
    rings: np.ndarray
    links: np.ndarray
    stability: float
    noise: float = 0.0
    parted: bool = False
    guides: tuple[Guide, ...] = ()
    caution: float = 1.0
    branched: bool = False
    seam: float = 1.0
    junctions: np.ndarray | None = None
    moves: Moves | None = None

    @classmethod
    def exact(cls, order: np.ndarray, ring: bool = False) -> "Estimate":
        n = len(order)
        groups, links = np.zeros(n, np.int64), np.ones(max(n - 1, 0))
        position, spread = inverse(order).astype(float), np.zeros(n)
        guide = Guide(np.arange(n), position, spread, ring)
        return cls(position, spread, groups, np.array([ring]), links, 1.0, guides=(guide,))

    @classmethod
    def unknown(cls, n: int) -> "Estimate":
        blank = cls.exact(np.arange(n))
        position, spread = np.full(n, (n - 1) / 2), np.full(n, np.inf)
        return replace(
            blank, position=position, spread=spread, links=0 * blank.links, stability=0.0, guides=()
        )

    @property
    def order(self) -> np.ndarray:
        return self.moves.order if self.moves else np.argsort(self.position, kind="stable")

    @property
    def rank(self) -> np.ndarray:
        return inverse(self.order)

    @property
    def ends(self) -> np.ndarray:
        """The junctions, of which a group that meets no other has two of its own."""
        own = np.arange(2 * len(self.rings)).reshape(-1, 2)
        return own if self.junctions is None else self.junctions

    @property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """The first place of each group and its length, without the blank items."""
        placed, n = np.isfinite(self.spread), len(self.spread)
        first, stop = np.full((2, len(self.rings)), [[n], [0]])
        groups, rank = self.groups[placed], self.rank[placed]
        np.minimum.at(first, groups, rank)
        np.maximum.at(stop, groups, rank + 1)
        return np.minimum(first, stop), np.maximum(stop - first, 0)

    @property
    def circular(self) -> bool:
        return bool(self.rings[np.argmax(np.bincount(self.groups))])

    def aligned_with(self, reference: np.ndarray) -> "Estimate":
        """Reversed, if it runs against `reference`. With no trend, the lower end index leads."""
        n, order = len(reference), self.order
        trend = (ranks(self.position) - (n - 1) / 2) @ (ranks(reference) - (n - 1) / 2)
        return self if trend > 0 or (trend == 0 and order[0] <= order[-1]) else self._turned()

    def reversed(self) -> "Estimate":
        """The mirror image, also in its ties and in where it puts new items."""
        return replace(self._turned(), moves=(self.moves or Moves.none(self.order)).reversed())

    def _turned(self) -> "Estimate":
        return replace(
            self,
            position=len(self.position) - 1 - self.position,
            groups=self.groups.max() - self.groups,
            rings=self.rings[::-1],
            links=self.links[::-1],
            junctions=self.ends[::-1, ::-1],
        )

    def in_parts(self, labels: np.ndarray, branched: bool) -> "Estimate":
        """With these groups or arms, which are numbered only if the order keeps each together."""
        marked = replace(self, parted=not branched, branched=branched)
        changes = np.diff(labels[self.order]) != 0
        if changes.sum() > labels.max():
            return marked
        groups = np.append(0, np.cumsum(changes))[inverse(self.order)]
        rings = np.zeros(groups.max() + 1, bool)
        links = self.links * ~changes
        return replace(marked, groups=groups, rings=rings, links=links, junctions=None)

    def expanded(self, kinds: np.ndarray) -> "Estimate":
        """From one item of each kind to all items. Copies tie at the middle of their places."""
        sizes, order = np.bincount(kinds), self.order
        stops, links = np.cumsum(sizes[order]), np.ones(len(kinds) - 1)
        links[stops[:-1] - 1] = self.links
        middles = (stops - (sizes[order] + 1) / 2)[inverse(order)]
        spread = np.hypot(self.spread * sizes.mean(), (sizes - 1) / np.sqrt(12))
        position, groups = middles[kinds], self.groups[kinds]
        guides = tuple(guide.among(np.unique(kinds, return_index=True)[1]) for guide in self.guides)
        return replace(
            self, position=position, spread=spread[kinds], groups=groups, links=links, guides=guides
        )

    def resampled(self, position: np.ndarray, spread: np.ndarray) -> "Estimate":
        """The order of other items, which stand at these positions among the present ones."""
        placed = np.isfinite(spread)
        if not placed.all():
            rest = (
                self.resampled(position[placed], spread[placed])
                if placed.any()
                else self.unknown(0)
            )
            return rest.with_blanks(~placed)
        ordered, n = np.sort(position), len(self.position)
        below, above = (np.searchsorted(ordered, position, side) for side in ("left", "right"))
        places = np.clip(ordered.round(), 0, n - 1).astype(np.int64)
        used, groups = np.unique(self.groups[self.order][places], return_inverse=True)
        stretch = np.maximum(_density(ordered, position, spread), len(position) / n)
        return replace(
            self,
            position=(below + above - 1) / 2,
            spread=spread * stretch,
            groups=groups[below],
            rings=self.rings[used],
            links=self.links_between(ordered),
            guides=(),
            junctions=self.ends[used],
            moves=None,
        )

    def links_between(self, ordered: np.ndarray) -> np.ndarray:
        """For the joins of items at these rising positions: the weakest link that each spans."""
        places = np.clip(ordered.round(), 0, len(self.links)).astype(np.int64)
        spanned = np.minimum.reduceat(np.append(self.links, 1), places)[:-1]
        inside = np.maximum(np.append(self.links, 0), np.append(0, self.links))[places[1:]]
        return np.where(np.diff(places) > 0, spanned, inside)

    def with_blanks(self, blank: np.ndarray) -> "Estimate":
        """The same for more items, of which the `blank` ones come last, and could be anywhere."""
        if not blank.any():
            return self
        blanks = np.flatnonzero(blank), self.unknown(blank.sum())
        return self._with_ends([(np.flatnonzero(~blank), self), blanks], groups_before=0)

    def flanked(self, items: np.ndarray, before: np.ndarray, after: np.ndarray) -> "Estimate":
        """Return this order of some `items`, with others at its ends that could be anywhere."""

        def flank(count: int) -> Estimate:
            line = self.exact(np.arange(count))
            spread = np.full(count, len(items) / 2)
            return replace(line, spread=spread, links=0 * line.links, guides=())

        parts = [(before, flank(len(before))), (items, self), (after, flank(len(after)))]
        return self._with_ends(parts, groups_before=1 if len(before) else 0)

    def _with_ends(
        self, parts: list[tuple[np.ndarray, "Estimate"]], groups_before: int
    ) -> "Estimate":
        """Return the `parts` in turn, of which this is one. The others join its outer groups."""
        whole = concatenate([part for part in parts if len(part[0])])
        return replace(
            self,
            position=whole.position,
            spread=whole.spread,
            groups=np.clip(whole.groups - groups_before, 0, len(self.rings) - 1),
            links=whole.links,
            guides=whole.guides,
        )

    def interval(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Each item's lowest and highest place, which stop at its group's ends or wrap round."""
        rank, ordered = self.rank, np.sort(self.position)
        reach = _reach(self.spread, level)
        # Tied items could stand anywhere in their run of places.
        low = np.minimum(np.round(rank - reach), np.searchsorted(ordered, self.position, "left"))
        high = np.maximum(
            np.round(rank + reach), np.searchsorted(ordered, self.position, "right") - 1
        )
        return self._within_groups(low, high, self.groups, np.isinf(self.spread))

    def interval_at(
        self, position: np.ndarray, spread: np.ndarray, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same for new items, which stand between the places."""
        reach, last = _reach(spread, level), len(self.position) - 1
        groups = self.groups[self.order[np.clip(position.round(), 0, last).astype(np.int64)]]
        ends = (
            np.round(position - np.maximum(reach, 0.51)),
            np.round(position + np.maximum(reach, 0.51)),
        )
        return self._within_groups(*ends, groups, np.isinf(spread))

    def _within_groups(
        self, low: np.ndarray, high: np.ndarray, groups: np.ndarray, anywhere: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        firsts, sizes = self.spans
        first, size = firsts[groups], np.maximum(sizes, 1)[groups]
        wraps = self.rings[groups] & (high - low + 1 < size)
        whole = self.rings[groups] & ~wraps
        ends = [
            np.where(
                wraps, (end - first) % size, np.clip(np.where(whole, far, end - first), 0, size - 1)
            )
            for end, far in ((low, 0), (high, size))
        ]
        low, high = (
            np.where(anywhere, far, first + end)
            for end, far in zip(ends, (0, len(self.groups) - 1))
        )
        return low.astype(np.int64), high.astype(np.int64)


def concatenate(
    parts: Sequence[tuple[np.ndarray, Estimate]], parents: np.ndarray | None = None
) -> Estimate:
    """One estimate from those of disjoint sets of items, which follow as groups.

    With `parents` they are arms, each of which begins where its parent ends. The first has -1.
    """
    sizes = [len(items) for items, _ in parts]
    (position, spread), groups = np.empty((2, sum(sizes))), np.empty(sum(sizes), np.int64)
    start = count = 0
    for items, part in parts:
        position[items] = start + _within_half_a_place(part.position)
        spread[items], groups[items] = part.spread, count + part.groups
        start, count = start + len(items), count + len(part.rings)
    rings = np.concatenate([part.rings for _, part in parts])
    links = np.concatenate([np.append(0, part.links) for _, part in parts])[1:]
    stability, noise = np.average([(p.stability, p.noise) for _, p in parts], axis=0, weights=sizes)
    guides = tuple(guide.among(items) for items, part in parts for guide in part.guides)
    arms = parents is not None
    return Estimate(
        position=position,
        spread=spread,
        groups=groups,
        rings=rings,
        links=links,
        stability=float(stability),
        noise=float(noise),
        parted=count > 1 and not arms,
        branched=arms or any(part.branched for _, part in parts),
        guides=guides,
        seam=min(part.seam for _, part in parts),
        junctions=_junctions([part for _, part in parts], parents),
    )


def _within_half_a_place(position: np.ndarray) -> np.ndarray:
    """Return the positions with those beyond the ends drawn in. Clipping would tie them."""
    inside = np.clip(position, 0, len(position) - 1)
    excess = position - inside
    return inside + 0.49 * excess / (0.49 + np.abs(excess))


def _junctions(parts: list[Estimate], parents: np.ndarray | None) -> np.ndarray:
    stops = np.cumsum([len(part.rings) for part in parts])
    firsts = np.append(0, stops[:-1])
    if parents is None:
        highest = np.cumsum([part.ends.max() + 1 for part in parts])
        return np.vstack([part.ends + used for part, used in zip(parts, np.append(0, highest))])
    # Group g ends at junction g + 1, and an arm that fell into several groups is a chain of them.
    begins = np.arange(stops[-1])
    begins[firsts] = np.where(parents < 0, 0, stops[parents])
    return np.c_[begins, np.arange(stops[-1]) + 1]


def _reach(spread: np.ndarray, level: float) -> np.ndarray:
    if not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    return NormalDist().inv_cdf(0.5 + level / 2) * np.minimum(spread, 1e12)


def _density(ordered: np.ndarray, position: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Items for each place, within two standard errors of each position."""
    reach = 2 * spread + 0.5
    return (ordered.searchsorted(position + reach) - ordered.searchsorted(position - reach) - 1) / (
        2 * reach
    )
