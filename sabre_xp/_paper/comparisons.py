"""Comparison matrices, such as the paper's H, and the threshold at which stage 3 adds to them."""

import math
from typing import NamedTuple

import numpy as np

from .._backend import Array, namespace, to_host
from .._kernels.bits import packed, row_counts, taken_bits, transposed_bits, unpacked

PAPER_KAPPA = 5.0


class Comparisons(NamedTuple):
    """A comparison matrix at two bits for each entry.

    Row i has the bits of the items that lie `left` of i (H = 1), and `right` of it (H = -1).
    """

    left: Array
    right: Array

    @classmethod
    def of(cls, matrix: Array) -> "Comparisons":
        """Return the bits of a matrix of -1, 0 and 1."""
        return cls(packed(matrix == 1), packed(matrix == -1))

    @property
    def n(self) -> int:
        """Return the number of rows."""
        return int(self.left.shape[0])

    def matrix(self, width: int) -> Array:
        """Return the rows of H in int8, with their `width` columns."""
        xp = namespace(self.left)
        left, right = unpacked(self.left, width), unpacked(self.right, width)
        return xp.astype(left, xp.int8) - xp.astype(right, xp.int8)

    def take(self, width: int, rows: np.ndarray | None, columns: np.ndarray) -> "Comparisons":
        """Return some `rows` (None: all) and `columns` of H, which has `width` columns."""
        return Comparisons(*(taken_bits(bits, width, rows, columns) for bits in self))

    def aggregated(self) -> "Comparisons":
        """Return H from each item's own claims. What i claims of j holds for j too, reversed.

        Two claims that contradict each other cancel.
        """
        left = self.left | transposed_bits(self.right, self.n)
        right = transposed_bits(left, self.n)
        both = left & right
        return Comparisons(left ^ both, right ^ both)

    def row_sums(self) -> np.ndarray:
        """Return the sum of each row of H."""
        return to_host(row_counts(self.left) - row_counts(self.right))


def places(row_sums: np.ndarray) -> np.ndarray:
    """Return the 0-based places that the row sums of a comparison matrix imply (pi-hat - 1)."""
    return (row_sums + (len(row_sums) - 1)) / 2


def threshold_of(kappa: float, sigma: float, n: int) -> float:
    """Return the size at which a sum decides a pair."""
    return kappa * sigma * math.sqrt(n * math.log(n))
