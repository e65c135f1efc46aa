"""The result of `sabre`."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from ._backend import Array, Backend
from ._errors import InputError
from ._input import Input, matching_order, reordered, unwrap
from ._methods.estimate import Estimate
from ._stages.orders import inverse, ranks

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
    _estimate: Estimate = field(kw_only=True)

    def __repr__(self) -> str:
        return (
            f"Seriation(n={len(self._estimate.position)}, method={self.method!r}, "
            f"backend={self.backend!r}, sigma={self.sigma:.3g}, reliable={self.reliable})"
        )

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """The lowest and the highest place of each item, both included.

        Each range holds its item's true place with a probability of about `level`, provided that
        the order is right on the whole.
        """
        low, high = map(Backend.of(self.rank).put, self._interval(level))
        return low, high

    def reorder(self, M: Any) -> Any:
        """A copy of the n x n matrix `M` with both axes in this order, of `M`'s own type.

        A DataFrame or a graph that has this result's labels is matched by label.
        """
        return reordered(M, self._estimate.order, self.labels)

    def plot(self, A: Any) -> "Figure":
        """A Matplotlib figure of `A` before and after ordering, and of the intervals."""
        from ._plot import draw

        given = unwrap(A, "similarity", None)
        order = matching_order(given.labels, given.matrix.n, self._estimate.order, self.labels)
        low, high = (ends[self._estimate.order] for ends in self._interval(0.95))
        return draw(given, order, low, high)

    def _interval(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
        rank = ranks(self._estimate.position)
        reach = NormalDist().inv_cdf(0.5 + level / 2) * self._estimate.spread
        # Tied items could stand anywhere in their run of places.
        ordered = np.sort(self._estimate.position)
        first = np.searchsorted(ordered, self._estimate.position, side="left")
        last = np.searchsorted(ordered, self._estimate.position, side="right") - 1
        ends = np.minimum(np.round(rank - reach), first), np.maximum(np.round(rank + reach), last)
        low, high = (np.clip(end, 0, len(rank) - 1).astype(np.int64) for end in ends)
        return low, high


def make_result(
    estimate: Estimate,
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
        not estimate.doubts,
        _estimate=estimate,
    )
