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
    """Return whether no row rises on its way from the diagonal, which is itself left out."""
    later, earlier = values[:, 1:], values[:, :-1]
    return not (np.triu(later > earlier, 1).any() or np.tril(later < earlier, -2).any())


def robinson_order(values: np.ndarray) -> np.ndarray | None:
    """Return an order in which the matrix is Robinson, or None if the sweeps find none."""
    n = len(values)
    order = np.arange(n)
    tried = set()
    for _ in range(min(n, max(FEWEST_SWEEPS, MOST_VISITS // n))):
        order = _sweep(values, order[::-1])
        if is_robinson(values[np.ix_(order, order)]):
            return order
        if order.tobytes() in tried:
            break
        tried.add(order.tobytes())
    return None


def _sweep(values: np.ndarray, preference: np.ndarray) -> np.ndarray:
    """Return the order of a search that always visits the item most like those it has visited.

    The earliest visit counts most, and `preference` breaks the ties that are left.
    """
    queue = preference.copy()
    tier = np.zeros(len(queue), dtype=np.int64)  # waiting items that no visit has told apart
    for done in range(1, len(queue)):
        waiting, tiers = queue[done:], tier[done:]
        similarity = values[queue[done - 1], waiting]
        rearranged = np.lexsort((-similarity, tiers))
        waiting[:] = waiting[rearranged]
        similarity = similarity[rearranged]
        splits = (tiers[1:] != tiers[:-1]) | (similarity[1:] != similarity[:-1])
        if splits.all():  # no later visit can change the queue
            break
        tiers[0] = 0
        tiers[1:] = np.cumsum(splits)
    return queue
