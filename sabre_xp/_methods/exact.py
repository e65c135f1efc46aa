"""The parts of a problem that have an exact answer. The engine orders what is left."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._assess import Estimate, concatenate
from .._backend import to_host
from .._input import Survey
from .._matrix import Matrix
from .._order import robinson_order
from .._orders import evenly_spaced, inverse, members, ranks
from .._progress import stage
from .engine import Passes, engine

TRIAL_ITEMS = 16  # noise shows in a submatrix this small, which spares the search on the whole


@dataclass(frozen=True)
class Solver:
    """Orders a matrix among some `items` of the input, maybe exactly up to `largest_exact`."""

    survey: Survey
    sense: int
    shape: str
    largest_exact: int
    rng: np.random.Generator
    passes: Passes | None

    def order(self, matrix: Matrix, items: np.ndarray, may_part: bool = True) -> Estimate:
        """Order each group that has no link to the others on its own, the largest first."""
        if self.survey.touches_floor[items].all():
            groups = matrix.linked_groups(self.survey.floor, self.largest_exact)
            if groups.any():
                return concatenate(
                    [
                        (some, self._linked(matrix.subset(some), items[some], may_part))
                        for some in sorted(members(groups), key=len, reverse=True)
                    ]
                )
        return self._linked(matrix, items, may_part)

    def _linked(self, matrix: Matrix, items: np.ndarray, may_part: bool) -> Estimate:
        """A noiseless matrix has an exact order. In any other, identical rows count once."""
        copies, small = self.survey.copies[items], len(items) <= self.largest_exact
        if small and (order := noiseless_order(matrix, self.sense)) is not None:
            run = np.cumsum(np.append(0, np.diff(copies[order]) != 0))
            distinct = Estimate.exact(np.arange(run[-1] + 1), self.shape == "circle")
            return distinct.expanded(run[inverse(order)])
        _, firsts, kinds = np.unique(copies, return_index=True, return_inverse=True)
        if len(firsts) < len(items):
            kept = np.sort(firsts)
            distinct = self._linked(matrix.subset(kept), items[kept], may_part)
            return distinct.expanded(ranks(firsts)[kinds])

        def solve(some: np.ndarray) -> Estimate:
            # With no other group beside it, any weak link would look like a break.
            return self.order(matrix.subset(some), items[some], may_part=False)

        passes = self.passes and partial(self.passes, items)
        return engine(matrix, self.sense, self.shape, self.rng, solve if may_part else None, passes)


@stage("noiseless check")
def noiseless_order(matrix: Matrix, sense: int) -> np.ndarray | None:
    """An order in which the matrix is Robinson, if there is one."""
    if matrix.n <= 2:
        return np.arange(matrix.n)
    # Any submatrix of a Robinson matrix is one. Close items reveal noise in a sparse matrix.
    closest = np.argsort(-sense * to_host(matrix.rows(np.array([0])))[0])[:TRIAL_ITEMS]
    for items in (np.union1d(closest, evenly_spaced(matrix.n, TRIAL_ITEMS)), np.arange(matrix.n)):
        values = sense * to_host(matrix.among(items))
        np.fill_diagonal(values, 0)
        order = None if np.isnan(values).any() else robinson_order(np.maximum(values, values.T))
        if order is None:
            return None
    return order
