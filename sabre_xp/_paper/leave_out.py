"""Stage 3 for approximate permutations: the witnesses of an open pair are all the other items."""

import array_api_extra as xpx
import numpy as np

from .._backend import Array, indices, namespace, to_host
from .._errors import InputError
from .._kernels import submatrix, transposed
from .._kernels.bits import above_diagonal, taken_bits
from .._kernels.verdicts import Evidence, evaluate_comparison, side_sums, verdicts
from .._orders import inverse
from .._progress import stage, steps
from .comparisons import Comparisons
from .distances import row_distances

# Stage 1 costs about n^3 for each open pair. This is what it can cost on 200 items, which is half a
# minute on a small CPU.
MOST_WORK = 200**5 / 2


@stage("comparison sums")
def decide_by_leaving_out(
    known: Comparisons, distances: Array, values: Array, threshold: float, delta4: float
) -> Comparisons:
    """Return what stage 3 adds to the `known` comparisons.

    With a delta4 of 0, every witness is far enough from the pair, so stage 1 need not be repeated.
    Nor need the pair be left out, as neither of its items is on a side of the other.
    """
    if delta4 > 0:
        return _pair_by_pair(known, distances, values, threshold, delta4)
    n, order = known.n, np.argsort(known.row_sums(), kind="stable")
    sides = known.take(n, order, order)
    evidence = Evidence(transposed(submatrix(values, order, order)), sides, sides)
    wanted = above_diagonal(taken_bits(~(known.left | known.right), n, order, order))
    added = Comparisons(*verdicts(evidence, wanted, threshold))
    return added.take(n, inverse(order), inverse(order)).aggregated()


def _require_time_for(pairs: int, n: int) -> None:
    """Raise if repeating stage 1 for so many pairs would take too long."""
    if pairs * n**3 > MOST_WORK:
        raise InputError(
            f'split="leave-out" would repeat stage 1 for each of {pairs:,} open pairs, which is '
            f'too slow on {n:,} items. Use a delta4 of 0, at most 200 items, or split="thirds".'
        )


def _pair_by_pair(
    known: Comparisons, distances: Array, values: Array, threshold: float, delta4: float
) -> Comparisons:
    """Return what stage 3 adds, with stage 1 repeated without each open pair."""
    xp = namespace(values)
    n = known.n
    comparisons = known.matrix(known.n)
    decided = xp.zeros_like(comparisons)
    pairs = np.argwhere(np.triu(to_host(comparisons) == 0, 1)).tolist() if n > 2 else []
    _require_time_for(len(pairs), n)
    for i, j in steps(pairs, len(pairs)):
        others = xp.concat([indices(values, *span) for span in ((0, i), (i + 1, j), (j + 1, n))])
        columns, sides = xp.take(values, others, axis=1), xp.take(comparisons, others, axis=1)
        first, second = slice(i, i + 1), slice(j, j + 1)
        within = row_distances(xp.take(columns, others, axis=0), n * n / (n - 2))
        proxy = xp.argmin(xp.take(distances[first, :], others, axis=1), axis=1)
        is_apart = xp.take(within, proxy, axis=0) >= delta4
        first_sides = xp.where(is_apart, sides[first, :], 0)
        left, right = (
            side_sums(
                columns[first, :], first_sides == side, columns[second, :], sides[second, :] == side
            )
            for side in (1, -1)
        )
        decided = xpx.at(decided)[first, second].set(evaluate_comparison(left, right, threshold))
    return Comparisons.of(decided).aggregated()
