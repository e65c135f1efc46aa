"""An order with its errors and its shape, which is what every method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from .._errors import InputError
from .._options import is_scalar
from .._orders import inverse, ranks
from .new_items import GroupModel


@dataclass(frozen=True)
class Rearrangement:
    """How an order was changed after it was found, so that new items can follow.

    `order` is the new order, with its ties settled, and `found` the old one. What stood at place k
    of the old one now stands at `places[k]`, and runs backwards if `signs[k]` is -1.
    """

    order: np.ndarray
    found: np.ndarray
    places: np.ndarray
    signs: np.ndarray

    @classmethod
    def none(cls, order: np.ndarray) -> "Rearrangement":
        """Return the rearrangement that leaves an order as it is."""
        return cls(order, order, np.arange(len(order), dtype=float), np.ones(len(order), np.int8))

    def reversed(self) -> "Rearrangement":
        """Return this rearrangement, followed by a reversal of the whole order."""
        return Rearrangement(
            self.order[::-1], self.found, len(self.order) - 1 - self.places, -self.signs
        )

    def __call__(self, position: np.ndarray) -> np.ndarray:
        """Return the positions in the new order, for these in the old one."""
        nearest = np.clip(position.round(), 0, len(self.order) - 1).astype(np.int64)
        return self.places[nearest] + self.signs[nearest] * (position - nearest)


@dataclass(frozen=True)
class Estimate:
    """An order and what is known of its errors, on the host.

    Attributes
    ----------
    position, spread, groups
        For each item: its real-valued place, the standard error of that, and its group or arm.
    rings
        For each group, whether it closes into a ring.
    links, seam
        The support for each join, first to last, and for the weakest join that closes a ring.
    stability
        From 0 to 1: how well the order comes back when parts of the data count more or less.
    noise
        The share of the items in groups that show no order.
    has_groups, branched
        Whether some groups have no link to each other, and whether some are arms that meet.
    junctions
        For each group, a number for each of its two ends. Arms meet where they share a number.
    group_models, error_scale
        What places new items, and the factor by which their errors are multiplied.
    rearrangement
        How a reversal, a start or known pairs have changed the order since it was found.
    start, is_reversed
        The items that the caller named as the start, and whether it was reversed since.
    tree
        The clusters whose leaves these are, in SciPy's form, but with children in either order.
    """

    position: np.ndarray
    spread: np.ndarray
    groups: np.ndarray
    rings: np.ndarray
    links: np.ndarray
    stability: float
    noise: float = 0.0
    has_groups: bool = False
    group_models: tuple[GroupModel, ...] = ()
    error_scale: float = 1.0
    branched: bool = False
    seam: float = 1.0
    junctions: np.ndarray | None = None
    rearrangement: Rearrangement | None = None
    start: np.ndarray | None = None
    is_reversed: bool = False
    tree: np.ndarray | None = None

    @classmethod
    def exact(cls, order: np.ndarray, ring: bool = False) -> "Estimate":
        """Return the estimate for an order that is known without error."""
        n = len(order)
        groups = np.zeros(n, np.int64)
        links = np.ones(max(n - 1, 0))
        position = inverse(order).astype(float)
        spread = np.zeros(n)
        group_model = GroupModel(np.arange(n), position, spread, ring)
        return cls(
            position, spread, groups, np.array([ring]), links, 1.0, group_models=(group_model,)
        )

    @classmethod
    def unknown(cls, n: int) -> "Estimate":
        """Return the estimate for n items of which nothing is known. They all tie."""
        blank = cls.exact(np.arange(n))
        position, spread = np.full(n, (n - 1) / 2), np.full(n, np.inf)
        return replace(
            blank,
            position=position,
            spread=spread,
            links=0 * blank.links,
            stability=0.0,
            group_models=(),
        )

    @property
    def order(self) -> np.ndarray:
        """Return the item in each place."""
        if self.rearrangement:
            return self.rearrangement.order
        return np.argsort(self.position, kind="stable")

    @property
    def rank(self) -> np.ndarray:
        """Return the place of each item."""
        return inverse(self.order)

    @property
    def tied_rank(self) -> np.ndarray:
        """Return the place of each item, where items that tie share the middle of their places."""
        kinds = np.unique(self.position, return_inverse=True)[1]
        return (np.bincount(kinds, self.rank) / np.bincount(kinds))[kinds]

    @property
    def ends(self) -> np.ndarray:
        """Return the two junctions of each group. One that meets no other has two of its own."""
        own = np.arange(2 * len(self.rings)).reshape(-1, 2)
        return own if self.junctions is None else self.junctions

    @property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first place of each group and its length, without the blank items."""
        placed = np.isfinite(self.spread)
        groups, rank = self.groups[placed], self.rank[placed]
        first, stop = np.full(len(self.rings), len(placed)), np.full(len(self.rings), 0)
        np.minimum.at(first, groups, rank)
        np.maximum.at(stop, groups, rank + 1)
        return np.minimum(first, stop), np.maximum(stop - first, 0)

    @property
    def circular(self) -> bool:
        """Return whether the largest group is a ring."""
        return bool(self.rings[np.argmax(np.bincount(self.groups))])

    def aligned_with(self, reference: np.ndarray) -> "Estimate":
        """Return the estimate in the direction in which `reference` rises.

        If it neither rises nor falls, the end with the lower index comes first.
        """
        n, order = len(reference), self.order
        trend = (ranks(self.position) - (n - 1) / 2) @ (ranks(reference) - (n - 1) / 2)
        return self if trend > 0 or (trend == 0 and order[0] <= order[-1]) else self._turned()

    def reversed(self) -> "Estimate":
        """Return the mirror image, also in its ties and in where it puts new items."""
        return replace(
            self._turned(),
            rearrangement=(self.rearrangement or Rearrangement.none(self.order)).reversed(),
            is_reversed=not self.is_reversed,
        )

    def _turned(self) -> "Estimate":
        """Return the estimate with its positions, groups and links the other way round."""
        return replace(
            self,
            position=len(self.position) - 1 - self.position,
            groups=self.groups.max() - self.groups,
            rings=self.rings[::-1],
            links=self.links[::-1],
            junctions=self.ends[::-1, ::-1],
        )

    def in_parts(self, labels: np.ndarray, branched: bool) -> "Estimate":
        """Return the estimate with these groups or arms.

        They are numbered only if the order keeps each of them together.
        """
        marked = replace(self, has_groups=not branched, branched=branched)
        changes = np.diff(labels[self.order]) != 0
        if changes.sum() > labels.max():
            return marked
        groups = np.append(0, np.cumsum(changes))[inverse(self.order)]
        rings = np.zeros(groups.max() + 1, bool)
        links = self.links * ~changes
        return replace(marked, groups=groups, rings=rings, links=links, junctions=None)

    def expanded(self, kinds: np.ndarray) -> "Estimate":
        """Return the order of all items, where item i is a copy of the present item `kinds[i]`.

        Copies tie at the middle of their places.
        """
        sizes = np.bincount(kinds)
        order = self.order
        stops = np.cumsum(sizes[order])
        links = np.ones(len(kinds) - 1)
        links[stops[:-1] - 1] = self.links
        middles = (stops - (sizes[order] + 1) / 2)[inverse(order)]
        spread = np.hypot(self.spread * sizes.mean(), (sizes - 1) / np.sqrt(12))
        firsts = np.unique(kinds, return_index=True)[1]
        return replace(
            self,
            position=middles[kinds],
            spread=spread[kinds],
            groups=self.groups[kinds],
            links=links,
            group_models=tuple(model.among(firsts) for model in self.group_models),
        )

    def resampled(self, position: np.ndarray, spread: np.ndarray) -> "Estimate":
        """Return the order of other items, which stand at these positions in the present order."""
        placed = np.isfinite(spread)
        if not placed.any() and len(placed):
            return self.unknown(0).with_blanks(~placed)
        if not placed.all():
            return self.resampled(position[placed], spread[placed]).with_blanks(~placed)
        ordered = np.sort(position)
        n = len(self.position)
        below = np.searchsorted(ordered, position, "left")
        above = np.searchsorted(ordered, position, "right")
        places = np.clip(ordered.round(), 0, n - 1).astype(np.int64)
        used, groups = np.unique(self.groups[self.order][places], return_inverse=True)
        # An error of one old place is as many new places as there are new items in it.
        stretch = np.maximum(_density(ordered, position, spread), len(position) / n)
        return replace(
            self,
            position=(below + above - 1) / 2,
            spread=spread * stretch,
            groups=groups[below],
            rings=self.rings[used],
            links=self.links_between(ordered),
            group_models=(),
            junctions=self.ends[used],
            rearrangement=None,
        )

    def links_between(self, ordered: np.ndarray) -> np.ndarray:
        """Return the weakest link between each two neighbours of these rising positions.

        Two positions in one place get the better link of that place.
        """
        places = np.clip(ordered.round(), 0, len(self.links)).astype(np.int64)
        spanned = np.minimum.reduceat(np.append(self.links, 1), places)[:-1]
        inside = np.maximum(np.append(self.links, 0), np.append(0, self.links))[places[1:]]
        return np.where(np.diff(places) > 0, spanned, inside)

    def with_blanks(self, blank: np.ndarray) -> "Estimate":
        """Return the order of more items, of which the `blank` ones come last.

        They could be anywhere, so their errors are infinite.
        """
        if not blank.any():
            return self
        blanks = np.flatnonzero(blank), self.unknown(blank.sum())
        return self._with_ends([(np.flatnonzero(~blank), self), blanks], groups_before=0)

    def flanked(self, items: np.ndarray, before: np.ndarray, after: np.ndarray) -> "Estimate":
        """Return this order of some `items`, with others at its ends that could be anywhere."""

        def flank(count: int) -> Estimate:
            line = self.exact(np.arange(count))
            spread = np.full(count, len(items) / 2)
            return replace(line, spread=spread, links=0 * line.links, group_models=())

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
            group_models=whole.group_models,
        )

    def interval(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each item's lowest and highest place, inside its group or wrapped round it."""
        rank = self.rank
        ordered = np.sort(self.position)
        reach = _reach(self.spread, level)
        # Tied items could stand anywhere in their run of places.
        first_tied = np.searchsorted(ordered, self.position, "left")
        last_tied = np.searchsorted(ordered, self.position, "right") - 1
        low = np.minimum(np.round(rank - reach), first_tied)
        high = np.maximum(np.round(rank + reach), last_tied)
        return self._within_groups(low, high, self.groups, np.isinf(self.spread))

    def interval_at(
        self, position: np.ndarray, spread: np.ndarray, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest place of new items at these positions."""
        reach = np.maximum(_reach(spread, level), 0.51)  # a new item stands between two places
        places = np.clip(position.round(), 0, len(self.position) - 1).astype(np.int64)
        low, high = np.round(position - reach), np.round(position + reach)
        return self._within_groups(low, high, self.groups[self.order[places]], np.isinf(spread))

    def _within_groups(
        self, low: np.ndarray, high: np.ndarray, groups: np.ndarray, anywhere: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return these ranges cut to the ends of their `groups`, or wrapped round a ring.

        An item that could be `anywhere` gets the whole order.
        """
        firsts, sizes = self.spans
        first, size = firsts[groups], np.maximum(sizes, 1)[groups]
        wraps = self.rings[groups] & (high - low + 1 < size)
        fills_ring = self.rings[groups] & ~wraps

        def confined(end: np.ndarray, end_of_group: np.ndarray | int) -> np.ndarray:
            on_a_line = np.where(fills_ring, end_of_group, np.clip(end - first, 0, size - 1))
            return first + np.where(wraps, (end - first) % size, on_a_line)

        low = np.where(anywhere, 0, confined(low, 0))
        high = np.where(anywhere, len(self.groups) - 1, confined(high, size - 1))
        return low.astype(np.int64), high.astype(np.int64)


def concatenate(
    parts: Sequence[tuple[np.ndarray, Estimate]], parents: np.ndarray | None = None
) -> Estimate:
    """Return one estimate from those of disjoint sets of items, which follow each other as groups.

    With `parents` they are arms, each of which begins where its parent ends. The first has -1.
    """
    estimates, sizes = [part for _, part in parts], [len(items) for items, _ in parts]
    position, spread = np.empty(sum(sizes)), np.empty(sum(sizes))
    groups = np.empty(sum(sizes), np.int64)
    start = group_count = 0
    for items, part in parts:
        position[items] = start + _within_half_a_place(part.position)
        spread[items] = part.spread
        groups[items] = group_count + part.groups
        start += len(items)
        group_count += len(part.rings)
    values = [(part.stability, part.noise) for part in estimates]
    stability, noise = np.average(values, axis=0, weights=sizes)
    models = [model.among(items) for items, part in parts for model in part.group_models]
    are_arms = parents is not None
    return Estimate(
        position=position,
        spread=spread,
        groups=groups,
        rings=np.concatenate([part.rings for part in estimates]),
        links=np.concatenate([np.append(0, part.links) for part in estimates])[1:],
        stability=float(stability),
        noise=float(noise),
        has_groups=group_count > 1 and not are_arms,
        branched=are_arms or any(part.branched for part in estimates),
        group_models=tuple(models),
        seam=min(part.seam for part in estimates),
        junctions=_junctions(estimates, parents),
    )


def _within_half_a_place(position: np.ndarray) -> np.ndarray:
    """Return the positions with those beyond the ends drawn in. Clipping would tie them."""
    inside = np.clip(position, 0, len(position) - 1)
    excess = position - inside
    return inside + 0.49 * excess / (0.49 + np.abs(excess))


def _junctions(parts: list[Estimate], parents: np.ndarray | None) -> np.ndarray:
    """Return the junctions at the two ends of each group, once these parts follow each other."""
    stops = np.cumsum([len(part.rings) for part in parts])
    firsts = np.append(0, stops[:-1])
    if parents is None:
        highest = np.cumsum([part.ends.max() + 1 for part in parts])
        return np.vstack([part.ends + used for part, used in zip(parts, np.append(0, highest))])
    # Group g ends at junction g + 1, and an arm that fell into several groups is a chain of them.
    begins = np.arange(stops[-1])
    begins[firsts] = np.where(parents < 0, 0, stops[parents])
    return np.c_[begins, np.arange(stops[-1]) + 1]


def require_level(level: float) -> None:
    """Raise unless this can be the level of an interval."""
    if not is_scalar(level) or not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")


def _reach(spread: np.ndarray, level: float) -> np.ndarray:
    """Return half the width of a normal interval of this `level`, for these standard errors."""
    require_level(level)
    return NormalDist().inv_cdf(0.5 + level / 2) * np.minimum(spread, 1e12)


def _density(ordered: np.ndarray, position: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Return the number of other items to a place, within two standard errors of each position."""
    reach = 2 * spread + 0.5
    others = ordered.searchsorted(position + reach) - ordered.searchsorted(position - reach) - 1
    return others / (2 * reach)
