"""The parts of a problem that have an exact answer. The engine orders what is left."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import to_host
from .._engine import MatrixData, TableData, seriate, sketch
from .._estimate import Estimate, GroupModel, concatenate
from .._input import Survey
from .._matrix import Matrix
from .._orders import evenly_spaced, inverse, members, ranks
from .._progress import stage
from .._robinson import robinson_order
from .groups import data_of_parts, linked_groups

TRIAL_ITEMS = 16  # noise shows in a submatrix this small, which spares the search on the whole
COMPARED_ITEMS = 1000  # enough to tell which end a far item is more like


@dataclass(frozen=True)
class Solver:
    """Orders any subset of the input's items. It tries for an exact order up to `largest_exact`.

    If `is_sketch`, the order is only a start for a path, and the engine's first answer will do.
    """

    survey: Survey
    shape: str
    largest_exact: int
    rng: np.random.Generator
    is_sketch: bool = False

    def order(self, data: MatrixData, items: np.ndarray, may_part: bool = True) -> Estimate:
        """Return the order of some `items`, whose entries are `data`.

        Groups with no link between them are ordered one by one, the largest first. If `may_part`,
        the engine may also split linked items into groups or arms.
        """
        if not self.survey.touches_floor[items].all():  # an item that is linked to all others
            return self._linked(data, items, may_part)
        groups = linked_groups(data, self.survey.floor)
        if not groups.any():
            return self._linked(data, items, may_part)
        by_size = sorted(members(groups), key=len, reverse=True)
        parts = []
        for some, its_data in zip(by_size, data_of_parts(data, by_size)):
            part = with_end_rows(self._linked(its_data, items[some], may_part), its_data.matrix)
            # The data say nothing of a group's direction, and rounding must not pick it.
            parts.append((some, part.aligned_with(some)))
        return concatenate(parts)

    def _linked(self, data: MatrixData, items: np.ndarray, may_part: bool) -> Estimate:
        """Return the order of items that are all linked.

        A noiseless matrix has an exact order. In any other, identical rows count once, far items
        are set aside, and the engine orders the rest.
        """
        copies = self.survey.copies[items]
        small = len(items) <= self.largest_exact
        if small and (order := noiseless_order(data.matrix, data.sense)) is not None:
            # Number the runs of identical rows, whose items then tie.
            run = np.cumsum(np.append(0, np.diff(copies[order]) != 0))
            distinct = Estimate.exact(np.arange(run[-1] + 1), self.shape == "circle")
            return distinct.expanded(run[inverse(order)])
        _, firsts, kinds = np.unique(copies, return_index=True, return_inverse=True)
        if len(firsts) < len(items):
            kept = np.sort(firsts)
            distinct = self._linked(data.subset(kept), items[kept], may_part)
            return distinct.expanded(ranks(firsts)[kinds])

        far = self.survey.far[items]
        # A row of few counts is far from all others only by its noise, which its model allows for.
        has_counts = isinstance(data, TableData) and data.model.BY_SHARES
        if far.any() and np.count_nonzero(~far) > 2 and not has_counts:
            return self._with_far_items(data, items, far, may_part)

        if self.is_sketch:
            return sketch(data, self.shape, self.rng)
        found = seriate(data, self.shape, self.rng, may_part)
        if isinstance(found, Estimate):
            return found
        in_turn = members(found.labels)
        parts = []
        for some, its_data in zip(in_turn, data_of_parts(data, in_turn)):
            # With no other group beside it, any weak link would look like a break.
            part = with_end_rows(self.order(its_data, items[some], may_part=False), its_data.matrix)
            parts.append((some, part.aligned_with(found.place[some])))
        return concatenate(parts, found.parents)

    def _with_far_items(
        self, data: MatrixData, items: np.ndarray, far: np.ndarray, may_part: bool
    ) -> Estimate:
        """Order the others alone, and put each far item beyond the end that it is more like.

        Its nearest neighbours are chance, and would tie distant parts of the order together.
        """
        near, far = np.flatnonzero(~far), np.flatnonzero(far)
        estimate = self.order(data.subset(near), items[near], may_part)
        some = evenly_spaced(len(near), COMPARED_ITEMS)
        rows = data.sense * to_host(data.matrix.between(far, near[some])).astype(float)
        known = np.ma.masked_invalid(rows)
        levels = known.mean(axis=1).filled(0)
        leans = (known - levels[:, None]).filled(0) @ estimate.rank[some]
        outwards = np.argsort(-levels, kind="stable")
        far = far[outwards]
        is_late = leans[outwards] >= 0
        return estimate.flanked(near, far[~is_late][::-1], far[is_late])


def with_end_rows(estimate: Estimate, matrix: Matrix) -> Estimate:
    """Return the estimate with the rows of the ends of each line that has no model to place by."""

    def completed(group: GroupModel) -> GroupModel:
        can_place = group.model is not None or group.end_rows is not None
        if can_place or group.ring or len(group.items) < 2:
            return group
        rows = to_host(matrix.between(group.items[group.ends], group.items)).astype(float)
        rows[[0, 1], group.ends] = np.nan  # the diagonal may hold anything
        return replace(group, end_rows=rows)

    return replace(estimate, group_models=tuple(map(completed, estimate.group_models)))


@stage("noiseless check")
def noiseless_order(matrix: Matrix, sense: int) -> np.ndarray | None:
    """Return an order in which the matrix is Robinson, or None if none is found."""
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
