"""The result of `sabre`."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._assess import Doubt, Estimate
from ._backend import Array, Backend
from ._errors import InputError
from ._input import Input, matching_order, reordered, unwrap
from ._orders import inverse

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Seriation:
    """An order of n items. Arrays are 0-based, and of the input's array type and device.

    Attributes
    ----------
    order : array of int
        `order[k]` is the item in place k.
    rank : array of int
        `rank[i]` is the place of item i.
    position : array of float
        Real-valued place on the scale of `rank`, with ties kept. For "paper" it is pi-hat minus 1.
    labels : list or None
        The input's labels, first to last.
    method, backend : str
        What was used.
    sigma : float
        The noise level, as given or estimated.
    deltas : tuple of float or None
        The thresholds of "paper".
    reliable : bool
        False if the data do not support one linear order. A `SeriationWarning` said why.
    doubts : tuple of str
        The reasons: "noise", "unstable", "groups", "circle", "constant", "backwards", "undecided".
    groups : array of int
        Each item's group, numbered from 0 along the order.
    circular : bool
        Whether the order of the largest group closes into a ring.
    stability : float
        From 0 to 1: how well the order comes back when parts of the data count more or less.
    links : array of float
        From 0 to 1: `links[k]` is the support for the join of places k and k + 1.
    """

    order: Array
    rank: Array
    position: Array
    labels: list[Hashable] | None
    method: str
    backend: str
    sigma: float
    deltas: tuple[float, float, float, float] | None
    reliable: bool
    doubts: tuple[str, ...] = field(kw_only=True)
    groups: Array = field(kw_only=True)
    circular: bool = field(kw_only=True)
    stability: float = field(kw_only=True)
    links: Array = field(kw_only=True)
    _estimate: Estimate = field(kw_only=True)

    def __repr__(self) -> str:
        return (
            f"Seriation(n={len(self._estimate.position)}, method={self.method!r}, "
            f"backend={self.backend!r}, sigma={self.sigma:.3g}, reliable={self.reliable})"
        )

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """The lowest and the highest place of each item, both included.

        Each range holds its item's true place with a probability of about `level`, provided that
        the order is right on the whole. It stays inside the item's group. In a circle it may pass
        the last place and go on from the first, and then the lowest is above the highest.
        """
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
        low, high = map(Backend.of(self.rank).put, self._estimate.interval(level))
        return low, high

    def reorder(self, M: Any) -> Any:
        """A copy of the n x n matrix `M` with both axes in this order, of `M`'s own type.

        A DataFrame or a graph that has this result's labels is matched by label.
        """
        return reordered(M, self._estimate.order, self.labels)

    def plot(self, A: Any) -> "Figure":
        """A Matplotlib figure of `A` before and after, with groups, links and intervals."""
        from ._plot import draw

        given = unwrap(A, "similarity", None)
        order = matching_order(given.labels, given.matrix.n, self._estimate.order, self.labels)
        return draw(given, order, self._estimate)


def make_result(
    estimate: Estimate,
    doubts: list[Doubt],
    given: Input,
    method: str,
    sigma: float,
    deltas: tuple[float, float, float, float] | None,
) -> Seriation:
    order, home = estimate.order, given.home
    return Seriation(
        home.put(order),
        home.put(inverse(order)),
        home.put(estimate.position.astype(home.widest_float)),
        None if given.labels is None else [given.labels[item] for item in order],
        method,
        given.matrix.backend.name,
        sigma,
        deltas,
        not doubts,
        doubts=tuple(doubt.name for doubt in doubts),
        groups=home.put(estimate.groups),
        circular=estimate.circular,
        stability=estimate.stability,
        links=home.put(estimate.links.astype(home.widest_float)),
        _estimate=estimate,
    )
