"""Stage 3 for approximate permutations: the witnesses of an open pair are all the other items."""

import array_api_extra as xpx
import numpy as np

from .._backend import Array, indices, namespace, to_host
from .._errors import InputError
from .._kernels.verdicts import evaluate_comparison, side_sums
from .._progress import stage, steps
from .comparisons import Comparisons
from .distances import row_distances

LARGEST_LEAVE_OUT = 200  # its cost grows as n^5, and is up to half a minute on a small CPU


def require_leave_out_size(n: int) -> None:
    """Raise if n items would take too long."""
    if n > LARGEST_LEAVE_OUT:
        raise InputError(
            f'split="leave-out" costs n^5 and is limited to {LARGEST_LEAVE_OUT} items, not {n}. '
            'Use split="thirds", or method="adaptive", which also copes with uneven spacing.'
        )


@stage("comparison sums")
def decide_by_leaving_out(
    known: Comparisons, distances: Array, values: Array, threshold: float, delta4: float
) -> Comparisons:
    """Return what stage 3 adds to the `known` comparisons, taking one open pair at a time."""
    xp = namespace(values)
    n = known.n
    comparisons = known.matrix(known.n)
    verdicts = xp.zeros_like(comparisons)
    pairs = np.argwhere(np.triu(to_host(comparisons) == 0, 1)).tolist() if n > 2 else []
    for i, j in steps(pairs, len(pairs)):
        others = xp.concat([indices(values, *span) for span in ((0, i), (i + 1, j), (j + 1, n))])
        columns, sides = xp.take(values, others, axis=1), xp.take(comparisons, others, axis=1)
        first, second = slice(i, i + 1), slice(j, j + 1)
        first_sides = sides[first, :]
        if delta4 > 0:  # at zero every witness is far enough from the proxy, whatever stage 1 says
            within = row_distances(xp.take(columns, others, axis=0), n * n / (n - 2))
            proxy = xp.argmin(xp.take(distances[first, :], others, axis=1), axis=1)
            is_apart = xp.take(within, proxy, axis=0) >= delta4
            first_sides = xp.where(is_apart, first_sides, 0)
        left, right = (
            side_sums(
                columns[first, :], first_sides == side, columns[second, :], sides[second, :] == side
            )
            for side in (1, -1)
        )
        verdicts = xpx.at(verdicts)[first, second].set(evaluate_comparison(left, right, threshold))
    return Comparisons.of(verdicts).aggregated()
