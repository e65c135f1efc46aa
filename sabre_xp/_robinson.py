"""Exact orders for noiseless matrices, by similarity-first search. Runs on the host.

The method is Laurent and Seminaroti's (2017): repeated sweeps, each breaking ties by the one
before, reach a Robinson order whenever there is one.
"""

import numpy as np

# The guarantee needs n - 1 sweeps, but only contrived matrices take more than a handful, and a
# nearly Robinson one would pay for all of them. Sweeps stop once they have visited this many items.
MOST_VISITS = 30_000
FEWEST_SWEEPS = 8


def is_robinson(values: np.ndarray) -> bool:
    """Whether no row rises on the way from the diagonal. The diagonal itself is not looked at."""
    later, earlier = values[:, 1:], values[:, :-1]
    return not (np.triu(later > earlier, 1).any() or np.tril(later < earlier, -2).any())


def robinson_order(values: np.ndarray) -> np.ndarray | None:
    """An order in which the matrix is Robinson, or None if the sweeps find none."""
    n = len(values)
    order, tried = np.arange(n), set()
    for _ in range(min(n, max(FEWEST_SWEEPS, MOST_VISITS // n))):
        order = _sweep(values, order[::-1])
        if is_robinson(values[np.ix_(order, order)]):
            return order
        if order.tobytes() in tried:
            break
        tried.add(order.tobytes())
    return None


def _sweep(values: np.ndarray, preference: np.ndarray) -> np.ndarray:
    """Visit next the item most like those visited, the earliest visit counting most."""
    queue, tier = preference.copy(), np.zeros(len(preference), dtype=np.int64)
    for done in range(1, len(queue)):
        waiting, tiers = queue[done:], tier[done:]
        similarity = values[queue[done - 1], waiting]
        rearranged = np.lexsort((-similarity, tiers))
        waiting[:], similarity = waiting[rearranged], similarity[rearranged]
        splits = (tiers[1:] != tiers[:-1]) | (similarity[1:] != similarity[:-1])
        if splits.all():
            break
        tiers[0], tiers[1:] = 0, np.cumsum(splits)
    return queue
