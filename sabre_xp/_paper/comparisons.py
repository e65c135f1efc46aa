"""Comparison matrices, such as the paper's H, and the sums by which stage 3 adds to them."""

import math
from dataclasses import dataclass

import numpy as np

from .._backend import Array, namespace, signs, to_host
from .._kernels.bits import packed, row_counts, transposed_bits, unpacked

PAPER_KAPPA = 5.0


@dataclass(frozen=True)
class Comparisons:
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


def side_sums(first: Array, first_mask: Array, second: Array, second_mask: Array) -> Array:
    """Return the sum of `first[i, k] - second[j, k]` over the k in both masks, for each i and j."""
    xp = namespace(first)
    of_first, of_second = xp.astype(first_mask, first.dtype), xp.astype(second_mask, first.dtype)
    return (of_first * first) @ of_second.T - of_first @ (of_second * second).T


def evaluate_comparison(left: Array, right: Array, threshold: float) -> Array:
    """Return H for pairs with these left and right sums, by the paper's Evaluate Comparison.

    A sum of zero decides nothing, even if the threshold is zero.
    """
    xp = namespace(left)
    by_left = signs(left) * xp.astype(xp.abs(left) >= threshold, xp.int8)
    by_right = signs(right) * xp.astype(xp.abs(right) >= threshold, xp.int8)
    return xp.where(by_left != 0, -by_left, by_right)
