"""What became of an order after it was found, so that new items can follow."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Moves:
    """`order` is the new order, with its ties settled, and `found` the old one.

    What stood at place k of that now stands at `places[k]`, and runs backwards if `signs[k]` is -1.
    """

    order: np.ndarray
    found: np.ndarray
    places: np.ndarray
    signs: np.ndarray

    @classmethod
    def none(cls, order: np.ndarray) -> "Moves":
        return cls(order, order, np.arange(len(order), dtype=float), np.ones(len(order), np.int8))

    def reversed(self) -> "Moves":
        return Moves(self.order[::-1], self.found, len(self.order) - 1 - self.places, -self.signs)

    def __call__(self, position: np.ndarray) -> np.ndarray:
        """From positions in the old order to those in the new one."""
        nearest = np.clip(position.round(), 0, len(self.order) - 1).astype(np.int64)
        return self.places[nearest] + self.signs[nearest] * (position - nearest)
