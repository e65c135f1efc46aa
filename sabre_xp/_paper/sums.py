"""What both forms of stage 3 share: the sums that compare two rows, and the rule on them."""

import math

from .._backend import Array, namespace, signs

PAPER_KAPPA = 5.0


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
