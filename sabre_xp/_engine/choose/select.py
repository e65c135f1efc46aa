"""The one loop that chooses among candidates, by any criterion."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cache, wraps
from itertools import chain, islice, repeat
from typing import TypeVar

from ..assess import Rivals
from ..constants import MOST_ROUNDS
from .candidates import Candidate

T = TypeVar("T")
Batch = list[Candidate]


def remembered(method: Callable[..., T]) -> Callable[..., T]:
    """Return the method with each result kept in its object.

    A cache of the bound method would be a cycle, and so hold the matrix on a GPU after the call.
    """

    @wraps(method)
    def remembering(self: object, *arguments: Hashable) -> T:
        results = vars(self).setdefault(f"_results_of_{method.__name__}", {})
        if arguments not in results:
            results[arguments] = method(self, *arguments)
        return results[arguments]

    return remembering


class Criterion(ABC):
    """A way to compare candidates. Two costs within its `margin` are too close to call."""

    margin: float

    @abstractmethod
    def candidates(self, first: Candidate) -> Iterator[Batch]:
        """Yield what is worth comparing with the `first` refined order, beginning with that."""

    @abstractmethod
    def cost(self, candidate: Candidate) -> float:
        """Return how badly a candidate suits the data."""

    def improved(self, field: "Field") -> Batch:
        """Return any new candidates that a search makes of the best so far."""
        return []

    @abstractmethod
    def is_firm(self, field: "Field") -> bool:
        """Return whether further candidates are unlikely to beat the winner."""

    @abstractmethod
    def rivals(self, field: "Field") -> Rivals | None:
        """Return the other orders that the data allow, or None if the winner is no order at all."""


class Field:
    """The candidates that were `entered` so far. A cost is found only if it is needed, and once."""

    def __init__(self, criterion: Criterion) -> None:
        self.entered: Batch = []
        self.cost = cache(criterion.cost)

    @property
    def winner(self) -> Candidate:
        """Return the candidate of least cost, or the first of several."""
        return min(self.entered, key=self.cost) if len(self.entered) > 1 else self.entered[0]


def select(batches: Iterable[Batch], criterion: Criterion) -> Field:
    """Return the field once its winner is firm, or the rounds are over.

    Each round enters a batch, while any are left, and then tries to improve on the best.
    """
    field = Field(criterion)
    for batch in islice(chain(filter(None, batches), repeat([])), 1 + MOST_ROUNDS):
        field.entered += batch
        if criterion.is_firm(field):
            break
        field.entered += criterion.improved(field)
        if criterion.is_firm(field):
            break
    return field
