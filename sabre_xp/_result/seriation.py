"""The result of `sabre`."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._backend import Array, Backend
from .._engine.assess import Estimate
from .._errors import InputError
from .._input import (
    Axis,
    Labelled,
    axis_orders,
    named,
    reordered,
    unwrap,
    unwrap_table,
)
from .._orders import inverse
from .placing import ByFeatures, Placer, Places, place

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
        The reasons: "noise", "unstable", "groups", "branches", "circle", "constant", "backwards"
        and "undecided".
    groups : array of int
        Each item's group or arm, numbered from 0 along the order.
    circular : bool
        Whether the order of the largest group closes into a ring.
    stability : float
        From 0 to 1: how well the order comes back when parts of the data count more or less.
    links : array of float
        From 0 to 1: `links[k]` is the support for the join of places k and k + 1.
    columns : Seriation or None
        For a table, the order of its features, by where along the rows each one peaks.
    treated_as : str or None
        For a table: "counts", "measurements", "coordinates" or "genotypes".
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
    columns: "Seriation | None" = field(kw_only=True)
    treated_as: str | None = field(kw_only=True, default=None)
    _estimate: Estimate = field(kw_only=True)
    _placer: Placer | None = field(kw_only=True)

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
        low, high = map(Backend.of(self.rank).put, self._estimate.interval(level))
        return low, high

    def place(self, new: Any, level: float = 0.95) -> Places:
        """The `position`, `low` and `high` of new items, in the old ones' places.

        `new` has a row for each: its features if a table was ordered, and otherwise its entries
        with the old items, in their input order. Labelled columns are matched by label.

        Examples
        --------
        >>> import numpy as np
        >>> from sabre_xp import sabre
        >>> x = np.array([0.0, 3.0, 1.0, 4.0, 2.0])
        >>> sabre(abs(x[:, None] - x), kind="distance").place([abs(2.4 - x)]).position
        array([2.5])
        """
        if self._placer is None:
            raise InputError("Only rows can be placed. To place features, order the transpose.")
        return place(self._placer, self._estimate, new, level)

    def reorder(self, M: Any) -> Any:
        """A copy of the matrix or table `M` with both axes in order, of `M`'s own type.

        Labelled input is matched by label, unless it has none of this result's labels.
        """
        return reordered(M, self._axis, self.columns._axis if self.columns else None)

    def plot(self, A: Any) -> "Figure":
        """A Matplotlib figure of `A` before and after, with groups, links and intervals."""
        from .plot import draw_matrix, draw_table

        if self.columns is not None and isinstance(self._placer, ByFeatures):
            table = unwrap_table(A, None)
            parts = Labelled(table.table, table.labels, table.features)
            orders = axis_orders(parts, self._axis, self.columns._axis)
            return draw_table(
                table,
                self._placer.locator.normaliser,
                orders,
                self._estimate,
                self.columns._estimate,
            )
        given = unwrap(A, "similarity", None)
        order, _ = axis_orders(Labelled(given.matrix, given.labels), self._axis, None)
        return draw_matrix(given, order, self._estimate)

    @property
    def _axis(self) -> Axis:
        order = self._estimate.order
        return Axis(order, self.labels and named(self.labels, inverse(order)))
