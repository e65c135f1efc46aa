"""Comparison matrices, such as the paper's H, at two bits for each entry."""

from dataclasses import dataclass

import numpy as np

from .._backend import Array, namespace, to_host
from .._backend.bits import packed, row_counts, transposed_bits, unpacked


@dataclass(frozen=True)
class Comparisons:
    """In row i, the bits of the items that lie `left` of i (H = 1) and `right` of it (H = -1)."""

    left: Array
    right: Array

    @classmethod
    def of(cls, matrix: Array) -> "Comparisons":
        """Return the bits of a matrix of -1, 0 and 1."""
        return cls(packed(matrix == 1), packed(matrix == -1))

    @property
    def n(self) -> int:
        return int(self.left.shape[0])

    def matrix(self, width: int) -> Array:
        """Return the rows of H in int8, with their `width` columns."""
        xp = namespace(self.left)
        left, right = unpacked(self.left, width), unpacked(self.right, width)
        return xp.astype(left, xp.int8) - xp.astype(right, xp.int8)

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
