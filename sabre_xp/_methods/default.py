"""What `adaptive` and `landmark` share: the parts of a problem that have an exact answer."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import submatrix, to_host
from .._input import Survey
from .._matrix import Matrix
from .._progress import stage
from .._stages.noise_level import estimate_sigma
from .._stages.orders import evenly_spaced, inverse, ranks
from .._stages.robinson import robinson_order
from .adaptive import adaptive
from .estimate import Doubt, Estimate, concatenate
from .landmark import landmark
from .narrow import narrow

TRIAL_ITEMS = 16  # noise shows in a submatrix this small, which spares the search on the whole


@dataclass(frozen=True)
class Solver:
    """Orders sets of items: up to `largest_adaptive` with `adaptive`, and more with `landmark`."""

    whole: Matrix
    survey: Survey
    sense: int
    largest_adaptive: int
    rng: np.random.Generator

    def run(self, items: np.ndarray, sigma: float | None) -> tuple[Estimate, float]:
        """The order and the noise level. A given `sigma` rescales the standard errors."""
        if not len(items):
            return Estimate.unknown(0), sigma or 0.0
        estimate = self._solve(items).aligned_with(items)
        measured = estimate_sigma(self.whole.subset(items), estimate.order)
        if sigma is None:
            return estimate, measured
        factor = max(sigma / measured, 1e-9) if measured else 1  # an infinite error stays so
        return replace(estimate, spread=estimate.spread * factor), sigma

    def _solve(self, items: np.ndarray) -> Estimate:
        """Order each group that has no link to the others on its own, the largest first."""
        if not self.survey.touches_floor[items].all():
            return self._solve_linked(items)
        groups = self.whole.subset(items).linked_groups(self.survey.floor, self.largest_adaptive)
        if not groups.any():
            return self._solve_linked(items)
        members = sorted(_members(groups), key=len, reverse=True)
        parts = [(some, self._solve_linked(items[some])) for some in members]
        return concatenate(parts).doubting(Doubt.UNLINKED)

    def _solve_linked(self, items: np.ndarray) -> Estimate:
        matrix, copies = self.whole.subset(items), self.survey.copies[items]
        small = len(items) <= self.largest_adaptive
        if small and (order := _noiseless_order(matrix, self.sense)) is not None:
            run = np.cumsum(np.append(0, np.diff(copies[order]) != 0))
            return _expanded(Estimate.exact(np.arange(run[-1] + 1)), run[inverse(order)])
        _, firsts, kinds = np.unique(copies, return_index=True, return_inverse=True)
        if len(firsts) < len(items):
            return _expanded(self._solve_linked(items[np.sort(firsts)]), ranks(firsts)[kinds])
        if small:
            estimate = adaptive(matrix, self.sense, self.rng)
            if Doubt.NOISE in estimate.doubts:
                return narrow(matrix, self.sense, estimate.order) or estimate
            return estimate

        estimate = landmark(matrix, self.sense, self.rng)
        if estimate.groups is None:
            return estimate
        parts = [
            (some, self._solve(items[some]).aligned_with(estimate.position[some]))
            for some in _members(estimate.groups)
        ]
        return concatenate(parts).doubting(Doubt.UNLINKED)


def _members(groups: np.ndarray) -> list[np.ndarray]:
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


@stage("noiseless check")
def _noiseless_order(matrix: Matrix, sense: int) -> np.ndarray | None:
    if matrix.n <= 2:
        return np.arange(matrix.n)
    entries = matrix.dense()
    # Any submatrix of a Robinson matrix is one. Close items reveal noise in a sparse matrix.
    closest = np.argsort(-sense * to_host(entries[0, :]))[:TRIAL_ITEMS]
    for items in (np.union1d(closest, evenly_spaced(matrix.n, TRIAL_ITEMS)), np.arange(matrix.n)):
        values = sense * to_host(submatrix(entries, items, items))
        np.fill_diagonal(values, 0)
        order = None if np.isnan(values).any() else robinson_order(np.maximum(values, values.T))
        if order is None:
            return None
    return order


def _expanded(estimate: Estimate, kinds: np.ndarray) -> Estimate:
    """From one item of each kind to all items. Copies tie at the middle of their places."""
    sizes, order = np.bincount(kinds), estimate.order
    middles = (np.cumsum(sizes[order]) - (sizes[order] + 1) / 2)[inverse(order)]
    spread = np.hypot(estimate.spread * sizes.mean(), (sizes - 1) / np.sqrt(12))
    return Estimate(middles[kinds], spread[kinds], estimate.doubts)
